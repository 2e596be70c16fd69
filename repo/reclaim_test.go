package repo_test

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func hasPayload(r *repo.Repository, content string) bool {
	_, err := os.Stat(filepath.Join(r.Dir(), layout.Publisher("example"), layout.Payload(repotest.DigestOf(content))))
	return err == nil
}

// leaky returns a repository from which the removal of a@1 was stopped before its payload "leaked".
func leaky(t *testing.T) (r *repo.Repository, staying repotest.Package) {
	t.Helper()
	going := repotest.New(t, "a@1", "file path=leaked", "file path=shared")
	staying = repotest.New(t, "a@2", "file path=shared")
	r = repotest.Repository(t, going, staying)
	killed := errors.New("killed")
	r.OnStep(func(name string) error {
		if strings.HasSuffix(name, string(repotest.DigestOf("leaked"))) {
			return killed
		}
		return nil
	})
	if gone, err := r.Prune(t.Context(), repo.PruneOptions{Keep: 1}); !errors.Is(err, killed) || len(gone) != 1 {
		t.Fatalf("got %v, %v", gone, err)
	}
	r.OnStep(nil)
	return r, staying
}

func TestReclaim(t *testing.T) {
	r, staying := leaky(t)
	must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{NoCatalog: true}, repotest.New(t, "b@1", "file path=unlisted")))
	counted, err := r.Unused(t.Context(), "example")
	if err != nil || counted.Payloads != 1 || counted.Bytes == 0 || !hasPayload(r, "leaked") {
		t.Fatalf("counted %v, %v", counted, err)
	}
	if got, err := r.Reclaim(t.Context(), "example"); err != nil || got != counted || hasPayload(r, "leaked") || !hasPayload(r, "unlisted") {
		t.Errorf("reclaimed %v, %v", got, err)
	}
	repotest.Holds(t, r, staying)
}

func TestReclaimKeepsWhatMayBeNeeded(t *testing.T) {
	for name, change := range map[string]func(dir string) error{
		"the manifests are not mounted": func(dir string) error { return os.RemoveAll(filepath.Join(dir, "pkg")) },
		"the catalog is not either": func(dir string) error {
			return errors.Join(os.RemoveAll(filepath.Join(dir, "pkg")), os.RemoveAll(filepath.Join(dir, "catalog")))
		},
		"a classic transaction is open": func(dir string) error {
			text := "file " + string(repotest.DigestOf("leaked")) + " path=a\n"
			return errors.Join(os.MkdirAll(filepath.Join(dir, "trans/id"), 0o755), os.WriteFile(filepath.Join(dir, "trans/id/manifest"), []byte(text), 0o644))
		},
	} {
		r, _ := leaky(t)
		must(t, change(filepath.Join(r.Dir(), layout.Publisher("example"))))
		if got, _ := r.Reclaim(t.Context(), "example"); got.Payloads > 0 || !hasPayload(r, "leaked") || !hasPayload(r, "shared") {
			t.Errorf("%s: reclaimed %v", name, got)
		}
	}
}

func TestAPublisherThatReliedOnAReclaimedPayloadStartsAgain(t *testing.T) {
	r, staying := leaky(t)
	p := repotest.New(t, "b@1", "file path=leaked")
	txn, err := r.Begin(t.Context(), repo.TransactionOptions{})
	must(t, err)
	must(t, repotest.Put(t.Context(), txn, p))
	_, err = r.Reclaim(t.Context(), "example")
	must(t, err)
	if err := txn.Commit(t.Context()); !errors.Is(err, repo.ErrConflict) {
		t.Fatalf("got %v", err)
	}
	must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, p))
	repotest.Holds(t, r, staying, p)
}

func TestMakeRoom(t *testing.T) {
	var large strings.Builder
	for range 10_000 {
		large.WriteString(rand.Text())
	}
	for name, test := range map[string]struct {
		available int64
		content   string
		deleted   bool
	}{
		"a full disk":          {0, large.String(), true},
		"there is room":        {1 << 20, large.String(), false},
		"it would not suffice": {0, "small", false},
	} {
		going := repotest.New(t, "a@1", "file path=a content="+test.content, "file path=shared")
		r := repotest.Repository(t, going, repotest.New(t, "a@2", "file path=shared"))
		repo.WithAvailableBytes(t, test.available)
		must(t, r.MakeRoom(t.Context(), []manifest.FMRI{going.FMRI}))
		if hasPayload(r, test.content) == test.deleted || !hasPayload(r, "shared") {
			t.Errorf("%s: want deleted to be %v", name, test.deleted)
		}
	}
}
