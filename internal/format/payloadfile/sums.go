// Package payloadfile reads the gzip file in which a payload is stored, and checks it against what
// an action claims of it.
//
// [Inspect] describes a whole file, and [Claim.Faults] judges that description. [Open] streams the
// content to someone who installs it. All inflating is bounded, and a failure to read is never
// taken for damage. Package payload makes these files.
package payloadfile

import (
	"crypto/sha1"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"strings"

	"pkgbuild/internal/base/scratch"
)

// Sums are the length and the two hashes that IPS records of a payload's content, and of its gzip file.
type Sums struct {
	Size   int64
	SHA1   string
	SHA512 string // SHA-512/256
}

// Describes reports whether each field of s that is not zero is true of the actual bytes.
func (s Sums) Describes(actual Sums) bool {
	return (s.Size == 0 || s.Size == actual.Size) &&
		(s.SHA1 == "" || s.SHA1 == actual.SHA1) &&
		(s.SHA512 == "" || s.SHA512 == actual.SHA512)
}

// Hasher takes the sums of what is written to it.
type Hasher struct {
	size         int64
	sha1, sha512 hash.Hash
}

// NewHasher returns a hasher that has seen nothing.
func NewHasher() *Hasher { return &Hasher{sha1: sha1.New(), sha512: sha512.New512_256()} }

func (h *Hasher) Write(p []byte) (int, error) {
	h.size += int64(len(p))
	h.sha1.Write(p)
	return h.sha512.Write(p)
}

// Sums describes what was written.
func (h *Hasher) Sums() Sums {
	return Sums{Size: h.size, SHA1: hexSum(h.sha1), SHA512: hexSum(h.sha512)}
}

func hexSum(h hash.Hash) string { return hex.EncodeToString(h.Sum(nil)) }

// Sum reads r to its end, and describes its bytes as they are.
func Sum(r io.Reader) (Sums, error) {
	h := NewHasher()
	if _, err := scratch.Copy(h, r); err != nil {
		return Sums{}, err
	}
	return h.Sums(), nil
}

// CheckDigest says why s cannot name a payload. A digest is safe in a file name or a URL.
func CheckDigest(s string) error {
	if len(s) != 2*sha1.Size || strings.Trim(s, "0123456789abcdef") != "" {
		return fmt.Errorf("%.60q is not a payload hash (40 lower-case hex digits)", s)
	}
	return nil
}
