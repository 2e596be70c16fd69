package repo

import (
	"slices"
	"sort"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/manifest"
)

// NewEntry returns what a catalog would say of m, if it were stored as m.Bytes under the name f.
func NewEntry(f manifest.FMRI, m *manifest.Manifest) Entry {
	e := Entry(catalog.NewPackage(f, m).Entry)
	e.ManifestHash = catalog.HashManifest(m.Bytes())
	return e
}

// HasPublisher reports whether the source has a publisher, with or without packages.
func (c *Catalog) HasPublisher(name string) bool {
	return slices.ContainsFunc(c.Publishers, func(p Publisher) bool { return p.Name == name })
}

// Versions returns the versions of a package, oldest first. With publisher "" it returns those of
// each publisher in turn. The result is read only.
func (c *Catalog) Versions(publisher, name string) []Entry {
	if publisher == "" {
		var all []Entry
		for _, p := range c.Publishers {
			all = append(all, c.versions(p.Name, name)...)
		}
		return all
	}
	return c.versions(publisher, name)
}

func (c *Catalog) versions(publisher, name string) []Entry {
	unversioned := manifest.FMRI{Publisher: publisher, Name: name} // sorts before every version
	start := sort.Search(len(c.Entries), func(i int) bool { return c.Entries[i].FMRI.Compare(unversioned) >= 0 })
	rest := c.Entries[start:]
	n := sort.Search(len(rest), func(i int) bool { return !rest[i].FMRI.SamePackage(unversioned) })
	return rest[:n:n]
}

// Find returns the entry of a package that is named in full.
func (c *Catalog) Find(f manifest.FMRI) (Entry, bool) {
	if i, ok := slices.BinarySearchFunc(c.Entries, f, func(e Entry, f manifest.FMRI) int { return e.FMRI.Compare(f) }); ok {
		return c.Entries[i], true
	}
	return Entry{}, false
}

// NewestMatch returns the newest version that f's publisher has of it, among those that begin with
// f's version: for 1.2 that may be 1.2.3, and never 1.3.
func (c *Catalog) NewestMatch(f manifest.FMRI) (Entry, bool) {
	for _, e := range slices.Backward(c.versions(f.Publisher, f.Name)) {
		if e.FMRI.Version.Matches(f.Version) {
			return e, true
		}
	}
	return Entry{}, false
}

// Match returns the entries that any of the patterns selects, in the catalog's order, and the
// patterns that select none. With @latest a pattern selects the newest version that each publisher has.
func (c *Catalog) Match(patterns ...manifest.Pattern) (matched []Entry, unmatched []manifest.Pattern) {
	used := make([]bool, len(patterns))
	for i, e := range c.Entries {
		newest := i+1 == len(c.Entries) || !c.Entries[i+1].FMRI.SamePackage(e.FMRI)
		selected := false
		for j, p := range patterns {
			if (newest || !p.Latest) && p.Match(e.FMRI) {
				selected = true
				used[j] = true
			}
		}
		if selected {
			matched = append(matched, e)
		}
	}
	for j, p := range patterns {
		if !used[j] {
			unmatched = append(unmatched, p)
		}
	}
	return matched, unmatched
}
