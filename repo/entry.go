package repo

import (
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/manifest"
)

// Depend is a depend action of an [Entry], with its FMRIs parsed.
type Depend struct {
	manifest.Dependency
	Action *manifest.Action // for its variants, facets and other attributes
}

// Depends parses the entry's depend actions of the given types, or all of them if none is given.
// It returns those that are sound even when some are not. The error is then a [diag.List] with an
// item for each of the others.
func (e Entry) Depends(types ...manifest.DependType) ([]Depend, error) {
	var depends []Depend
	var problems diag.List
	at := diag.Position{File: e.FMRI.String()}
	for _, line := range e.Dependencies {
		if !catalog.MayDepend(line, types...) {
			continue
		}
		a, err := manifest.ParseAction(line, at)
		if err != nil {
			problems.Add(err)
			continue
		}
		if len(types) > 0 && !slices.Contains(types, manifest.DependType(a.Get("type"))) {
			continue
		}
		d, err := a.Dependency()
		if err != nil {
			problems.Add(err)
			continue
		}
		depends = append(depends, Depend{Dependency: d, Action: a})
	}
	return depends, problems.Err()
}

// Attributes parses the set actions among the entry's Dependencies: its variants and facets, and
// marks such as pkg.obsolete. The manifest is never nil, and errors are as for [Entry.Depends].
func (e Entry) Attributes() (*manifest.Manifest, error) {
	m := &manifest.Manifest{}
	var problems diag.List
	at := diag.Position{File: e.FMRI.String()}
	for _, line := range e.Dependencies {
		if !strings.HasPrefix(line, "set ") {
			continue
		}
		a, err := manifest.ParseAction(line, at)
		if err != nil {
			problems.Add(err)
			continue
		}
		m.Actions = append(m.Actions, a)
	}
	return m, problems.Err()
}
