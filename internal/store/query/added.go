package query

import (
	"slices"
	"strings"

	"pkgbuild/repo"
)

// WithAdded returns a catalog as it will be once some packages, and their publishers, have been added.
func WithAdded(c repo.Catalog, added []repo.Entry) *repo.Catalog {
	c.Entries = slices.Concat(c.Entries, added)
	slices.SortFunc(c.Entries, func(a, b repo.Entry) int { return a.FMRI.Compare(b.FMRI) })
	c.Publishers = slices.Clone(c.Publishers)
	for _, e := range added {
		if !c.HasPublisher(e.FMRI.Publisher) {
			c.Publishers = append(c.Publishers, repo.Publisher{Name: e.FMRI.Publisher})
		}
	}
	slices.SortFunc(c.Publishers, func(a, b repo.Publisher) int { return strings.Compare(a.Name, b.Name) })
	return &c
}
