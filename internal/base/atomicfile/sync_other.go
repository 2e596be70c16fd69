//go:build !linux

package atomicfile

import "os"

// SyncsFileSystem says that [SyncAll] takes one system call, and covers the whole file system. Here it
// cannot: by the manuals of macOS and illumos, sync(2) may return before the data is written.
const SyncsFileSystem = false

func syncAll(dir *os.File) error { return syncTree(dir.Name()) }
