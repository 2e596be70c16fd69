package repo_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/testing/disktest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// everyChange returns the scenarios, and the other changes that a repository promises to make durable.
func everyChange(t *testing.T) map[string]scenario {
	a := repotest.New(t, "a@1", "file path=a")
	filled := func(t *testing.T) *repo.Repository { return repotest.Repository(t, a) }
	absent := func(t *testing.T) *repo.Repository {
		r, err := repo.OpenOrCreate(filepath.Join(t.TempDir(), "new/repo"), "example")
		must(t, err)
		return r
	}
	publishing := func(packages ...repotest.Package) func(context.Context, *repo.Repository) error {
		return func(ctx context.Context, r *repo.Repository) error {
			return repotest.Publish(ctx, r, repo.TransactionOptions{}, packages...)
		}
	}
	creating := func(version int) func(context.Context, *repo.Repository) error {
		return func(_ context.Context, r *repo.Repository) error {
			_, err := repo.Create(r.Dir(), version)
			return err
		}
	}
	var manyFiles []string // more than are synced one by one
	for i := range 30 {
		manyFiles = append(manyFiles, fmt.Sprint("file path=f", i))
	}
	changes := map[string]scenario{
		"create":                  {prepare: absent, change: creating(4)},
		"create version 3":        {prepare: absent, change: creating(3)},
		"publish to a new folder": {prepare: absent, change: publishing(a)},
		"publish many files":      {prepare: filled, change: publishing(repotest.New(t, "b@1", manyFiles...))},
		"publish to two":          {prepare: filled, change: publishing(repotest.New(t, "b@1"), repotest.New(t, "pkg://other/b@1", "file path=b"))},
		"set": {prepare: filled, change: func(ctx context.Context, r *repo.Repository) error {
			return r.Set(ctx, repo.Property{Section: "publisher", Name: "prefix", Value: "other"})
		}},
		"add a publisher": {prepare: filled, change: func(ctx context.Context, r *repo.Repository) error { return r.AddPublisher(ctx, "other") }},
		"remove a publisher": {prepare: func(t *testing.T) *repo.Repository {
			return repotest.Repository(t, a, repotest.New(t, "pkg://other/b@1"))
		}, change: func(ctx context.Context, r *repo.Repository) error { return r.RemovePublishers(ctx, "other") }},
		"quarantine": {prepare: filled, change: func(ctx context.Context, r *repo.Repository) error {
			_, err := r.Quarantine(ctx, "example", repo.Damage{Packages: []manifest.FMRI{a.FMRI}, Payloads: []repo.Digest{repotest.DigestOf("a")}})
			return err
		}},
	}
	maps.Copy(changes, scenarios(t))
	return changes
}

// watch returns a model of the repository's disk, and the folder that it covers.
func watch(t *testing.T, r *repo.Repository) (*disktest.Disk, string) {
	top := scratch.Nearest(r.Dir())
	return disktest.Watch(t, top), top
}

func TestChangesAreDurableInOrder(t *testing.T) {
	for name, s := range everyChange(t) {
		t.Run(name, func(t *testing.T) { checkDurable(t, s) })
		t.Run(name+" without exchange", func(t *testing.T) {
			repo.WithoutExchange(t)
			checkDurable(t, s)
		})
	}
}

func checkDurable(t *testing.T, s scenario) {
	r := s.prepare(t)
	disk, top := watch(t, r)
	store := filepath.Join(r.Dir(), "publisher/example")
	needs := func(step string, paths ...string) {
		for _, path := range paths {
			if lost := disk.Unsynced(path); lost != nil {
				t.Errorf("%s comes before the sync of %q", step, lost)
			}
		}
	}
	disk.Before = func(call atomicfile.Call) {
		switch {
		case strings.HasPrefix(call.To, store+"/pkg/"):
			needs("a manifest", store+"/file")
		case call.To == store+"/catalog":
			needs("the catalog", store+"/file", store+"/pkg")
		case call.To == filepath.Join(r.Dir(), "pkg5.repository") && r.Version() == 3:
			needs("the switch to version 4", r.Dir())
		}
	}
	r.OnStep(func(step string) error {
		if strings.HasPrefix(step, "delete "+store+"/file/") {
			needs("deleting a payload", store+"/pkg")
		}
		if strings.HasPrefix(step, "delete ") && slices.Contains(disk.Unsynced(store), "publisher/example") {
			t.Errorf("%s comes before the new catalog is durable", step)
		}
		return nil
	})
	must(t, s.change(t.Context(), r))
	needs("the end of the change", top)
}

func TestOrderOfACommit(t *testing.T) {
	r := repotest.Repository(t, repotest.New(t, "a@1", "file path=a"))
	disk := disktest.Watch(t, r.Dir())
	repo.WithoutExchange(t) // which not every file system has
	publish(t, r, repotest.New(t, "b@1", "file path=b"))
	want := []string{
		"sync",
		"rename publisher/example/file/" + string(repotest.DigestOf("b")[:2]),
		"sync",
		"rename publisher/example/pkg/b",
		"sync",
		"rename publisher/example/tmp/catalog.parked",
		"rename publisher/example/catalog",
		"sync",
	}
	if diff := cmp.Diff(want, disk.Log()); diff != "" {
		t.Errorf("calls (-want +got):\n%s", diff)
	}
}

func TestFailedSyncFailsTheChange(t *testing.T) {
	for name, s := range everyChange(t) {
		t.Run(name, func(t *testing.T) {
			for failing := 1; ; failing++ {
				r := s.prepare(t)
				disk, _ := watch(t, r)
				disk.FailSync(failing)
				err := s.change(t.Context(), r)
				disk.Stop()
				if disk.Syncs() < failing {
					must(t, err)
					return
				}
				if !errors.Is(err, disktest.ErrSync) {
					t.Fatalf("sync %d failed, and the change returned %v", failing, err)
				}
				if s.undone {
					repotest.Holds(t, r, s.old...)
				}
			}
		})
	}
}

// A file system without hard links makes a repository copy the files that it would link.
func TestCopiesInPlaceOfLinksAreDurable(t *testing.T) {
	a := repotest.New(t, "a@1", "file path=a")
	r := version3(t, a)
	disk, top := watch(t, r)
	disk.RefuseLinks()
	_, err := r.Upgrade(t.Context(), false)
	must(t, err)
	repotest.Holds(t, r, a)
	if lost := disk.Unsynced(top); lost != nil {
		t.Errorf("%q are not durable", lost)
	}
}

// The system reports a failed write to only one sync, which may be the one in the background.
func TestFailedWriteBackFailsTheCommit(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux writes back in the background")
	}
	r := repotest.Repository(t)
	txn, err := r.Begin(t.Context(), repo.TransactionOptions{})
	must(t, err)
	defer txn.Abort()
	defer atomicfile.Observe(func(call atomicfile.Call) error {
		if call.Op == atomicfile.OpSyncAll {
			return disktest.ErrSync
		}
		return nil
	})()
	const size = 16 << 20
	must(t, txn.PutPayload(t.Context(), "example", repotest.DigestOf("large"), bytes.NewReader(make([]byte, size)), size))
	must(t, repotest.Put(t.Context(), txn, repotest.New(t, "a@1")))
	if err := txn.Commit(t.Context()); !errors.Is(err, disktest.ErrSync) {
		t.Errorf("got %v", err)
	}
	repotest.Holds(t, r)
}
