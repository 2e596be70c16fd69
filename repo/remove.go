package repo

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"time"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

// Remove deletes packages, which are named in full, and the payloads that no other manifest of
// their publisher uses. The packages of one publisher go together.
func (r *Repository) Remove(ctx context.Context, packages []manifest.FMRI) error {
	byPublisher := map[string][]manifest.FMRI{}
	for _, f := range packages {
		if err := layout.CheckFMRI(f); err != nil {
			return err
		}
		byPublisher[f.Publisher] = append(byPublisher[f.Publisher], f)
	}
	for _, publisher := range slices.Sorted(maps.Keys(byPublisher)) {
		if s, err := r.store(publisher); err != nil || !exists(s.dir) {
			continue // it has nothing to remove
		}
		err := r.change(ctx, publisher, func(s store, work *workspace) error {
			return work.remove(ctx, s, byPublisher[publisher])
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *workspace) remove(ctx context.Context, s store, packages []manifest.FMRI) error {
	c, err := s.loadCatalog(ctx, time.Now())
	if err != nil {
		return err
	}
	if err := c.Change(time.Now(), packages, nil); err != nil {
		return s.explain(err)
	}
	unused, err := s.usedOnlyBy(ctx, packages)
	if err != nil {
		return err
	}
	if err := w.installCatalog(s, c); err != nil {
		return err
	}
	return w.deletePackages(s, packages, unused)
}

// deletePackages deletes the files of packages that the catalog no longer lists.
func (w *workspace) deletePackages(s store, packages []manifest.FMRI, payloads []Digest) error {
	var manifests, files []string
	for _, f := range packages {
		manifests = append(manifests, s.path(layout.Manifest(f)))
	}
	for _, d := range payloads {
		files = append(files, s.ownPayloadPaths(d)...)
	}
	err := w.dropIndex(s)
	for _, paths := range [][]string{manifests, files} {
		if err == nil {
			err = w.deleteFiles(s, paths)
		}
	}
	if err != nil {
		return fmt.Errorf("the packages are out of the catalog, but some of their files remain: %w", err)
	}
	return nil
}

// deleteFiles durably deletes those of the files that exist, and the folders that this empties.
func (w *workspace) deleteFiles(s store, paths []string) error {
	dirs := map[string]bool{}
	for _, path := range paths {
		if err := w.repo.reach("delete " + path); err != nil {
			return err
		}
		if err := os.Remove(path); err == nil {
			dirs[filepath.Dir(path)] = true
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	for dir := range dirs {
		w.dirty.add(s.removeEmpty(dir))
	}
	return w.dirty.sync()
}

// removeEmpty removes dir and its parents while they are empty, up to pkg/ or file/. It returns the
// first that stays.
func (s store) removeEmpty(dir string) string {
	for filepath.Dir(dir) != s.dir && os.Remove(dir) == nil {
		dir = filepath.Dir(dir)
	}
	return dir
}

// usedOnlyBy returns the payloads that the given packages name and no other stored manifest does.
func (s store) usedOnlyBy(ctx context.Context, packages []manifest.FMRI) ([]Digest, error) {
	stored, strays, err := s.storedPackages(ctx)
	if err != nil {
		return nil, err
	}
	var going []string
	for _, f := range packages {
		going = append(going, s.path(layout.Manifest(f)))
	}
	slices.Sort(going)
	staying := slices.DeleteFunc(strays, isDir)
	for _, f := range stored {
		if path := s.path(layout.Manifest(f)); !isIn(going, path) {
			staying = append(staying, path)
		}
	}
	unused := map[Digest]bool{}
	err = scanDigests(ctx, going, func(d []byte) { unused[Digest(d)] = true })
	if err == nil && len(unused) > 0 {
		err = scanDigests(ctx, staying, func(d []byte) { delete(unused, Digest(d)) })
	}
	return slices.Sorted(maps.Keys(unused)), err
}

func isIn(sorted []string, s string) bool {
	_, found := slices.BinarySearch(sorted, s)
	return found
}

// scanDigests passes found, one call at a time, every word of the manifests that may name a payload.
// It does not parse them, so that even a damaged manifest keeps its payloads.
func scanDigests(ctx context.Context, paths []string, found func(digest []byte)) error {
	var mu sync.Mutex
	return parallel.Each(ctx, len(paths), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error {
		text, err := readFile(paths[i], textfile.MaxSize)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		digests := layout.DigestWords(text)
		mu.Lock()
		defer mu.Unlock()
		for _, d := range digests {
			found(d)
		}
		return nil
	})
}
