package atomicfile

import (
	"os"

	"golang.org/x/sys/unix"
)

// SyncsFileSystem says that [SyncAll] takes one system call, and covers the whole file system.
const SyncsFileSystem = true

func syncAll(dir *os.File) error { return os.NewSyscallError("syncfs", unix.Syncfs(int(dir.Fd()))) }
