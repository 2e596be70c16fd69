//go:build !linux

package atomicfile

import "golang.org/x/sys/unix"

// SyncAll makes everything written so far to the file system of dir durable, in one call.
func SyncAll(dir string) error {
	unix.Sync() // only starts the writes; the fsync below waits for the device
	return SyncDir(dir)
}
