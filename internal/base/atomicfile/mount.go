package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// SameMount reports whether files can be renamed from one existing folder to another.
func SameMount(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA != nil || errB != nil {
		return true // Whatever is tried there reports the error.
	}
	return deviceOf(infoA) == deviceOf(infoB) && !errors.Is(syscall.Rename(filepath.Join(a, NoSuchName), filepath.Join(b, NoSuchName)), syscall.EXDEV)
}

// NoSuchName is a name that no file has. Linux renames nothing between two mounts, even of one device, and
// says so before it looks for the file. So renaming this name tells mounts apart, and changes nothing.
const NoSuchName = ".pkgbuild-scratch-absent"

func deviceOf(info fs.FileInfo) uint64 {
	return uint64(info.Sys().(*syscall.Stat_t).Dev) //nolint:unconvert // Dev is narrower on darwin
}
