// Package filelock takes the lock that pkg5 uses: an exclusive POSIX record lock on a whole file.
//
// The system gives such a lock to a process, so the package also keeps the goroutines of one
// process apart. A lock ends with its process, however that ends.
package filelock

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"pkgbuild/internal/base/inherit"

	"golang.org/x/sys/unix"
)

// ErrBusy means that someone else holds the lock.
var ErrBusy = errors.New("another program holds the lock")

// identity names a lock file without opening it: closing any descriptor of the file would
// release a lock that this process holds through another.
type identity struct {
	device, inode uint64 // of its folder
	name          string
}

// held has the identity of each lock that a goroutine of this process holds.
var held sync.Map

// Lock is a held lock.
type Lock struct {
	File *os.File
	id   identity
}

// Acquire waits for the lock. It creates the file, but not its folder. A long wait is announced
// through package notice.
func Acquire(ctx context.Context, path string) (l *Lock, _ error) {
	err := retry(ctx, path, func() (err error) {
		l, err = Try(path)
		return err
	})
	return l, err
}

// Try is Acquire without waiting. The error wraps [ErrBusy] if the lock is held.
func Try(path string) (*Lock, error) {
	l, err := Open(path, os.O_CREATE|unix.O_NOFOLLOW, 0o644)
	if err != nil {
		return nil, err
	}
	inherit.From(filepath.Dir(path)).Apply(l.File) // The file may outlast this user's turn.
	// A failure to write the note is ignored, because a full disk must not keep out the command that
	// would free space.
	_, _ = l.File.WriteString(note())
	return l, nil
}

// Open opens a file for reading and writing, with further flags, and locks it without waiting. Unlike
// [Try] it leaves the content to the caller, who ends with [Lock.Close].
func Open(path string, flags int, perm fs.FileMode) (*Lock, error) {
	id, err := reserve(path)
	if err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_RDWR|flags, perm)
	if err != nil {
		held.Delete(id)
		return nil, err
	}
	l := &Lock{file, id}
	if err := lock(file); err != nil {
		_ = l.Close()
		return nil, &fs.PathError{Op: "lock", Path: path, Err: err}
	}
	return l, nil
}

// reserve keeps the other goroutines of this process away from a lock file.
func reserve(path string) (identity, error) {
	var dir unix.Stat_t
	if err := unix.Stat(filepath.Dir(path), &dir); err != nil {
		return identity{}, &fs.PathError{Op: "lock", Path: path, Err: err}
	}
	id := identity{device: uint64(dir.Dev), inode: dir.Ino, name: filepath.Base(path)} //nolint:unconvert // Dev is narrower on darwin
	if _, taken := held.LoadOrStore(id, true); taken {
		return identity{}, &fs.PathError{Op: "lock", Path: path, Err: busyError{"another task of this process"}}
	}
	return id, nil
}

func lock(file *os.File) error {
	err := unix.FcntlFlock(file.Fd(), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK})
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return busyError{holderOf(file)}
	}
	if err != nil {
		return err
	}
	opened, err := file.Stat()
	if err != nil {
		return err
	}
	if named, err := os.Stat(file.Name()); err != nil || !os.SameFile(opened, named) {
		return ErrBusy // the last holder took the file away
	}
	return nil
}

// Release gives the lock up. The file stays, empty.
func (l *Lock) Release() {
	_ = l.File.Truncate(0)
	_ = l.Close()
}

// Close gives the lock up, and leaves the file as it is.
func (l *Lock) Close() error {
	defer held.Delete(l.id)
	return l.File.Close()
}

// Remove deletes the file and gives the lock up.
func (l *Lock) Remove() {
	_ = os.Remove(l.File.Name())
	l.Release()
}
