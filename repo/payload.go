package repo

import (
	"strconv"
	"strings"

	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/manifest"
)

// Digest names a payload: the SHA-1 of its uncompressed bytes, in lower-case hex.
type Digest string

// ParseDigest checks that s is a digest, and so is safe in a file name or URL.
func ParseDigest(s string) (Digest, error) {
	if err := payloadfile.CheckDigest(s); err != nil {
		return "", err
	}
	return Digest(s), nil
}

// Stored describes the gzip file in which a payload is kept.
type Stored struct {
	Size   int64  // pkg.csize
	SHA1   string // chash
	SHA512 string // SHA-512/256, the gzip: value of pkg.content-hash
}

// StoredOf returns what an action claims about its gzip file. Fields that it lacks are zero.
func StoredOf(a *manifest.Action) Stored { return Stored(payloadfile.ClaimOf(a).Stored) }

// Describes reports whether each field that s has is true of the actual file.
func (s Stored) Describes(actual Stored) bool {
	return payloadfile.Sums(s).Describes(payloadfile.Sums(actual))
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
	a.Set("pkg.content-hash", append(hashes, payloadfile.GzipHashPrefix+s.SHA512)...)
	a.Set("pkg.csize", strconv.FormatInt(s.Size, 10))
}

// StoredHasher describes the gzip file that is written to it.
type StoredHasher struct{ hasher payloadfile.Hasher }

// NewStoredHasher returns a hasher that has seen nothing.
func NewStoredHasher() *StoredHasher { return &StoredHasher{*payloadfile.NewHasher()} }

func (h *StoredHasher) Write(p []byte) (int, error) { return h.hasher.Write(p) }

// Stored returns the description of what was written.
func (h *StoredHasher) Stored() Stored { return Stored(h.hasher.Sums()) }
