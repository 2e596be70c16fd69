package wording

import (
	"fmt"
	"strings"

	"github.com/agext/levenshtein"
)

// Closest returns the candidate nearest to word, if one is near enough to be a typing mistake.
func Closest[S ~string](word string, candidates []S) (S, bool) {
	var best S
	limit := min(3, len(word)/3+1)
	bestDistance := limit + 1
	for _, c := range candidates {
		if len(word) > len(c)+limit {
			continue // also keeps a huge word from costing anything
		}
		d := levenshtein.Distance(strings.ToLower(word), strings.ToLower(string(c)), nil)
		if d < bestDistance || d == bestDistance && c < best {
			best = c
			bestDistance = d
		}
	}
	return best, bestDistance <= limit
}

// Hint returns `Did you mean "x"?`, or else the fallback.
func Hint[S ~string](word string, candidates []S, fallback string) string {
	if near, ok := Closest(word, candidates); ok {
		return fmt.Sprintf("Did you mean %q?", near)
	}
	return fallback
}
