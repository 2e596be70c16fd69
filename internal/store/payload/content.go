package payload

import (
	"crypto/sha1"
	"crypto/sha512"
	"encoding/hex"
	"hash"
	"strconv"

	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Content is what a manifest says of a payload's uncompressed bytes.
type Content struct {
	Digest repo.Digest
	SHA512 string // SHA-512/256
	Size   int64
	ELF    *ELF   // nil for other content
	BadELF string // why content that starts as an ELF file is not one
}

// ELF describes an object file. The hashes cover its sections, except those that differ with each build.
type ELF struct {
	Arch, Bits   string
	SHA1, SHA512 string
}

// Apply makes a file or license action describe the content, whatever it said before.
func (c *Content) Apply(a *manifest.Action) {
	a.DeleteFunc(func(name string) bool {
		return name == "elfarch" || name == "elfbits" || name == "elfhash" || name == "chash" || name == "pkg.csize"
	})
	a.Payload = string(c.Digest)
	var hashes []string
	if e := c.ELF; e != nil {
		a.Set("elfarch", e.Arch)
		a.Set("elfbits", e.Bits)
		a.Set("elfhash", e.SHA1)
		hashes = []string{"gelf:sha512t_256:" + e.SHA512, "gelf.unsigned:sha512t_256:" + e.SHA512}
	}
	a.Grow(2)
	a.Set("pkg.content-hash", append(hashes, payloadfile.ContentHashPrefix+c.SHA512)...)
	a.Set("pkg.size", strconv.FormatInt(c.Size, 10))
}

// hashPair takes the two hashes that IPS records of everything.
type hashPair struct{ sha1, sha512 hash.Hash }

func newHashPair() hashPair { return hashPair{sha1.New(), sha512.New512_256()} }

func (h hashPair) Write(p []byte) (int, error) {
	h.sha1.Write(p)
	return h.sha512.Write(p)
}

func (h hashPair) sums() (sha1, sha512 string) {
	return hex.EncodeToString(h.sha1.Sum(nil)), hex.EncodeToString(h.sha512.Sum(nil))
}

func (h hashPair) content(size int64) Content {
	digest, sum := h.sums()
	return Content{Digest: repo.Digest(digest), SHA512: sum, Size: size}
}
