package payloadfile

import (
	"math"
	"strconv"
	"strings"

	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

// The prefixes of the values of pkg.content-hash that describe the content and the gzip file.
const (
	ContentHashPrefix = "file:sha512t_256:"
	GzipHashPrefix    = "gzip:sha512t_256:"
)

// maxExcess is how far content is followed beyond its pkg.size, which may only be out of date.
const maxExcess = 64 << 20

// Claim is what an action says of one payload.
type Claim struct {
	Digest string // its name, which should be the SHA-1 of its content
	Size   int64  // of its content, or -1 if the action does not say
	SHA512 string // of its content, or ""
	Stored Sums   // of its gzip file; what the action does not say is zero
}

// ClaimOf returns what an action says of its own payload.
func ClaimOf(a *manifest.Action) Claim {
	c := Claim{Digest: a.Payload, Size: -1}
	for _, attr := range a.Attributes() {
		for _, value := range attr.Values {
			c.note(attr.Name, value)
		}
	}
	return c
}

// note takes in one value of an attribute. Of several values for an attribute that has only one, the first counts.
func (c *Claim) note(name, value string) {
	switch {
	case name == "chash" && c.Stored.SHA1 == "":
		c.Stored.SHA1 = value
	case name == "pkg.csize" && c.Stored.Size == 0:
		c.Stored.Size, _ = strconv.ParseInt(value, 10, 64)
	case name == "pkg.size" && c.Size < 0:
		if size, err := strconv.ParseInt(value, 10, 64); err == nil && size >= 0 {
			c.Size = size
		}
	case name == "pkg.content-hash":
		if sum, ok := strings.CutPrefix(value, ContentHashPrefix); ok {
			c.SHA512 = sum
		}
		if sum, ok := strings.CutPrefix(value, GzipHashPrefix); ok {
			c.Stored.SHA512 = sum
		}
	}
}

// Claims returns what an action says of each payload that it needs. For a signature those are the
// signer's certificate and then the chain. It fails if one of them is not named by a digest.
func Claims(a *manifest.Action) ([]Claim, error) {
	var claims []Claim
	switch {
	case a.Type == manifest.Signature:
		claims = certificateClaims(a)
	case a.Payload != "":
		claims = []Claim{ClaimOf(a)}
	}
	for _, c := range claims {
		if err := CheckDigest(c.Digest); err != nil {
			return nil, err
		}
	}
	return claims, nil
}

// certificateClaims leaves out the size and hash of the content, since a certificate is checked by its name.
func certificateClaims(a *manifest.Action) []Claim {
	var claims []Claim
	if a.Payload != "" {
		claims = append(claims, Claim{Digest: a.Payload, Size: -1, Stored: ClaimOf(a).Stored})
	}
	chain := strings.Fields(a.Get("chain"))
	// These attributes have a word for each certificate of the chain, unless they are absent or too short.
	column := func(name string) []string {
		words := make([]string, len(chain))
		copy(words, strings.Fields(a.Get(name)))
		return words
	}
	sha1s := column("chain.chashes")
	sha512s := column("pkg.chain.chashes.sha512t_256")
	sizes := column("chain.csizes")
	for i, digest := range chain {
		size, _ := strconv.ParseInt(sizes[i], 10, 64)
		claims = append(claims, Claim{Digest: digest, Size: -1, Stored: Sums{Size: size, SHA1: sha1s[i], SHA512: sha512s[i]}})
	}
	return claims
}

// Limit returns the most content that is worth inflating to judge the claim.
func (c Claim) Limit() int64 {
	if c.Size < 0 {
		return layout.MaxUnsized
	}
	return min(c.Size, math.MaxInt64/2) + maxExcess
}

// Fault is a way in which a payload is not what is claimed. It completes a sentence about the payload.
type Fault string

// The faults, worst first.
const (
	Broken       Fault = "is not whole gzip data"
	WrongContent Fault = "holds content with another hash"
	ManyMembers  Fault = "has several gzip members, and pkg reads only the first"
	OtherGzip    Fault = "is not the gzip file that chash and pkg.csize describe"
	WrongName    Fault = "is not named by its SHA-1"
	WrongSize    Fault = "does not have the length that pkg.size gives"
)

// Faults compares a payload with the claim, and returns what is wrong with it, worst first.
func (c Claim) Faults(actual Description) []Fault {
	if fault := c.ContentFault(actual); fault != "" {
		return []Fault{fault}
	}
	var faults []Fault
	if actual.Members > 1 {
		faults = append(faults, ManyMembers)
	}
	if !c.Stored.Describes(actual.Stored) {
		faults = append(faults, OtherGzip)
	}
	if c.Digest != actual.Content.SHA1 {
		faults = append(faults, WrongName)
	}
	if c.Size >= 0 && c.Size != actual.Content.Size {
		faults = append(faults, WrongSize)
	}
	return faults
}

// ContentFault returns [Broken] or [WrongContent] if the payload lacks the content, and otherwise "".
func (c Claim) ContentFault(actual Description) Fault {
	switch {
	case actual.Broken:
		return Broken
	case !c.matches(actual.Content):
		return WrongContent
	}
	return ""
}

// matches goes by the SHA-1 only where there is no better hash, as pkg does.
func (c Claim) matches(content Sums) bool {
	if c.SHA512 != "" {
		return c.SHA512 == content.SHA512
	}
	return c.Digest == content.SHA1
}
