package repo

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
)

// parkedCatalog is where a catalog waits between the two renames that stand in for an exchange.
const parkedCatalog = "tmp/catalog.parked"

// exchange is replaced by tests, to try what systems without it do.
var exchange = atomicfile.Exchange

func (w *workspace) writeCatalog(dir string, files []catalog.File) error {
	if err := makeDir(dir); err != nil {
		return err
	}
	w.dirty.add(dir, filepath.Dir(dir))
	for _, file := range files {
		path := filepath.Join(dir, file.Name)
		w.dirty.add(path)
		if err := writeFile(path, file.Data); err != nil {
			return err
		}
	}
	return nil
}

// stageCatalog makes dir the complete folder of a catalog that was read from s and changed.
func (w *workspace) stageCatalog(s store, c *catalog.Catalog, dir string) error {
	files := c.Encode()
	if err := w.writeCatalog(dir, files); err != nil {
		return err
	}
	// The files that did not change are linked.
	for _, name := range c.Attrs.Names() {
		if !slices.ContainsFunc(files, func(f catalog.File) bool { return f.Name == name }) {
			// A log that someone deleted is no reason to stop publishing.
			err := linkOrCopy(filepath.Join(s.dir, layout.Catalog, name), filepath.Join(dir, name))
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return nil
}

// swapCatalog makes a staged, durable folder the catalog of s. Once that is durable, and will not be
// taken back, the caller calls finishSwap.
func (w *workspace) swapCatalog(s store, staged string) error {
	current := s.path(layout.Catalog)
	if !exists(current) {
		return w.move(staged, current)
	}
	if err := w.repo.beforeStep("swap " + current); err != nil {
		return err
	}
	// A catalog that has been put elsewhere by a link or a mount stays there.
	if isSymlink(current) || !sameMount(s.dir, current) {
		return w.move(staged, s.path(nextCatalog))
	}
	w.repo.passOnRights(staged, current)
	if err := exchange(staged, current); err == nil {
		w.undo = append(w.undo, func() error { return exchange(staged, current) })
		w.dirty.add(s.dir)
		return nil
	}
	err := w.move(current, s.path(parkedCatalog))
	if cannotRename(err) {
		return w.move(staged, s.path(nextCatalog))
	}
	if err != nil {
		return err
	}
	if err := w.move(staged, current); err != nil {
		return err
	}
	return w.move(s.path(parkedCatalog), w.newPath())
}

// installCatalog stages, flushes and swaps in a catalog, or leaves the old one.
func (w *workspace) installCatalog(s store, c *catalog.Catalog) error {
	dir := w.newPath()
	if err := w.stageCatalog(s, c, dir); err != nil {
		return s.explain(err)
	}
	return w.installStaged(s, dir)
}

// installStaged is installCatalog for a catalog that has been written to dir.
func (w *workspace) installStaged(s store, dir string) error {
	if err := w.swapDurably(s, dir); err != nil {
		return errors.Join(err, w.rollBack())
	}
	w.undo = nil
	return w.finishSwap(s)
}

func (w *workspace) swapDurably(s store, dir string) error {
	if err := w.dirty.sync(); err != nil {
		return err
	}
	if err := w.swapCatalog(s, dir); err != nil {
		return err
	}
	return w.dirty.sync()
}

// recoverCatalog finishes a swap that a killed writer left half done. The caller holds the lock.
func (w *workspace) recoverCatalog(s store) error {
	if err := w.finishSwap(s); err != nil {
		return err
	}
	parked := s.path(parkedCatalog)
	switch {
	case !exists(parked):
		return nil
	case exists(s.path(layout.Catalog)):
		return os.RemoveAll(parked)
	default:
		return atomicfile.Rename(parked, s.path(layout.Catalog))
	}
}
