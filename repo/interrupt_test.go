package repo_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/diag"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/store/verify"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// scenario is a change that turns one set of packages into another.
type scenario struct {
	prepare  func(t *testing.T) *repo.Repository
	change   func(ctx context.Context, r *repo.Repository) error
	old, new []repotest.Package
	undone   bool // a failure at any step leaves every file as it was
}

func scenarios(t *testing.T) map[string]scenario {
	base := repotest.Samples(t)
	more := []repotest.Package{
		repotest.New(t, "base@2", "file path=a content=shared", "file path=b"),
		repotest.New(t, "fresh@1", "file path=c", "depend type=require fmri=base@2"),
	}
	all := slices.Concat(base, more)
	filled := func(packages ...repotest.Package) func(*testing.T) *repo.Repository {
		return func(t *testing.T) *repo.Repository { return repotest.Repository(t, packages...) }
	}
	publishMore := func(ctx context.Context, r *repo.Repository) error {
		return repotest.Publish(ctx, r, repo.TransactionOptions{}, more...)
	}
	return map[string]scenario{
		"first publish": {prepare: filled(), change: publishMore, new: more},
		"publish":       {prepare: filled(base...), change: publishMore, old: base, new: all, undone: true},
		"remove": {prepare: filled(all...), old: all, new: base, change: func(ctx context.Context, r *repo.Repository) error {
			return r.Remove(ctx, []manifest.FMRI{more[0].FMRI, more[1].FMRI})
		}},
		"rebuild": {prepare: filled(base...), old: base, new: base, undone: true, change: func(ctx context.Context, r *repo.Repository) error {
			_, err := r.Rebuild(ctx, "example")
			return err
		}},
		"upgrade": {
			prepare: func(t *testing.T) *repo.Repository { return toOldLayout(t, version3(t, base...)) },
			old:     base, new: base,
			change: func(ctx context.Context, r *repo.Repository) error {
				_, err := r.Upgrade(ctx, false)
				return err
			},
		},
	}
}

func eachScenario(t *testing.T, test func(*testing.T, scenario)) {
	for name, s := range scenarios(t) {
		t.Run(name, func(t *testing.T) { test(t, s) })
		t.Run(name+" without exchange", func(t *testing.T) {
			repo.WithoutExchange(t)
			test(t, s)
		})
	}
}

// verifyFiles checks all the files of a repository, and fails for findings of the given severities.
func verifyFiles(t *testing.T, r *repo.Repository, severities ...diag.Severity) {
	t.Helper()
	report, err := verify.Check(t.Context(), r, verify.Options{Publishers: []string{"example"}, TrustAnchors: t.TempDir()})
	must(t, err)
	for _, f := range report.Findings {
		if slices.Contains(severities, f.Severity) {
			t.Error(f)
		}
	}
}

// recovers checks that what an interruption left is the old state or the new, and that running the
// change again gives the new.
func (s scenario) recovers(t *testing.T, dir string) {
	t.Helper()
	r := reopen(t, dir)
	verifyFiles(t, r, diag.Error)
	isNew := slices.Equal(repotest.Listed(t, r), repotest.Names(s.new...))
	if isNew {
		repotest.Holds(t, r, s.new...)
	} else {
		repotest.Holds(t, r, s.old...)
	}
	if err := s.change(t.Context(), r); err != nil && (!isNew || !errors.Is(err, repo.ErrExists)) {
		t.Fatal(err)
	}
	_, err := r.Reclaim(t.Context(), "example") // a removal cannot find the payloads of a manifest that is gone
	must(t, err)
	repotest.Holds(t, r, s.new...)
	verifyFiles(t, r, diag.Error, diag.Warning)
	if left := slices.Concat(glob(t, r, scratch.Prefix+"*"), glob(t, r, "pkg"), glob(t, r, "publisher/*/tmp/*.parked"), glob(t, r, "publisher/*/*.next")); r.Version() != 4 || len(left) > 0 {
		t.Errorf("version %d, with left-overs %q", r.Version(), left)
	}
}

func TestKilledAtEachStep(t *testing.T) { eachScenario(t, killAtEachStep) }

// A copy of the folder made just before a step is what killing the process there would leave.
func killAtEachStep(t *testing.T, s scenario) {
	r := s.prepare(t)
	var steps, copies []string
	r.OnStep(func(name string) error {
		steps = append(steps, name)
		copies = append(copies, filepath.Join(t.TempDir(), "copy"))
		return os.CopyFS(copies[len(copies)-1], os.DirFS(r.Dir()))
	})
	must(t, s.change(t.Context(), r))
	repotest.Holds(t, r, s.new...)
	if len(steps) == 0 {
		t.Fatal("the change made no step")
	}
	for i, dir := range copies {
		s.recovers(t, dir)
		if t.Failed() {
			t.Fatalf("killed before step %d, %s", i, steps[i])
		}
	}
}

func TestFailureAtEachStep(t *testing.T) {
	errFull := errors.New("the disk is full")
	eachScenario(t, func(t *testing.T, s scenario) {
		for failing := 0; ; failing++ {
			r, step := s.prepare(t), -1
			before := tree(t, r.Dir())
			r.OnStep(func(string) error {
				step++
				if step == failing {
					return errFull
				}
				return nil
			})
			err := s.change(t.Context(), r)
			if step < failing {
				must(t, err)
				return
			}
			if !errors.Is(err, errFull) {
				t.Errorf("got %v, want the failure", err)
			}
			if diff := cmp.Diff(before, tree(t, r.Dir())); s.undone && diff != "" {
				t.Errorf("files changed (-before +after):\n%s", diff)
			}
			s.recovers(t, r.Dir())
			if t.Failed() {
				t.Fatalf("step %d failed", failing)
			}
		}
	})
}

func TestFailureWithTwoPublishersChangesNeither(t *testing.T) {
	old := []repotest.Package{repotest.New(t, "a@1"), repotest.New(t, "pkg://other/a@1")}
	r := repotest.Repository(t, old...)
	before := tree(t, r.Dir())
	r.OnStep(func(name string) error {
		if filepath.Base(name) == "catalog" && filepath.Base(filepath.Dir(name)) == "other" {
			return errors.New("the disk is full")
		}
		return nil
	})
	for name, packages := range map[string][]repotest.Package{
		"the second catalog cannot be written": {repotest.New(t, "b@1", "file path=b"), repotest.New(t, "pkg://other/b@1")},
		"a package exists":                     {repotest.New(t, "pkg://brand.new/b@1"), old[0]},
	} {
		if repotest.Publish(t.Context(), r, repo.TransactionOptions{}, packages...) == nil {
			t.Errorf("%s: no error", name)
		}
		if diff := cmp.Diff(before, tree(t, r.Dir())); diff != "" {
			t.Errorf("%s: files changed (-before +after):\n%s", name, diff)
		}
	}
}
