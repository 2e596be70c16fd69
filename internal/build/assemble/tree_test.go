package assemble

import (
	"slices"
	"strings"
	"testing"

	"github.com/bmatcuk/doublestar/v4"
	"pgregory.net/rapid"

	"pkgbuild/internal/store/bundle"
)

func TestCandidatesHoldEveryMatch(t *testing.T) {
	joined := func(parts ...string) *rapid.Generator[string] {
		return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(parts), 1, 4), func(parts []string) string { return strings.Join(parts, "/") })
	}
	paths := rapid.SliceOfN(joined("a", "b", "ab", "a-b"), 1, 30)
	globs := joined("a", "b", "ab", "*", "**", "**", "a*", "?b", "{a,a/b}", "[a/b]")
	for seed := range 1000 {
		var entries []*bundle.Entry
		for _, name := range paths.Example(seed) {
			entries = append(entries, &bundle.Entry{Path: name})
		}
		source, glob := newTree(entries), globs.Example(seed)
		matches := func(among []*bundle.Entry) (names []string) {
			for _, e := range among {
				if doublestar.MatchUnvalidated(glob, e.Path) {
					names = append(names, e.Path)
				}
			}
			return names
		}
		if got, want := matches(source.candidates(glob)), matches(source.entries); !slices.Equal(got, want) {
			t.Fatalf("%s: got %q, want %q", glob, got, want)
		}
	}
}
