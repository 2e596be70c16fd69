// Package atomicfile writes files that appear under their names whole or not at all.
package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// File is a file being written beside its final name.
type File struct {
	*os.File
	temporary *temporary
	final     string
	perm      fs.FileMode
	prepared  bool
	done      bool
}

// Create starts the file that will be called path, with exactly the given permissions. If path is a
// symbolic link, the file is the one that it leads to.
func Create(path string, perm fs.FileMode) (*File, error) {
	final := FollowLinks(path)
	t, err := newTemporary(final)
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			// The user knows the final name, not the temporary one.
			pathErr.Op = "create"
			pathErr.Path = path
		}
		return nil, err
	}
	return &File{File: t.file, temporary: t, final: final, perm: perm}, nil
}

// Commit makes the file durable and gives it its name.
func (f *File) Commit() error {
	defer f.Abort()
	if err := f.prepare(); err != nil {
		return fmt.Errorf("write %s: %w", f.final, err)
	}
	if err := f.rename(); err != nil {
		return fmt.Errorf("write %s: %w", f.final, err)
	}
	return SyncDir(filepath.Dir(f.final))
}

// prepare does all that may fail for lack of space.
func (f *File) prepare() error {
	if f.prepared {
		return nil
	}
	if err := f.Chmod(f.perm); err != nil {
		return err
	}
	err := Sync(f.File)
	f.prepared = err == nil
	return err
}

// rename gives the file its name, and only then closes it, since that ends its lock.
func (f *File) rename() error {
	if err := Rename(f.Name(), f.final); err != nil {
		return err
	}
	f.done = true
	return f.temporary.close()
}

// Abort discards the file. After Commit it does nothing, so it can be deferred.
func (f *File) Abort() {
	if !f.done {
		f.done = true
		_ = os.Remove(f.Name())
		_ = f.temporary.close()
	}
}

// Write replaces path with data.
func Write(path string, data []byte, perm fs.FileMode) error {
	f, err := Create(path, perm)
	if err != nil {
		return err
	}
	defer f.Abort()
	if _, err := f.Write(data); err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	return f.Commit()
}
