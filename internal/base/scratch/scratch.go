// Package scratch makes working folders on the file system of an output, so that finished work
// can be renamed into place. A folder whose process died is removed by the next one made beside it.
package scratch

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"pkgbuild/internal/base/filelock"
)

// Prefix starts the name of every scratch folder.
const Prefix = ".pkgbuild-scratch-"

const (
	lockName = "lock"
	// A folder whose lock file is absent or empty is being made or removed, which never takes this long.
	gracePeriod = time.Hour
)

// Dir is a scratch folder in use.
type Dir struct {
	Path string
	lock *filelock.Lock
}

// Nearest returns path or, if that is absent, its nearest ancestor that exists.
func Nearest(path string) string {
	for {
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || filepath.Dir(path) == path {
			return path
		}
		path = filepath.Dir(path)
	}
}

// New makes a scratch folder in the [Nearest] of parent.
func New(parent string) (*Dir, error) {
	parent = Nearest(parent)
	// A run that was killed just after it made parent had its scratch folder further up.
	for _, dir := range slices.Compact([]string{parent, filepath.Dir(parent), filepath.Dir(filepath.Dir(parent))}) {
		sweep(dir)
	}
	path, err := os.MkdirTemp(parent, Prefix)
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			pathErr.Op = "write in"
			pathErr.Path = parent
		}
		return nil, err
	}
	lock, err := filelock.Try(filepath.Join(path, lockName))
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(path))
	}
	return &Dir{path, lock}, nil
}

// Join returns the path of a name in the folder.
func (d *Dir) Join(name string) string { return filepath.Join(d.Path, name) }

// Remove deletes the folder. It may be called again, so it can be deferred.
func (d *Dir) Remove() error {
	if d.lock == nil {
		return nil
	}
	// The lock goes last, so that a removal cut short still looks abandoned.
	entries, err := os.ReadDir(d.Path)
	for _, entry := range entries {
		if entry.Name() != lockName {
			err = errors.Join(err, removeAll(d.Join(entry.Name())))
		}
	}
	d.lock.Release()
	d.lock = nil
	return errors.Join(err, os.RemoveAll(d.Path))
}

// removeAll also removes folders that have been made read-only, as those of a scratch image may be.
func removeAll(path string) error {
	if err := os.RemoveAll(path); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	_ = filepath.WalkDir(path, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			_ = os.Chmod(name, 0o700)
		}
		return nil
	})
	return os.RemoveAll(path)
}

// sweep removes the scratch folders in parent whose processes are gone, as far as it may.
func sweep(parent string) {
	dir, err := os.Open(parent)
	if err != nil {
		return
	}
	defer dir.Close()
	entries, _ := dir.ReadDir(-1)
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), Prefix) {
			continue
		}
		d := Dir{Path: filepath.Join(parent, entry.Name())}
		if !d.wasLocked() {
			continue
		}
		lock, err := filelock.Try(d.Join(lockName))
		if err != nil {
			continue // its process is alive, or it is another user's
		}
		d.lock = lock
		_ = d.Remove()
	}
}

// wasLocked reports whether the folder's maker has locked it, or has had ample time to.
func (d *Dir) wasLocked() bool {
	if note, err := os.Lstat(d.Join(lockName)); err == nil && note.Size() > 0 {
		return note.Mode().IsRegular()
	}
	info, err := os.Lstat(d.Path)
	return err == nil && time.Since(info.ModTime()) > gracePeriod
}
