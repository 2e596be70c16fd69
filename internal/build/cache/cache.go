// Package cache remembers what files contain, so that a build need not read them again.
//
// It maps a file's stamp to its hashes and facts, and holds nothing else: recipes, transforms and
// sources are evaluated in every build. A cache may be deleted or damaged at any moment without
// changing a result, so nothing here fails a build.
package cache

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"pkgbuild/depend"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/store/payload"
)

// Entry is what a read of one file found.
type Entry struct {
	Stamp   payload.Stamp
	Content payload.Content
	Facts   *depend.Facts
}

// Cache is the entries of one project. The nil Cache knows nothing and keeps nothing.
type Cache struct {
	root, file string
	old, kept  map[string]*Entry
	added      bool
}

// Two writes within one tick of the file system's clock leave the same stamp, so a stamp counts
// only if it was this old when the file was read. Coarse stamps may have 2 s ticks.
const (
	settledFine   = 100 * time.Millisecond
	settledCoarse = 3 * time.Second
)

// Dir returns where caches are kept: $PKGBUILD_CACHE, else in the user's cache folder, else "".
func Dir(getenv func(string) string) string {
	if dir := getenv("PKGBUILD_CACHE"); dir != "" {
		return dir
	}
	if dir, err := os.UserCacheDir(); err == nil {
		return filepath.Join(dir, "pkgbuild")
	}
	return ""
}

// Open returns the cache of the project in projectDir, or nil if root is "".
func Open(root, projectDir string) *Cache {
	project, err := filepath.Abs(projectDir)
	if root == "" || err != nil {
		return nil
	}
	id := sha256.Sum256([]byte(project))
	c := &Cache{root: root, file: filepath.Join(root, filesDir, hex.EncodeToString(id[:16]))}
	data, _ := os.ReadFile(c.file)
	if len(data) > sha256.Size && bytes.Equal(data[:sha256.Size], seal(data[sha256.Size:])) {
		c.old = decode(data[sha256.Size:])
	}
	c.kept = make(map[string]*Entry, len(c.old))
	return c
}

// seal detects damage, and ties the entries to this very program, since another may scan differently.
func seal(body []byte) []byte {
	h := sha256.New()
	if self, err := os.Executable(); err == nil {
		if info, err := os.Stat(self); err == nil {
			fmt.Fprintln(h, info.Size(), info.ModTime().UnixNano())
		}
	}
	h.Write(body)
	return h.Sum(nil)
}

// Get returns the entry of a file on disk, if that has not changed since.
func (c *Cache) Get(f *payload.File) *Entry {
	if c == nil || f.Data != nil {
		return nil
	}
	e := c.old[f.Name]
	if e == nil || e.Stamp != f.Stamp {
		return nil
	}
	c.kept[f.Name] = e
	return e
}

// Put keeps the entry of a file on disk that was read no earlier than readAt, unless its stamp is fresh or
// may be made up.
func (c *Cache) Put(f *payload.File, e *Entry, readAt time.Time) {
	if c == nil || f.Data != nil {
		return
	}
	// A file system image (squashfs, EROFS, ISO 9660, or any other that a tool has filled) has the times
	// that its maker chose, which are whole seconds. The next image may have the same ones, and the same
	// inodes, for other content. A kernel's own change times are almost never whole.
	if e.Stamp.Changed%int64(time.Second) == 0 {
		return
	}
	age := settledFine
	if e.Stamp.Changed%int64(10*time.Millisecond) == 0 {
		age = settledCoarse
	}
	if readAt.Sub(time.Unix(0, max(e.Stamp.Modified, e.Stamp.Changed))) > age {
		c.kept[f.Name] = e
		c.added = true
	}
}

// Save stores the entries that were used or put, and forgets the rest.
func (c *Cache) Save() {
	if c == nil {
		return
	}
	if !c.added && len(c.kept) == len(c.old) {
		now := time.Now()
		_ = os.Chtimes(c.file, now, now) // trimming goes by last use
		return
	}
	body, err := encode(c.kept)
	if err != nil || os.MkdirAll(filepath.Dir(c.file), 0o700) != nil {
		return
	}
	_ = atomicfile.WriteUnsynced(c.file, append(seal(body), body...)) // A file torn by a crash fails its seal.
	trim(c.root, time.Now(), maxBytes)
}
