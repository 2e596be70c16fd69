package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
)

// What survives a power cut depends on the order of the system calls in this file. The stores make
// them through here, so that tests can watch that order, and make any one of them fail.

// Op is a kind of system call.
type Op string

// The kinds.
const (
	OpSync     Op = "sync"
	OpSyncAll  Op = "sync all"
	OpRename   Op = "rename"
	OpLink     Op = "link"
	OpExchange Op = "exchange"
)

// Call is a system call that is about to be made.
type Call struct {
	Op   Op
	Path string
	To   string // the second name of a rename, link or exchange
}

var observer atomic.Pointer[func(Call) error]

// Observe has every call of this process shown to see, until stop is called. If see returns an
// error, the call is not made and fails with that error. It is for tests, one at a time.
func Observe(see func(Call) error) (stop func()) {
	observer.Store(&see)
	return func() { observer.Store(nil) }
}

func (c Call) do(systemCall func() error) error {
	if see := observer.Load(); see != nil {
		if err := (*see)(c); err != nil {
			return err
		}
	}
	return systemCall()
}

// Sync makes the content of an open file, or the names in an open folder, durable.
func Sync(file *os.File) error { return Call{Op: OpSync, Path: file.Name()}.do(file.Sync) }

// SyncDir makes the names in a folder durable. Given a file, it makes the content durable.
func SyncDir(dir string) error {
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(Sync(d), d.Close())
}

// SyncAll makes everything written so far below dir durable. See also [SyncsFileSystem].
func SyncAll(dir string) error {
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	err = Call{Op: OpSyncAll, Path: dir}.do(func() error { return syncAll(d) })
	return errors.Join(err, d.Close())
}

// Rename is [os.Rename]. The new name is durable once its folder is synced.
func Rename(from, to string) error {
	return Call{OpRename, from, to}.do(func() error { return os.Rename(from, to) })
}

// Link is [os.Link], which unlike a rename fails if the new name is taken.
func Link(from, to string) error {
	return Call{OpLink, from, to}.do(func() error { return os.Link(from, to) })
}

// Exchange swaps two names in one step. Not every system or file system can.
func Exchange(a, b string) error {
	return Call{OpExchange, a, b}.do(func() error { return exchange(a, b) })
}

// MakeDirs durably makes a folder and its missing parents.
func MakeDirs(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(dir)
	if err := MakeDirs(parent); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o777); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return SyncDir(parent)
}
