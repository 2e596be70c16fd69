package repo_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/internal/base/filelock"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want an error with %q", err, part)
		}
	}
}

func TestOpenRefuses(t *testing.T) {
	dir := t.TempDir()
	if _, err := repo.Open(filepath.Join(dir, "absent")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want fs.ErrNotExist", err)
	}
	must(t, os.WriteFile(filepath.Join(dir, "notes"), nil, 0o644))
	_, err := repo.OpenOrCreate(dir, "example")
	wantError(t, err, "is not a package repository", "repo create")
	must(t, os.WriteFile(filepath.Join(dir, "pkg5.repository"), []byte("[repository]\nversion = 5\n"), 0o644))
	_, err = repo.Open(dir)
	wantError(t, err, "pkg5.repository", "version 5", "newer pkgbuild")
}

func TestNothingIsCreatedWithoutAPackage(t *testing.T) {
	top := t.TempDir()
	r, err := repo.OpenOrCreate(filepath.Join(top, "a/b"), "example")
	must(t, err)
	txn, err := r.Begin(t.Context(), repo.TransactionOptions{})
	must(t, err)
	must(t, repotest.Put(t.Context(), txn, repotest.Samples(t)...))
	must(t, txn.Abort())
	publish(t, r)
	if files := tree(t, top); len(files) != 1 {
		t.Errorf("left %v", files)
	}
}

func TestSameInputGivesSameFiles(t *testing.T) {
	var trees [2]map[string]string
	for i := range trees {
		r, err := repo.OpenOrCreate(t.TempDir(), "example")
		must(t, err)
		opts := repo.TransactionOptions{Time: time.Unix(1700000000, 0)}
		packages := repotest.Samples(t)
		must(t, repotest.Publish(t.Context(), r, opts, packages[i], packages[1-i]))
		must(t, repotest.Publish(t.Context(), r, opts, packages[2+i], packages[3-i]))
		trees[i] = tree(t, r.Dir())
	}
	if diff := cmp.Diff(trees[0], trees[1]); diff != "" {
		t.Error(diff)
	}
}

func TestModesIgnoreTheUmask(t *testing.T) {
	top := t.TempDir()
	defer syscall.Umask(syscall.Umask(0o077))
	r, err := repo.OpenOrCreate(filepath.Join(top, "repo"), "example")
	must(t, err)
	for _, p := range repotest.Samples(t) {
		publish(t, r, p)
	}
	for name, content := range tree(t, r.Dir()) {
		want := map[bool]fs.FileMode{true: 0o755, false: 0o644}[content == "/"]
		if info, err := os.Stat(r.Dir() + name); err != nil || info.Mode().Perm() != want {
			t.Errorf("%s: %v, %v; want %v", name, info.Mode(), err, want)
		}
	}
}

func TestCommitWaitsForTheLockUntilCancelled(t *testing.T) {
	first := repotest.New(t, "a@1")
	r := repotest.Repository(t, first)
	lock, err := filelock.Try(filepath.Join(r.Dir(), "publisher/example/tmp/lock"))
	must(t, err)
	defer lock.Release()
	txn, err := r.Begin(t.Context(), repo.TransactionOptions{})
	must(t, err)
	must(t, repotest.Put(t.Context(), txn, repotest.New(t, "b@1", "file path=b")))
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if err := txn.Commit(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, want the context's error", err)
	}
	repotest.Holds(t, r, first)
}

func TestDamagedCatalogChangesNothingUntilRebuilt(t *testing.T) {
	packages := repotest.Samples(t)
	r := repotest.Repository(t, packages[1:]...)
	path := filepath.Join(r.Dir(), "publisher/example/catalog/catalog.base.C")
	data, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, []byte(strings.Replace(string(data), "1.9", "1.8", 1)), 0o644))
	before := tree(t, r.Dir())
	_, err = r.Catalog(t.Context())
	wantError(t, err, path, "repo rebuild")
	wantError(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, packages[0]), path, "repo rebuild")
	wantError(t, r.Remove(t.Context(), []manifest.FMRI{packages[1].FMRI}), path, "repo rebuild")
	if diff := cmp.Diff(before, tree(t, r.Dir())); diff != "" {
		t.Error(diff)
	}
	_, err = r.Rebuild(t.Context(), "example")
	must(t, err)
	repotest.Holds(t, r, packages[1:]...)
}

func TestRemoveKeepsWhatUnlistedAndDamagedManifestsUse(t *testing.T) {
	going := repotest.New(t, "a@1", "file path=unlisted", "file path=damaged", "file path=own")
	unlisted := repotest.New(t, "b@1", "file path=unlisted")
	damaged := repotest.New(t, "c@1", "file path=damaged")
	r := repotest.Repository(t, going, damaged)
	must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{NoCatalog: true}, unlisted))
	must(t, os.WriteFile(glob(t, r, "publisher/example/pkg/c/*")[0], append([]byte("rubbish "), damaged.Manifest.Bytes()...), 0o644))
	must(t, r.Remove(t.Context(), []manifest.FMRI{going.FMRI}))
	for content, want := range map[string]int{"unlisted": 1, "damaged": 1, "own": 0} {
		if got := glob(t, r, "publisher/example/file/*/"+string(repotest.DigestOf(content))); len(got) != want {
			t.Errorf("payload %s: %d files, want %d", content, len(got), want)
		}
	}
}

func TestPublishingWithoutACatalogKeepsTheStoredPackages(t *testing.T) {
	packages := repotest.Samples(t)
	r := repotest.Repository(t, packages[1:]...)
	must(t, os.RemoveAll(filepath.Join(r.Dir(), "publisher/example/catalog")))
	publish(t, r, packages[0])
	repotest.Holds(t, r, packages...)
}

func TestVersion3HoldsOnePublisher(t *testing.T) {
	r, err := repo.Create(t.TempDir(), 3)
	must(t, err)
	first, other := repotest.New(t, "a@1"), repotest.New(t, "pkg://other/b@1")
	wantError(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, first, other), "repo upgrade")
	publish(t, r, first)
	wantError(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, other), "repo upgrade")
	repotest.Holds(t, r, first)
}

func TestUpgradeKeepsTheCatalogAndTheSettings(t *testing.T) {
	r := version3(t, repotest.Samples(t)...)
	must(t, r.Set(t.Context(), repo.Property{Section: "publisher", Name: "alias", Value: "ex"}, repo.Property{Section: "site", Name: "note", Value: "kept"}))
	catalog := tree(t, filepath.Join(r.Dir(), "catalog"))
	stale, err := reopen(t, r.Dir()).Begin(t.Context(), repo.TransactionOptions{})
	must(t, err)
	must(t, repotest.Put(t.Context(), stale, repotest.New(t, "late@1")))
	plan, err := r.Upgrade(t.Context(), false)
	if want := (repo.UpgradePlan{From: 3, To: 4, Publisher: "example", Manifests: 4, Payloads: 4}); err != nil || plan != want {
		t.Errorf("got %+v, %v; want %+v", plan, err, want)
	}
	if err := stale.Commit(t.Context()); !errors.Is(err, repo.ErrConflict) {
		t.Errorf("a transaction from before the upgrade: got %v, want ErrConflict", err)
	}
	if diff := cmp.Diff(catalog, tree(t, filepath.Join(r.Dir(), "publisher/example/catalog"))); diff != "" {
		t.Error(diff)
	}
	files := tree(t, r.Dir())
	if !strings.Contains(files["/pkg5.repository"], "note = kept") || !strings.Contains(files["/publisher/example/pub.p5i"], `"alias": "ex"`) {
		t.Errorf("settings were lost:\n%s%s", files["/pkg5.repository"], files["/publisher/example/pub.p5i"])
	}
	if top := glob(t, r, "*"); len(top) != 2 {
		t.Errorf("the top has %q", top)
	}
}

func TestRemoveSparesThePayloadsOfAMisnamedManifest(t *testing.T) {
	p := repotest.New(t, "a@1", "file path=a")
	r := repotest.Repository(t, p)
	must(t, os.WriteFile(filepath.Join(r.Dir(), "publisher/example/pkg/a/backup"), p.Manifest.Bytes(), 0o644))
	must(t, r.Remove(t.Context(), []manifest.FMRI{p.FMRI}))
	if payloads := glob(t, r, "publisher/example/file/*/*"); len(payloads) != 1 {
		t.Errorf("the payloads are %q", payloads)
	}
}

func TestManifestIsCheckedAgainstTheCatalog(t *testing.T) {
	r := repotest.Repository(t, repotest.New(t, "a@1"))
	c, err := r.Catalog(t.Context())
	must(t, err)
	edited := repotest.New(t, "a@1", "dir path=opt")
	must(t, os.WriteFile(glob(t, r, "publisher/example/pkg/a/*")[0], edited.Manifest.Bytes(), 0o644))
	e := c.Entries[0]
	if _, err := repo.ReadManifest(t.Context(), r, e); err == nil || !strings.Contains(err.Error(), "not the one that the catalog lists") {
		t.Errorf("got %v", err)
	}
	e.ManifestHash = "" // as in a catalog that has no hashes
	_, err = repo.ReadManifest(t.Context(), r, e)
	must(t, err)
}
