package repo

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/layout"
)

// A repository may be spread over file systems, by mounts or symbolic links, or lie in a lower layer of a
// container, where no folder can be renamed. Where a rename cannot do the work, a copy does.

// sameMount is replaced by tests, which cannot mount anything.
var sameMount = atomicfile.SameMount

// cannotRename reports whether a rename failed for where the folder is, so that another way may work.
func cannotRename(err error) bool {
	return errors.Is(err, syscall.EXDEV) || errors.Is(err, syscall.EBUSY)
}

// workspaceFor returns a workspace from which files can be renamed into a publisher's folder.
func (r *Repository) workspaceFor(s store) (*workspace, error) {
	if sameMount(scratch.Nearest(s.dir), scratch.Nearest(r.dir)) {
		return r.newWorkspace(r.dir)
	}
	return r.newWorkspace(s.dir)
}

// cover makes the workspace's syncs reach all the file systems of a publisher.
func (w *workspace) cover(s store) {
	for _, name := range []string{layout.Payloads, layout.Manifests, layout.Catalog} {
		w.dirty.cover(s.path(name))
	}
}

// bring returns a staged file or folder as it is if it can be renamed into dir, and otherwise a copy
// that can. The copy is durable.
func (w *workspace) bring(staged, dir string) (string, error) {
	if !isDir(dir) || sameMount(w.scratch.Path, dir) {
		return staged, nil
	}
	there, err := scratch.New(dir)
	if err != nil {
		return "", err
	}
	w.elsewhere = append(w.elsewhere, there)
	copied := w.newPathIn(there)
	if err := w.copyTree(staged, copied); err != nil {
		return "", err
	}
	return copied, w.dirty.sync()
}

func (w *workspace) copyTree(from, to string) error {
	w.dirty.add(to)
	info, err := os.Stat(from)
	if err != nil {
		return err
	}
	if !info.IsDir() {
		return copyFile(from, to)
	}
	names, err := readNames(from)
	if err != nil {
		return err
	}
	if err := makeDir(to); err != nil {
		return err
	}
	for _, name := range names {
		if err := w.copyTree(filepath.Join(from, name), filepath.Join(to, name)); err != nil {
			return err
		}
	}
	return nil
}

// moveOrCopy is move for what need not be taken back. If it must copy, both names exist for a while.
func (w *workspace) moveOrCopy(from, to string) error {
	if err := w.move(from, to); !cannotRename(err) {
		return err
	}
	if err := w.copyTree(from, to); err != nil {
		return err
	}
	w.repo.passOnRights(to, to)
	w.dirty.add(filepath.Dir(to))
	if err := w.dirty.sync(); err != nil {
		return err
	}
	return os.RemoveAll(from)
}

// discard takes a file or folder away, in one step if it can. Otherwise it deletes what is in the folder,
// the entries named in first before the rest. A mount point stays, empty.
func (w *workspace) discard(path string, first ...string) error {
	if err := w.move(path, w.newPath()); !cannotRename(err) {
		return err
	}
	for _, name := range first {
		if err := removeAll(filepath.Join(path, name)); err != nil {
			return err
		}
	}
	return removeAll(path)
}

func removeAll(path string) error {
	if err := os.RemoveAll(path); !errors.Is(err, syscall.EBUSY) {
		return err
	}
	return nil
}
