package repo

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
)

// nextCatalog is where the new catalog goes if the folder of the old one cannot be renamed. Our readers
// prefer it, so its arrival is the commit. Its files are then put into the old folder one by one, as
// the classic tools do, and it goes.
const nextCatalog = "catalog.next"

// finishSwap does the second part of that, if there is a next catalog. It may be cut short and run again.
func (w *workspace) finishSwap(s store) error {
	next := s.path(nextCatalog)
	if !exists(next) {
		return nil
	}
	if err := w.settleCatalog(next, s.path(layout.Catalog)); err != nil {
		return wording.WithHint(fmt.Errorf("a change is committed, but pkg cannot see it yet: %w", err), "Run pkgbuild repo refresh -s %s.", s.top())
	}
	return nil
}

func (w *workspace) settleCatalog(next, current string) error {
	if !isOvertaken(next, current) {
		if err := w.copyCatalog(next, current); err != nil {
			return err
		}
	}
	// Its catalog.attrs goes first, after which the rest no longer counts.
	if err := w.discard(next, catalog.AttrsName); err != nil {
		return err
	}
	w.undo = nil
	w.dirty.add(filepath.Dir(next))
	return w.dirty.sync()
}

// isOvertaken reports whether a next catalog no longer counts: its removal has begun, or a classic
// tool has changed the current one since its writer was killed.
func isOvertaken(next, current string) bool {
	ours, err := os.Stat(filepath.Join(next, catalog.AttrsName))
	if err != nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	theirs, err := os.Stat(filepath.Join(current, catalog.AttrsName))
	return err == nil && theirs.ModTime().After(ours.ModTime()) && lastModified(current).After(lastModified(next))
}

// lastModified returns the time in the catalog.attrs of a folder, or the zero time.
func lastModified(dir string) time.Time {
	data, _ := readFile(filepath.Join(dir, catalog.AttrsName), catalog.MaxFileSize)
	attrs, err := catalog.ParseAttrs(data)
	if err != nil {
		return time.Time{}
	}
	return attrs.LastModified.Time
}

// copyCatalog gives one folder the catalog files of another, catalog.attrs after those that it names.
func (w *workspace) copyCatalog(from, to string) error {
	names, err := readNames(from)
	if err != nil {
		return err
	}
	if err := w.makeDirs(to); err != nil {
		return err
	}
	others := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == catalog.AttrsName })
	for _, step := range [][]string{others, {catalog.AttrsName}} {
		for _, name := range step {
			if err := w.copyCatalogFile(filepath.Join(from, name), filepath.Join(to, name)); err != nil {
				return err
			}
		}
		if err := w.dirty.sync(); err != nil {
			return err
		}
	}
	old, err := readNames(to)
	for _, name := range old {
		if catalog.IsFileName(name) && !slices.Contains(names, name) {
			err = errors.Join(err, os.Remove(filepath.Join(to, name)))
			w.dirty.add(to)
		}
	}
	return err
}

func (w *workspace) copyCatalogFile(from, to string) error {
	if haveSameContent(from, to) {
		return nil
	}
	if err := w.repo.beforeStep("copy " + to); err != nil {
		return err
	}
	temporary := filepath.Join(filepath.Dir(to), scratch.Prefix+"file") // The lock keeps it ours.
	if err := os.RemoveAll(temporary); err != nil {
		return err
	}
	if err := linkOrCopy(from, temporary); err != nil {
		return err
	}
	w.repo.passOnRights(temporary, to)
	w.dirty.add(filepath.Dir(to))
	return atomicfile.Rename(temporary, to)
}

func haveSameContent(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA != nil || errB != nil || infoA.Size() != infoB.Size() {
		return false
	}
	if os.SameFile(infoA, infoB) {
		return true
	}
	dataA, errA := readFile(a, catalog.MaxFileSize)
	dataB, errB := readFile(b, catalog.MaxFileSize)
	return errA == nil && errB == nil && bytes.Equal(dataA, dataB)
}
