package repo_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"pkgbuild/internal/base/notice"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func TestKilledAtEachStepWhereRenamingIsLimited(t *testing.T) {
	for place, setUp := range map[string]func(*testing.T){"a lower layer": repo.InALowerLayer, "several disks": repo.OnSeveralDisks} {
		for name, s := range scenarios(t) {
			t.Run(name+" in "+place, func(t *testing.T) {
				setUp(t)
				killAtEachStep(t, s)
			})
		}
	}
}

// storedCatalog reads the catalog as pkg does, from its usual folder alone.
func storedCatalog(t *testing.T, r *repo.Repository) []catalog.Entry {
	t.Helper()
	c, err := catalog.Read(func(name string) ([]byte, error) {
		return os.ReadFile(filepath.Join(r.Dir(), "publisher/example/catalog", name))
	})
	must(t, err)
	must(t, c.CheckLogs())
	entries, err := c.Entries()
	must(t, err)
	return entries
}

func TestLinkedCatalogStaysWhereItIs(t *testing.T) {
	r := repotest.Repository(t, repotest.New(t, "a@1"))
	link := filepath.Join(r.Dir(), "publisher/example/catalog")
	elsewhere := filepath.Join(t.TempDir(), "catalog")
	must(t, errors.Join(os.Rename(link, elsewhere), os.Symlink(elsewhere, link)))
	must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, repotest.New(t, "b@1")))
	if target, _ := os.Readlink(link); target != elsewhere || len(storedCatalog(t, r)) != 2 {
		t.Errorf("the link leads to %q, and pkg sees %v", target, storedCatalog(t, r))
	}
}

func TestPublisherIsRemovedFromALowerLayer(t *testing.T) {
	r := repotest.Repository(t, repotest.New(t, "a@1", "file path=a"))
	repo.InALowerLayer(t)
	must(t, r.RemovePublishers(t.Context(), "example"))
	if left := glob(t, r, "publisher/*"); len(left) > 0 {
		t.Errorf("%q is left", left)
	}
}

func TestNewFilesGetTheRightsOfTheRepository(t *testing.T) {
	r := repotest.Repository(t, repotest.New(t, "a@1", "file path=a"))
	owner := cmp.Or(os.Geteuid(), 5001) // Only root can make files for another user.
	eachFile := func(do func(path string, info fs.FileInfo) error) {
		must(t, filepath.Walk(r.Dir(), func(path string, info fs.FileInfo, err error) error { return errors.Join(err, do(path, info)) }))
	}
	eachFile(func(path string, info fs.FileInfo) error {
		return errors.Join(os.Chown(path, owner, os.Getegid()), os.Chmod(path, info.Mode()|0o020|fs.ModeSetgid))
	})
	more := []repotest.Package{repotest.New(t, "b@1", "file path=b"), repotest.New(t, "pkg://other/c@1", "file path=c")}
	must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, more...))
	eachFile(func(path string, info fs.FileInfo) error {
		if uid := int(info.Sys().(*syscall.Stat_t).Uid); uid != owner || info.Mode()&0o020 == 0 {
			t.Errorf("%s has the owner %d and the mode %v", path, uid, info.Mode())
		}
		return nil
	})
}

func TestCatalogThatAClassicToolLeftOutOfStepIsMended(t *testing.T) {
	for name, next := range map[string]func(context.Context, *repo.Repository) error{
		"by a commit": func(ctx context.Context, r *repo.Repository) error {
			return repotest.Publish(ctx, r, repo.TransactionOptions{}, repotest.New(t, "c@1"))
		},
		"by a refresh": func(ctx context.Context, r *repo.Repository) error {
			_, err := r.Refresh(ctx, "example")
			return err
		},
		"by a build that changes nothing": func(ctx context.Context, r *repo.Repository) error {
			if c, err := r.Catalog(ctx); err != nil || len(c.Entries) != 2 {
				return fmt.Errorf("a reader gets %v and the error %w", c, err)
			}
			return repotest.Publish(ctx, r, repo.TransactionOptions{})
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := repotest.Repository(t, repotest.New(t, "a@1"))
			stale, err := r.CatalogFile(t.Context(), "example", catalog.AttrsName)
			must(t, err)
			must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, repotest.New(t, "b@1")))
			must(t, os.WriteFile(filepath.Join(r.Dir(), "publisher/example/catalog", catalog.AttrsName), stale, 0o644))

			var said string
			must(t, next(notice.WithListener(t.Context(), func(message string) { said = message }), reopen(t, r.Dir())))
			if listed := storedCatalog(t, r); len(listed) < 2 || !strings.Contains(said, "made the catalog of example again") {
				t.Errorf("pkg sees %v, and the user was told %q", listed, said)
			}
		})
	}
}

func TestChangeThatAClassicToolUndidIsMadeAgain(t *testing.T) {
	a, b, c := repotest.New(t, "a@1"), repotest.New(t, "b@1"), repotest.New(t, "c@1")
	r := repotest.Repository(t, a)
	dir := filepath.Join(r.Dir(), "publisher/example")
	read := filepath.Join(t.TempDir(), "catalog")
	must(t, errors.Join(os.MkdirAll(dir+"/trans/open", 0o755), os.CopyFS(read, os.DirFS(dir+"/catalog"))))
	must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, b))
	must(t, r.Remove(t.Context(), []manifest.FMRI{a.FMRI}))
	must(t, errors.Join(os.RemoveAll(dir+"/catalog"), os.Rename(read, dir+"/catalog"), os.Remove(dir+"/trans/open")))

	repotest.Holds(t, reopen(t, r.Dir()), b)
	must(t, repotest.Publish(t.Context(), reopen(t, r.Dir()), repo.TransactionOptions{}, c))
	if listed := storedCatalog(t, r); len(listed) != 2 || listed[0].FMRI != b.FMRI || len(glob(t, r, "publisher/*/tmp/pkgbuild*")) > 0 {
		t.Errorf("pkg sees %v, or the note is left", listed)
	}
}
