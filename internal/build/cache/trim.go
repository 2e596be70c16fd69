package cache

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// The cache keeps to folders of its own, since $PKGBUILD_CACHE may name one with other things in it.
const (
	filesDir   = "file-hashes"
	sourcesDir = "sources" // that of package outline
)

// Whenever a build adds to the cache, what exceeds these goes, least recently used first.
const (
	maxAge   = 30 * 24 * time.Hour
	maxBytes = 1 << 30
)

// Usage is the size of a cache.
type Usage struct {
	Dir   string `json:"dir"`
	Files int    `json:"files"`
	Bytes int64  `json:"bytes"`
}

type cachedFile struct {
	path string
	fs.FileInfo
}

func list(root string) (files []cachedFile) {
	for _, dir := range []string{filesDir, sourcesDir} {
		_ = filepath.WalkDir(filepath.Join(root, dir), func(path string, d fs.DirEntry, err error) error {
			if err == nil && !d.IsDir() {
				if info, err := d.Info(); err == nil {
					files = append(files, cachedFile{path, info})
				}
			}
			return nil
		})
	}
	return files
}

// Measure returns the size of the cache in root.
func Measure(root string) Usage {
	u := Usage{Dir: root}
	for _, f := range list(root) {
		u.Files++
		u.Bytes += f.Size()
	}
	return u
}

// Clean empties the cache in root.
func Clean(root string) error {
	return errors.Join(os.RemoveAll(filepath.Join(root, filesDir)), os.RemoveAll(filepath.Join(root, sourcesDir)))
}

func trim(root string, now time.Time, room int64) {
	files := list(root)
	slices.SortFunc(files, func(a, b cachedFile) int { return b.ModTime().Compare(a.ModTime()) })
	for _, f := range files {
		room -= f.Size()
		if room < 0 || now.Sub(f.ModTime()) > maxAge {
			_ = os.Remove(f.path)
		}
	}
}
