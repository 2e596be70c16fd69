package repo

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/scratch"
)

// workspace is a scratch folder in which a change is prepared. It records how to take back its renames.
type workspace struct {
	repo    *Repository
	scratch *scratch.Dir
	dirty   dirtySet
	names   atomic.Int64
	undo    []func() error
	// elsewhere has the scratch folders on the other file systems that the change reaches.
	elsewhere []*scratch.Dir
}

func (r *Repository) newWorkspace(parent string) (*workspace, error) {
	dir, err := scratch.New(parent)
	if err != nil {
		return nil, err
	}
	return &workspace{repo: r, scratch: dir, dirty: dirtySet{anchors: []string{dir.Path}}}, nil
}

// close removes the scratch folders. If that fails the next change will, so it is no error.
func (w *workspace) close() { _ = w.removeScratch() }

func (w *workspace) removeScratch() error {
	err := w.scratch.Remove()
	for _, dir := range w.elsewhere {
		err = errors.Join(err, dir.Remove())
	}
	return err
}

// newPath returns an unused path.
func (w *workspace) newPath() string { return w.newPathIn(w.scratch) }

func (w *workspace) newPathIn(dir *scratch.Dir) string {
	return dir.Join(strconv.FormatInt(w.names.Add(1), 10))
}

// scratchOf returns the scratch folder that holds a path, or nil.
func (w *workspace) scratchOf(path string) *scratch.Dir {
	for _, dir := range append([]*scratch.Dir{w.scratch}, w.elsewhere...) {
		if strings.HasPrefix(path, dir.Path+string(filepath.Separator)) {
			return dir
		}
	}
	return nil
}

// replace durably gives a file new content.
func (w *workspace) replace(path string, data []byte) error {
	staged, err := w.writeDurably(data)
	if err != nil {
		return err
	}
	if err := w.overwrite(staged, path); err != nil {
		return err
	}
	return w.dirty.sync()
}

// writeDurably writes a file in the workspace, and makes it durable with all else that is dirty.
func (w *workspace) writeDurably(data []byte) (path string, _ error) {
	path = w.newPath()
	if err := writeFile(path, data); err != nil {
		return "", err
	}
	w.dirty.add(path)
	return path, w.dirty.sync()
}

// makeDirs makes a folder and its missing parents.
func (w *workspace) makeDirs(dir string) error {
	if isDir(dir) {
		return nil
	}
	if parent := filepath.Dir(dir); parent != dir {
		if err := w.makeDirs(parent); err != nil {
			return err
		}
		w.dirty.add(parent)
	}
	return w.repo.makeDir(dir)
}

// move renames a file or folder to a name that is free.
func (w *workspace) move(from, to string) error {
	if err := w.repo.beforeStep("move " + to); err != nil {
		return err
	}
	if w.scratchOf(from) != nil {
		w.repo.passOnRights(from, to)
	}
	if err := atomicfile.Rename(from, to); err != nil {
		return err
	}
	w.undo = append(w.undo, func() error { return atomicfile.Rename(to, from) })
	w.dirty.add(filepath.Dir(to))
	return nil
}

// overwrite is move for a staged file whose new name may be taken. The name is never missing.
func (w *workspace) overwrite(from, to string) error {
	backup := w.newPathIn(w.scratchOf(from))
	err := linkOrCopy(to, backup)
	if errors.Is(err, fs.ErrNotExist) {
		return w.move(from, to)
	}
	if err != nil {
		return err
	}
	if err := w.move(from, to); err != nil {
		return err
	}
	w.undo[len(w.undo)-1] = func() error { return atomicfile.Rename(backup, to) }
	return nil
}

// merge moves the entries of one folder into another, whole folders at a time where it can.
func (w *workspace) merge(from, to string) error {
	if !exists(to) {
		return w.move(from, to)
	}
	entries, err := os.ReadDir(from)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		source := filepath.Join(from, entry.Name())
		target := filepath.Join(to, entry.Name())
		if entry.IsDir() {
			err = w.merge(source, target)
		} else {
			err = w.overwrite(source, target)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// rollBack takes back every rename, last first. It stops at a failure, since what came before may
// be needed by what stays.
func (w *workspace) rollBack() error {
	steps := w.undo
	w.undo = nil
	for _, undo := range slices.Backward(steps) {
		if err := undo(); err != nil {
			return err
		}
	}
	return nil
}
