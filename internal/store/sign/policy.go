package sign

import (
	"fmt"
	"slices"
)

// Policy says what a package's signatures must show. The zero value means [Verify].
type Policy string

// The policies, from the most lenient.
const (
	Ignore            Policy = "ignore"
	Verify            Policy = "verify"             // those present are valid
	RequireSignatures Policy = "require-signatures" // and one is by a certificate
	RequireNames      Policy = "require-names"      // and each required name is in a valid chain
)

// ParsePolicy checks the value of a signature-policy property.
func ParsePolicy(name string) (Policy, error) {
	if name == "" || Policy(name).rank() < 0 {
		return "", fmt.Errorf("unknown signature policy %q; use ignore, verify, require-signatures or require-names", name)
	}
	return Policy(name), nil
}

func (p Policy) rank() int {
	if p == "" {
		p = Verify
	}
	return slices.Index([]Policy{Ignore, Verify, RequireSignatures, RequireNames}, p)
}

// Stricter combines the policies of an image and a publisher.
func Stricter(a, b Policy) Policy {
	if b.rank() > a.rank() {
		return b
	}
	return a
}
