package query

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// WriteList prints packages of a catalog as pkgrepo list does.
func (s Style) WriteList(w io.Writer, c *repo.Catalog, entries []repo.Entry) error {
	if s.isJSON() {
		objects := make([]object, len(entries))
		for i, e := range entries {
			objects[i] = describe(e)
		}
		return s.writeJSON(w, objects)
	}
	columns := []Column{{Name: "PUBLISHER"}, {"NAME", 45}, {Name: "O"}, {Name: "VERSION"}}
	if s.Format == TSV {
		columns = append(columns[:3], []Column{{Name: "RELEASE"}, {Name: "BUILD RELEASE"}, {Name: "BRANCH"}, {Name: "PACKAGING DATE"}, {Name: "FMRI"}}...)
	}
	for _, p := range c.Publishers {
		columns[0].Width = max(columns[0].Width, len(p.Name))
	}
	lines := make([][]string, len(entries))
	for i, e := range entries {
		v := e.FMRI.Version
		lines[i] = []string{e.FMRI.Publisher, e.FMRI.Name, state(e), v.Display()}
		if s.Format == TSV {
			lines[i] = append(lines[i][:3], v.Release(), v.Build(), cmp.Or(v.Branch(), unset), v.Timestamp(), e.FMRI.String())
		}
	}
	return s.writeLines(w, columns, lines)
}

// state returns the letter that marks a package as obsolete, renamed or legacy, or "".
func state(e repo.Entry) string {
	attributes, _ := e.Attributes() // a listing shows what it can of a damaged entry
	name := catalog.State(attributes)
	return name[:min(1, len(name))]
}

func describe(e repo.Entry) object {
	// Actions of one name whose other attributes agree share an object.
	type attributes = map[string][]string
	groups := map[string][]attributes{} // by name
	seen := map[string]attributes{}     // by name and other attributes
	for a := range catalog.ParseLines(slices.Concat(e.Dependencies, e.Summary), "set ").OfType(manifest.Set) {
		name := a.Get("name")
		others := attributes{}
		for _, attr := range a.Attributes() {
			if attr.Name != "name" && attr.Name != "value" {
				others[attr.Name] = slices.Sorted(slices.Values(attr.Values))
			}
		}
		key := fmt.Sprintf("%q%q", name, others)
		if seen[key] == nil {
			seen[key] = others
			groups[name] = append(groups[name], others)
		}
		seen[key]["value"] = append(seen[key]["value"], a.Values("value")...)
	}
	v := e.FMRI.Version
	o := object{
		"publisher": e.FMRI.Publisher, "name": e.FMRI.Name, "version": v.String(), "release": v.Release(),
		"build-release": v.Build(), "branch": cmp.Or(v.Branch(), unset), "timestamp": v.Timestamp(), "pkg.fmri": e.FMRI.String(),
	}
	for name, group := range groups {
		if o[name] == nil {
			o[name] = group
		}
	}
	return o
}
