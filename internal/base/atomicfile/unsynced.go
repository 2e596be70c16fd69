package atomicfile

import (
	"bytes"
	"errors"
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
		perm = info.Mode().Perm()
		if !info.Mode().IsRegular() {
			return WriteAll(nil, out)
		}
		// Renaming over a file makes some file systems flush. A new time is enough for make.
		if info.Size() == int64(len(data)) && holds(path, data) && os.Chtimes(path, time.Time{}, time.Now()) == nil {
			return nil
		}
	}
	f, err := Create(path, perm)
	if err != nil {
		return failed(out, err)
	}
	_, err = f.Write(data)
	err = errors.Join(err, f.Close())
	if err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		f.Abort()
		return failed(out, err)
	}
	return nil
}

func holds(path string, data []byte) bool {
	old, err := os.ReadFile(path)
	return err == nil && bytes.Equal(old, data)
}
