package check

import (
	"strings"
	"unicode"

	"github.com/agext/levenshtein"
)

// isTypo reports whether a name is probably a mistyped form of the right one. Of a dotted name, only what
// follows the shared components is compared. The shorter that is, the fewer changes count as a typo.
func isTypo(name, right string) bool {
	if name == right {
		return false
	}
	plain := strings.NewReplacer("_", "-").Replace
	name = plain(strings.ToLower(name))
	right = plain(strings.ToLower(right))
	for {
		first, rest, dotted := strings.Cut(right, ".")
		if !dotted || !strings.HasPrefix(name, first+".") {
			break
		}
		name = name[len(first)+1:]
		right = rest
	}
	// These are the least lengths at which a swap, one other change, and two other changes count.
	const forSwap, forOne, forTwo = 4, 5, 10
	switch distance := levenshtein.Distance(name, right, nil); {
	case distance == 0:
		return true
	case distance == 2 && len(right) >= forSwap && isTransposition(name, right):
		return true
	case len(right) < forOne:
		return false
	default:
		return distance == 1 || distance == 2 && len(right) >= forTwo
	}
}

func isTransposition(a, b string) bool {
	for i := range min(len(a), len(b)) - 1 {
		if a[i] != b[i] {
			return a[i] == b[i+1] && a[i+1] == b[i] && a[i+2:] == b[i+2:]
		}
	}
	return false
}

// differOnlyInDigits reports whether two names are probably two versions of one thing, and so no typo.
func differOnlyInDigits(a, b string) bool {
	withoutDigits := func(r rune) rune {
		if unicode.IsDigit(r) {
			return -1
		}
		return r
	}
	return strings.Map(withoutDigits, a) == strings.Map(withoutDigits, b)
}
