package atomicfile

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// SyncAll makes everything written so far to the file system of dir durable, in one call.
func SyncAll(dir string) error {
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(os.NewSyscallError("syncfs", unix.Syncfs(int(d.Fd()))), d.Close())
}
