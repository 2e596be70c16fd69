// Package query answers questions about the catalogs of sources: which packages patterns mean,
// and how two catalogs differ. It prints the answers in the formats of pkgrepo, and changes nothing.
package query

import (
	"fmt"
	"path"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// ParsePatterns parses the operands of a command, and reports each that is wrong.
func ParsePatterns(operands []string) (patterns []manifest.Pattern, _ error) {
	var problems diag.List
	for _, operand := range operands {
		p, err := manifest.ParsePattern(operand)
		problems.Add(err)
		patterns = append(patterns, p)
	}
	return patterns, problems.Err()
}

// Only returns the part of a catalog that belongs to the given publishers.
func Only(c *repo.Catalog, publishers []string) *repo.Catalog {
	return &repo.Catalog{
		Default:    c.Default,
		Publishers: slices.DeleteFunc(slices.Clone(c.Publishers), func(p repo.Publisher) bool { return !slices.Contains(publishers, p.Name) }),
		Entries:    slices.DeleteFunc(slices.Clone(c.Entries), func(e repo.Entry) bool { return !slices.Contains(publishers, e.FMRI.Publisher) }),
	}
}

// Listing returns what the patterns match, or without patterns everything, with the newest version of
// each package first.
func Listing(c *repo.Catalog, patterns []manifest.Pattern) (matched []repo.Entry, unmatched []manifest.Pattern) {
	matched = slices.Clone(c.Entries)
	if len(patterns) > 0 {
		matched, unmatched = c.Match(patterns...)
	}
	for _, versions := range runs(matched, manifest.FMRI.SamePackage) {
		slices.Reverse(versions)
	}
	return matched, unmatched
}

// runs cuts entries into the stretches whose FMRIs belong together. They share the entries' memory.
func runs(entries []repo.Entry, together func(a, b manifest.FMRI) bool) [][]repo.Entry {
	var all [][]repo.Entry
	for len(entries) > 0 {
		n := 1
		for n < len(entries) && together(entries[0].FMRI, entries[n].FMRI) {
			n++
		}
		all = append(all, entries[:n:n])
		entries = entries[n:]
	}
	return all
}

// MatchExactly is [repo.Catalog.Match] for commands that act on the result. It refuses a pattern
// without wildcards that could mean several packages of one publisher.
func MatchExactly(c *repo.Catalog, patterns []manifest.Pattern) (matched []repo.Entry, unmatched []manifest.Pattern, _ error) {
	matched, unmatched = c.Match(patterns...)
	var problems diag.List
	for _, p := range patterns {
		if p.IsGlob() || p.Rooted {
			continue
		}
		var last manifest.FMRI
		for _, e := range matched {
			if !p.Match(e.FMRI) {
				continue
			}
			if last.Publisher == e.FMRI.Publisher && last.Name != e.FMRI.Name {
				problems.Add(diag.Errorf(diag.Position{}, "%s could mean %s or %s", p, last.Name, e.FMRI.Name).
					Hintf("Give the whole name with a slash in front, such as /%s.", last.Name))
				break
			}
			last = e.FMRI
		}
	}
	return matched, unmatched, problems.Err()
}

// Unmatched explains patterns that match nothing. It returns nil if there are none.
func Unmatched(c *repo.Catalog, patterns []manifest.Pattern) error {
	var problems diag.List
	for _, p := range patterns {
		var names, versions []string
		for _, e := range c.Entries {
			names = append(names, e.FMRI.Name, path.Base(e.FMRI.Name))
			if p.MatchName(e.FMRI.Name) {
				versions = append(versions, e.FMRI.Display())
			}
		}
		hint := ""
		if len(versions) > 0 {
			hint = fmt.Sprintf("The nearest is %s.", versions[len(versions)-1])
		} else if !p.IsGlob() {
			slices.Sort(names)
			hint = wording.Hint(p.Name, slices.Compact(names), "")
		}
		problems.Add(diag.Errorf(diag.Position{}, "no package matches %s", p).Hintf("%s", hint))
	}
	return problems.Err()
}

// Count is a number of package names, and of their versions.
type Count struct {
	Packages int `json:"packages"`
	Versions int `json:"versions"`
}

// CountOf counts entries that are in a catalog's order.
func CountOf(entries []repo.Entry) Count {
	n := Count{Versions: len(entries)}
	for i, e := range entries {
		if i == 0 || !entries[i-1].FMRI.SamePackage(e.FMRI) {
			n.Packages++
		}
	}
	return n
}

// ByPublisher splits the entries of a catalog.
func ByPublisher(c *repo.Catalog) map[string][]repo.Entry {
	split := map[string][]repo.Entry{}
	for _, entries := range runs(c.Entries, func(a, b manifest.FMRI) bool { return a.Publisher == b.Publisher }) {
		split[entries[0].FMRI.Publisher] = entries
	}
	return split
}
