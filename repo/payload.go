package repo

import (
	"crypto/sha1"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"hash"
	"strconv"
	"strings"

	"pkgbuild/manifest"
)

// Digest names a payload: the SHA-1 of its uncompressed bytes, in lower-case hex.
type Digest string

// ParseDigest checks that s is a digest, and so is safe in a file name or URL.
func ParseDigest(s string) (Digest, error) {
	if len(s) != 2*sha1.Size || strings.Trim(s, "0123456789abcdef") != "" {
		return "", fmt.Errorf("%.60q is not a payload hash (40 lower-case hex digits)", s)
	}
	return Digest(s), nil
}

// Stored describes the gzip file in which a payload is kept.
type Stored struct {
	Size   int64  // pkg.csize
	SHA1   string // chash
	SHA512 string // SHA-512/256, the gzip: value of pkg.content-hash
}

const gzipHashPrefix = "gzip:sha512t_256:"

// StoredOf returns what an action claims about its gzip file. Fields that it lacks are zero.
func StoredOf(a *manifest.Action) Stored {
	s := Stored{SHA1: a.Get("chash")}
	s.Size, _ = strconv.ParseInt(a.Get("pkg.csize"), 10, 64)
	for _, value := range a.Values("pkg.content-hash") {
		if sum, ok := strings.CutPrefix(value, gzipHashPrefix); ok {
			s.SHA512 = sum
		}
	}
	return s
}

// Describes reports whether each field that s has is true of the actual file.
func (s Stored) Describes(actual Stored) bool {
	return (s.Size == 0 || s.Size == actual.Size) && (s.SHA1 == "" || s.SHA1 == actual.SHA1) &&
		(s.SHA512 == "" || s.SHA512 == actual.SHA512)
}

// Apply makes the action describe this gzip file. The zero Stored takes
// away all that the action says of compression.
func (s Stored) Apply(a *manifest.Action) {
	var hashes []string
	for _, value := range a.Values("pkg.content-hash") {
		if !strings.HasPrefix(value, "gzip:") {
			hashes = append(hashes, value)
		}
	}
	if s == (Stored{}) {
		a.Delete("chash")
		a.Set("pkg.content-hash", hashes...)
		a.Delete("pkg.csize")
		return
	}
	a.Set("chash", s.SHA1)
	a.Set("pkg.content-hash", append(hashes, gzipHashPrefix+s.SHA512)...)
	a.Set("pkg.csize", strconv.FormatInt(s.Size, 10))
}

// StoredHasher describes the gzip file that is written to it.
type StoredHasher struct {
	size         int64
	sha1, sha512 hash.Hash
}

// NewStoredHasher returns a hasher that has seen nothing.
func NewStoredHasher() *StoredHasher {
	return &StoredHasher{sha1: sha1.New(), sha512: sha512.New512_256()}
}

func (h *StoredHasher) Write(p []byte) (int, error) {
	h.size += int64(len(p))
	h.sha1.Write(p)
	return h.sha512.Write(p)
}

// Stored returns the description of what was written.
func (h *StoredHasher) Stored() Stored {
	return Stored{Size: h.size, SHA1: hex.EncodeToString(h.sha1.Sum(nil)), SHA512: hex.EncodeToString(h.sha512.Sum(nil))}
}
