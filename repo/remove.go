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
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

// Remove deletes packages, which are named in full, and the payloads that no other manifest of
// their publisher uses. The packages of one publisher go together.
func (r *Repository) Remove(ctx context.Context, packages []manifest.FMRI) error {
	byPublisher, err := groupByPublisher(packages)
	if err != nil {
		return err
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

// groupByPublisher fails for a package that is not named in full.
func groupByPublisher(packages []manifest.FMRI) (map[string][]manifest.FMRI, error) {
	byPublisher := map[string][]manifest.FMRI{}
	for _, f := range packages {
		if err := layout.CheckFMRI(f); err != nil {
			return nil, err
		}
		byPublisher[f.Publisher] = append(byPublisher[f.Publisher], f)
	}
	return byPublisher, nil
}

func (w *workspace) remove(ctx context.Context, s store, packages []manifest.FMRI) error {
	c, err := w.changedCatalog(ctx, s, time.Now(), func(c *catalog.Catalog) error { return s.explain(c.Change(time.Now(), packages, nil)) })
	if err != nil {
		return err
	}
	if err := s.checkStored(c); err != nil {
		return err
	}
	unused, err := s.usedOnlyBy(ctx, packages)
	if err != nil {
		return err
	}
	if err := w.installCatalog(s, c); err != nil {
		return err
	}
	defer w.noteChanged(s, packages)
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
	const unfinished = "the packages are out of the catalog, but some of their files remain: %w"
	if err := w.dropIndex(s); err != nil {
		return fmt.Errorf(unfinished, err)
	}
	// The manifests go first, so that none is ever stored without its payloads.
	if err := w.deleteFiles(s, manifests); err != nil {
		return fmt.Errorf(unfinished, err)
	}
	if err := w.deleteFiles(s, files); err != nil {
		return fmt.Errorf(unfinished, err)
	}
	return nil
}

// deleteFiles durably deletes those of the files that exist, and the folders that this empties.
func (w *workspace) deleteFiles(s store, paths []string) error {
	dirs := map[string]bool{}
	for _, path := range paths {
		if err := w.repo.beforeStep("delete " + path); err != nil {
			return err
		}
		err := os.Remove(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return err
		}
		dirs[filepath.Dir(path)] = true
	}
	for dir := range dirs {
		w.dirty.add(s.removeEmpty(dir))
	}
	return w.dirty.sync()
}

// removeEmpty removes dir and its parents while they are empty, up to pkg/ or file/. It returns the
// first that stays.
func (s store) removeEmpty(dir string) string {
	for filepath.Dir(dir) != s.dir {
		if err := os.Remove(dir); err != nil {
			break // it is not empty
		}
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
	going := map[string]bool{}
	for _, f := range packages {
		going[s.path(layout.Manifest(f))] = true
	}
	staying := slices.DeleteFunc(strays, isDir)
	for _, f := range stored {
		if path := s.path(layout.Manifest(f)); !going[path] {
			staying = append(staying, path)
		}
	}
	unused := map[Digest]bool{}
	if err := scanDigests(ctx, slices.Collect(maps.Keys(going)), func(d []byte) { unused[Digest(d)] = true }); err != nil {
		return nil, err
	}
	if len(unused) == 0 {
		return nil, nil
	}
	if err := scanDigests(ctx, staying, func(d []byte) { delete(unused, Digest(d)) }); err != nil {
		return nil, err
	}
	return slices.Sorted(maps.Keys(unused)), nil
}

// scanDigests passes found, one call at a time, every digest in the manifests that may name a payload.
// It does not parse them, so that even a damaged manifest keeps its payloads.
func scanDigests(ctx context.Context, paths []string, found func(digest []byte)) error {
	var mu sync.Mutex
	return parallel.Each(ctx, len(paths), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error {
		text, err := readFile(paths[i], textfile.MaxSize)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		digests := layout.PayloadDigests(text)
		mu.Lock()
		defer mu.Unlock()
		for _, d := range digests {
			found(d)
		}
		return nil
	})
}
