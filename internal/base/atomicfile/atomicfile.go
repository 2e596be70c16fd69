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
	final string
	done  bool
}

// Create starts the file that will be called path, with exactly the given permissions.
func Create(path string, perm fs.FileMode) (*File, error) {
	tmp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".tmp*")
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			// The user knows the final name, not the temporary one.
			pathErr.Op = "create"
			pathErr.Path = path
		}
		return nil, err
	}
	f := &File{File: tmp, final: path}
	if err := tmp.Chmod(perm); err != nil {
		f.Abort()
		return nil, err
	}
	return f, nil
}

// Commit makes the file durable and gives it its name.
func (f *File) Commit() error {
	defer f.Abort()
	if err := Sync(f.File); err != nil {
		return fmt.Errorf("write %s: %w", f.final, err)
	}
	if err := f.rename(); err != nil {
		return fmt.Errorf("write %s: %w", f.final, err)
	}
	return SyncDir(filepath.Dir(f.final))
}

// rename closes the file and gives it its name.
func (f *File) rename() error {
	if err := f.Close(); err != nil {
		return err
	}
	if err := Rename(f.Name(), f.final); err != nil {
		return err
	}
	f.done = true
	return nil
}

// Abort discards the file. After Commit it does nothing, so it can be deferred.
func (f *File) Abort() {
	if !f.done {
		f.done = true
		_ = f.Close()
		_ = os.Remove(f.Name())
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
