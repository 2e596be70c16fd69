package outline

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/repo"
)

const (
	cacheFolder = "sources"
	cacheFormat = "4" // part of each cache key
)

// cached is a file of the cache. It starts with a checksum, so that one which is damaged or half
// written is only a miss. The zero value holds nothing.
type cached struct {
	path string
	key  [sha256.Size]byte
}

func cacheEntry(dir string, e repo.Entry, what string) cached {
	if dir == "" || e.ManifestHash == "" {
		return cached{}
	}
	key := sha256.Sum256([]byte(strings.Join([]string{cacheFormat, e.FMRI.String(), e.ManifestHash, what}, " ")))
	return cached{filepath.Join(dir, cacheFolder, hex.EncodeToString(key[:16])), key}
}

func (c cached) checksum(data []byte) []byte {
	return fmt.Appendf(nil, "%x", sha256.Sum256(slices.Concat(c.key[:], data)))
}

func (c cached) read() ([]byte, bool) {
	content, _ := os.ReadFile(c.path)
	sum, data, _ := bytes.Cut(content, []byte("\n"))
	return data, bytes.Equal(sum, c.checksum(data))
}

func (c cached) write(data []byte) {
	if c.path != "" && os.MkdirAll(filepath.Dir(c.path), 0o755) == nil {
		_ = os.WriteFile(c.path, slices.Concat(c.checksum(data), []byte("\n"), data), 0o644) // it only saves time
	}
}
