// Package disktest watches the syncs and renames that go through package atomicfile, and keeps a model
// of what a power cut would leave. In the model a file's content, and the names in a folder, survive only
// as they were when that file or folder, or the whole file system, was last synced.
//
// It watches the whole process, so a test that uses it must not run in parallel with others.
package disktest

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/scratch"
)

// Disk is the model of one folder and all below it.
type Disk struct {
	// Before, if set, is called before each rename, link or exchange that gives something a public name.
	Before func(call atomicfile.Call)

	t    testing.TB
	root string
	stop func()

	mu      sync.Mutex
	synced  map[uint64]string // by inode: what was there at the last sync
	log     []string
	syncs   int
	failing int
	noLinks bool
}

// ErrSync is the error of a sync that [Disk.FailSync] has picked.
var ErrSync = errors.New("the disk failed to sync")

// Watch starts a model in which all that is under root is durable. Until the test ends, or Stop, it
// fails the test if anything that is not durable is given a public name.
func Watch(t testing.TB, root string) *Disk {
	t.Helper()
	d := &Disk{t: t, root: root, synced: map[uint64]string{}}
	d.walk(root, d.markSynced)
	d.stop = atomicfile.Observe(d.see)
	t.Cleanup(d.stop)
	return d
}

// Stop ends the watching.
func (d *Disk) Stop() { d.stop() }

// FailSync makes the nth sync fail with [ErrSync]. The first is 1.
func (d *Disk) FailSync(n int) { d.failing = n }

// RefuseLinks makes the disk one that has no hard links.
func (d *Disk) RefuseLinks() { d.noLinks = true }

// Syncs returns how many syncs there have been.
func (d *Disk) Syncs() int { return d.syncs }

// Log returns the calls so far, such as "sync" and "rename a/b", with the public names that they gave.
// A run of syncs is one item.
func (d *Disk) Log() []string { return slices.Compact(slices.Clone(d.log)) }

func (d *Disk) see(call atomicfile.Call) error {
	if call.Op == atomicfile.OpSync || call.Op == atomicfile.OpSyncAll {
		return d.sync(call)
	}
	if call.Op == atomicfile.OpLink && d.noLinks {
		return errors.ErrUnsupported
	}
	if d.isPrivate(call.To) {
		return nil
	}
	if lost := d.Unsynced(call.Path); len(lost) > 0 {
		d.t.Errorf("%s to %s comes before the sync of %q", call.Op, d.relative(call.To), lost)
	}
	if d.Before != nil {
		d.Before(call)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.log = append(d.log, string(call.Op)+" "+d.relative(call.To))
	return nil
}

func (d *Disk) sync(call atomicfile.Call) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.syncs++
	if d.syncs == d.failing {
		return ErrSync
	}
	d.log = append(d.log, "sync")
	if call.Op == atomicfile.OpSyncAll {
		d.walk(d.root, d.markSynced)
	} else {
		d.markSynced(call.Path)
	}
	return nil
}

func (d *Disk) markSynced(path string) {
	inode, state := d.read(path)
	if _, known := d.synced[inode]; !known {
		// An open file keeps its inode number from being given to another.
		if file, err := os.Open(path); err == nil {
			d.t.Cleanup(func() { file.Close() })
		}
	}
	d.synced[inode] = state
}

// Unsynced returns the files and folders at or below path that a power cut could leave otherwise than
// they are now. Scratch files count only if path is itself one.
func (d *Disk) Unsynced(path string) []string {
	d.mu.Lock()
	defer d.mu.Unlock()
	var lost []string
	d.walk(path, func(name string) {
		if d.isPrivate(name) && !d.isPrivate(path) {
			return
		}
		if inode, state := d.read(name); state != d.synced[inode] {
			lost = append(lost, d.relative(name))
		}
	})
	return lost
}

// read returns the content of a file, or the names and inodes in a folder.
func (d *Disk) read(path string) (inode uint64, state string) {
	info, err := os.Lstat(path)
	if err != nil {
		return 0, ""
	}
	if !info.IsDir() {
		data, _ := os.ReadFile(path)
		return inodeOf(info), string(data)
	}
	entries, _ := os.ReadDir(path)
	var names strings.Builder
	for _, entry := range entries {
		if child, err := entry.Info(); err == nil && !isTransient(entry.Name()) {
			fmt.Fprintln(&names, entry.Name(), inodeOf(child))
		}
	}
	return inodeOf(info), names.String()
}

func inodeOf(info fs.FileInfo) uint64 { return info.Sys().(*syscall.Stat_t).Ino }

// walk leaves lock files alone, because closing one would release the lock.
func (d *Disk) walk(top string, visit func(path string)) {
	_ = filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !isLock(entry.Name()) {
			visit(path)
		}
		return nil
	})
}

func (d *Disk) relative(path string) string {
	name, _ := filepath.Rel(d.root, path)
	return name
}

// isPrivate reports whether a path is, or is inside, something that no reader looks at.
func (d *Disk) isPrivate(path string) bool {
	return slices.ContainsFunc(strings.Split(d.relative(path), "/"), isTransient)
}

func isLock(name string) bool {
	return name == "lock" || name == ".pkgbuild-lock" || name == scratch.Prefix+"settings"
}

// isTransient reports whether a name is that of a lock, a scratch folder or a file being written.
func isTransient(name string) bool {
	return isLock(name) || strings.HasPrefix(name, ".pkgbuild-") || strings.HasPrefix(name, ".") && strings.Contains(name, ".tmp")
}
