package atomicfile

import (
	"bytes"
	"io/fs"
	"os"
	"time"
)

// WriteUnsynced replaces a file as [WriteAll] does, but does not wait for the disk. It is for
// commands that write thousands of small files, which a build can make again.
func WriteUnsynced(path string, data []byte) error {
	out := Output{Path: path, Content: bytes.NewReader(data)}
	perm := fs.FileMode(0o644)
	if info, err := os.Lstat(path); err == nil {
		if !info.Mode().IsRegular() {
			return WriteAll(nil, out)
		}
		perm = info.Mode().Perm()
		// Renaming over a file makes some file systems flush, and a new time is enough for make.
		if info.Size() == int64(len(data)) && hasContent(path, data) {
			if err := os.Chtimes(path, time.Time{}, time.Now()); err == nil {
				return nil
			}
		}
	}
	f, err := Create(path, perm)
	if err != nil {
		return out.explain(err)
	}
	defer f.Abort()
	if _, err := f.Write(data); err != nil {
		return out.explain(err)
	}
	if err := f.Chmod(perm); err != nil {
		return out.explain(err)
	}
	if err := f.rename(); err != nil {
		return out.explain(err)
	}
	return nil
}

func hasContent(path string, data []byte) bool {
	old, err := os.ReadFile(path)
	return err == nil && bytes.Equal(old, data)
}
