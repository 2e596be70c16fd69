package repo

import (
	"errors"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/diskspace"
	"pkgbuild/internal/base/scratch"
)

// OnStep calls step before each change that a reader could see. An error makes the change fail.
func (r *Repository) OnStep(step func(name string) error) { r.step = step }

// WithoutExchange makes the test run as on a system that cannot swap two folders.
func WithoutExchange(t *testing.T) {
	exchange = func(_, _ string) error { return errors.ErrUnsupported }
	t.Cleanup(func() { exchange = atomicfile.Exchange })
}

var NewContentReader = newContentReader

// InALowerLayer makes the test run as on overlayfs, where the folders that are there at the start cannot
// be renamed. It knows them by their names.
func InALowerLayer(t *testing.T) {
	t.Cleanup(atomicfile.Observe(func(c atomicfile.Call) error {
		moved := map[atomicfile.Op]string{atomicfile.OpRename: c.Path, atomicfile.OpExchange: c.To}[c.Op]
		if isDir(moved) && !strings.Contains(moved, scratch.Prefix) {
			return syscall.EXDEV
		}
		return nil
	}))
}

// OnSeveralDisks makes the test run as if file/, pkg/ and catalog/ of each publisher were mount points.
func OnSeveralDisks(t *testing.T) {
	mountPoint := regexp.MustCompile(`^.*/publisher/[^/]+/(file|pkg|catalog)(/|$)`)
	mountOf := func(dir string) string { return mountPoint.FindString(dir + "/") }
	sameMount = func(a, b string) bool { return mountOf(a) == mountOf(b) }
	t.Cleanup(func() { sameMount = atomicfile.SameMount })
	t.Cleanup(atomicfile.Observe(func(c atomicfile.Call) error {
		if c.To != "" && !sameMount(filepath.Dir(c.Path), filepath.Dir(c.To)) {
			return syscall.EXDEV
		}
		return nil
	}))
}

// WithAvailableBytes makes every disk seem to have that much room.
func WithAvailableBytes(t *testing.T, n int64) {
	availableBytes = func(string) (int64, error) { return n, nil }
	t.Cleanup(func() { availableBytes = diskspace.Available })
}
