//go:build !linux

package atomicfile

import (
	"os"

	"golang.org/x/sys/unix"
)

func syncFileSystem(dir *os.File) error {
	unix.Sync() // This only starts the writes. The fsync below waits for the device.
	return dir.Sync()
}
