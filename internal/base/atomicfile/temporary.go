package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"pkgbuild/internal/base/filelock"
)

// maxWriters is how many may write one file at once and still have their leftovers removed.
const maxWriters = 8

// temporary is a file on its way to its name. It is locked while its writer lives, and its name can be
// foreseen, so that the next writer finds what a killed one left without listing the folder.
type temporary struct {
	file  *os.File
	close func() error
}

func newTemporary(final string) (*temporary, error) {
	dir := filepath.Dir(final)
	prefix := "." + filepath.Base(final) + ".tmp"
	for n := range maxWriters {
		path := filepath.Join(dir, prefix+strconv.Itoa(n))
		lock, err := createLocked(path)
		if errors.Is(err, fs.ErrExist) {
			removeAbandoned(path)
			lock, err = createLocked(path)
		}
		if err == nil {
			return &temporary{lock.File, lock.Close}, nil
		}
		if errors.Is(err, fs.ErrExist) || errors.Is(err, filelock.ErrBusy) {
			continue
		}
		if failure, ok := errors.AsType[*fs.PathError](err); ok && failure.Op == "lock" {
			_ = os.Remove(path) // It was made, but the file system has no locks.
		}
		break
	}
	file, err := os.CreateTemp(dir, prefix+"-*")
	if err != nil {
		return nil, err
	}
	return &temporary{file, file.Close}, nil
}

func createLocked(path string) (*filelock.Lock, error) {
	return filelock.Open(path, os.O_CREATE|os.O_EXCL, 0o600)
}

func removeAbandoned(path string) {
	lock, err := filelock.Open(path, syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if err != nil {
		return // its writer is alive, or it is another user's
	}
	_ = os.Remove(path)
	_ = lock.Close()
}
