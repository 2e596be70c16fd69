package repo_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

var must = repotest.Must

func publish(t *testing.T, r *repo.Repository, packages ...repotest.Package) {
	t.Helper()
	must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, packages...))
}

func version3(t *testing.T, packages ...repotest.Package) *repo.Repository {
	t.Helper()
	r, err := repo.Create(t.TempDir(), 3)
	must(t, err)
	must(t, r.Set(t.Context(), repo.Property{Section: "publisher", Name: "prefix", Value: "example"}))
	publish(t, r, packages...)
	return r
}

func reopen(t *testing.T, dir string) *repo.Repository {
	t.Helper()
	r, err := repo.Open(dir)
	must(t, err)
	return r
}

func glob(t *testing.T, r *repo.Repository, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(r.Dir(), pattern))
	must(t, err)
	return paths
}

func toOldLayout(t *testing.T, r *repo.Repository) *repo.Repository {
	t.Helper()
	for _, path := range glob(t, r, "file/*/*") {
		dir := filepath.Join(filepath.Dir(path), filepath.Base(path)[2:8])
		must(t, os.Mkdir(dir, 0o755))
		must(t, os.Rename(path, filepath.Join(dir, filepath.Base(path))))
	}
	return r
}

// tree returns the content of every file under dir by name, and "/" for each folder.
func tree(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		data := []byte("/")
		if err == nil && !entry.IsDir() {
			data, err = os.ReadFile(path)
		}
		if !strings.HasSuffix(path, "/tmp/lock") {
			files[strings.TrimPrefix(path, dir)] = string(data)
		}
		return err
	}))
	return files
}

func TestSourceContract(t *testing.T) {
	t.Run("version 4", func(t *testing.T) {
		repotest.Contract(t, func(t *testing.T, packages []repotest.Package) repo.Source {
			return repotest.Repository(t, packages...)
		})
	})
	t.Run("no catalog and no settings", func(t *testing.T) {
		repotest.Contract(t, func(t *testing.T, packages []repotest.Package) repo.Source {
			r := repotest.Repository(t, packages...)
			for _, path := range append(glob(t, r, "publisher/*/catalog"), glob(t, r, "pkg5.repository")...) {
				must(t, os.RemoveAll(path))
			}
			return reopen(t, r.Dir())
		})
	})
	for name, fresh := range map[string]func(*testing.T, []repotest.Package) repo.Source{
		"version 3": func(t *testing.T, packages []repotest.Package) repo.Source { return version3(t, packages...) },
		"old layout": func(t *testing.T, packages []repotest.Package) repo.Source {
			return toOldLayout(t, version3(t, packages...))
		},
		"version 3 without settings": func(t *testing.T, packages []repotest.Package) repo.Source {
			r := version3(t, packages...)
			must(t, os.Remove(filepath.Join(r.Dir(), "cfg_cache")))
			return reopen(t, r.Dir())
		},
		"shared payloads": func(t *testing.T, packages []repotest.Package) repo.Source {
			r := repotest.Repository(t, packages...)
			must(t, os.Rename(filepath.Join(r.Dir(), "publisher/example/file"), filepath.Join(r.Dir(), "file")))
			return r
		},
	} {
		t.Run(name, func(t *testing.T) { repotest.ContractOfOnePublisher(t, fresh) })
	}
}

func TestTargetContract(t *testing.T) {
	t.Run("absent", func(t *testing.T) {
		repotest.TargetContract(t, func(t *testing.T) repo.Target {
			r, err := repo.OpenOrCreate(filepath.Join(t.TempDir(), "a/b"), "example")
			must(t, err)
			return r
		})
	})
	t.Run("version 3", func(t *testing.T) {
		repotest.TargetContract(t, func(t *testing.T) repo.Target { return version3(t) })
	})
	t.Run("without exchange", func(t *testing.T) {
		repo.WithoutExchange(t)
		repotest.TargetContract(t, func(t *testing.T) repo.Target { return repotest.Repository(t) })
	})
}
