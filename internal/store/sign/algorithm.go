// Package sign makes and checks the signature actions of IPS packages.
//
// A [Signer] is deterministic: the same key and manifest give the same action. A [Verifier]
// accepts the certificate chains that the pkg client accepts, which are not those of
// [crypto/x509.Certificate.Verify]. [Sign] and [Packages] put what a signer makes into a
// repository. No error or printed value holds any part of a private key.
package sign

import (
	"crypto"
	_ "crypto/sha256" // for crypto.Hash.New
	_ "crypto/sha512" // likewise
	"strings"
)

// algorithm is the algorithm attribute of a signature action.
type algorithm string

// Algorithms returns the algorithms that can sign and be checked.
func Algorithms() []string {
	return []string{"rsa-sha256", "rsa-sha384", "rsa-sha512", "sha256", "sha384", "sha512"}
}

func (a algorithm) usesKey() bool { return strings.HasPrefix(string(a), "rsa-") }

// hash returns 0 for an unknown algorithm.
func (a algorithm) hash() crypto.Hash {
	switch strings.TrimPrefix(string(a), "rsa-") {
	case "sha256":
		return crypto.SHA256
	case "sha384":
		return crypto.SHA384
	case "sha512":
		return crypto.SHA512
	}
	return 0
}

func sum(h crypto.Hash, data []byte) []byte {
	state := h.New()
	state.Write(data)
	return state.Sum(nil)
}
