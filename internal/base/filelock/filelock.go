// Package filelock takes the lock that pkg5 uses: an exclusive POSIX record lock on a whole file.
//
// The system gives such a lock to a process, so the package also keeps the goroutines of one
// process apart. A lock ends with its process, however that ends.
package filelock

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// ErrBusy means that someone else holds the lock.
var ErrBusy = errors.New("another program holds the lock")

const longestPause = 25 * time.Millisecond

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
	file *os.File
	id   identity
}

// Acquire waits for the lock. It creates the file, but not its folder.
func Acquire(ctx context.Context, path string) (*Lock, error) {
	// It polls, because a wait in the kernel could not be cancelled.
	for pause := time.Millisecond; ; pause = min(2*pause, longestPause) {
		if l, err := Try(path); !errors.Is(err, ErrBusy) {
			return l, err
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pause):
		}
	}
}

// Try is Acquire without waiting. The error wraps [ErrBusy] if the lock is held.
func Try(path string) (*Lock, error) {
	var dir unix.Stat_t
	if err := unix.Stat(filepath.Dir(path), &dir); err != nil {
		return nil, &fs.PathError{Op: "lock", Path: path, Err: err}
	}
	id := identity{device: uint64(dir.Dev), inode: dir.Ino, name: filepath.Base(path)} //nolint:unconvert // Dev is narrower on darwin
	if _, taken := held.LoadOrStore(id, true); taken {
		return nil, &fs.PathError{Op: "lock", Path: path, Err: ErrBusy}
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		held.Delete(id)
		return nil, err
	}
	if err := lock(file); err != nil {
		file.Close()
		held.Delete(id)
		return nil, &fs.PathError{Op: "lock", Path: path, Err: err}
	}
	// The note tells people who holds the lock. A failure to write it is ignored, because a full
	// disk must not keep out the command that would free space.
	host, _ := os.Hostname()
	fmt.Fprintf(file, "%d\n%s\n%s\n\n", os.Getpid(), host, time.Now().UTC().Format("20060102T150405Z"))
	return &Lock{file, id}, nil
}

func lock(file *os.File) error {
	err := unix.FcntlFlock(file.Fd(), unix.F_SETLK, &unix.Flock_t{Type: unix.F_WRLCK})
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return ErrBusy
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
	_ = l.file.Truncate(0)
	l.file.Close()
	held.Delete(l.id)
}

// Remove deletes the file and gives the lock up.
func (l *Lock) Remove() {
	_ = os.Remove(l.file.Name())
	l.Release()
}
