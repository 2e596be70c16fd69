package build

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"pkgbuild/depend"
)

// Place is where a provider is from.
type Place string

// The places.
const (
	FromProject  Place = "project"
	FromSource   Place = "source"
	FromPlatform Place = "platform"
	FromRecipe   Place = "provided_by"
)

// Reason tells how a need of a file leads to another package.
type Reason struct {
	File     string      `json:"file"`
	Needs    string      `json:"needs"`
	Kind     depend.Kind `json:"kind"`
	Links    []Link      `json:"links,omitempty"`
	Path     string      `json:"path"`               // where the links end; for a service, its FMRI
	Provider string      `json:"provider,omitempty"` // a package's name; "" if the platform has it in no particular one
	From     Place       `json:"from"`
	Source   string      `json:"source,omitempty"` // the source's name
}

// Link is a link that was followed.
type Link struct {
	Path    string `json:"path"`
	Target  string `json:"target"`
	Package string `json:"package"`
}

// Involves reports whether the named package delivers the file or one of the links.
func (r Reason) Involves(name string) bool {
	return r.Provider == name || slices.ContainsFunc(r.Links, func(l Link) bool { return l.Package == name })
}

// String returns the reason on one line.
func (r Reason) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s needs %s", cmp.Or(r.File, "the package"), r.Needs)
	for _, l := range r.Links {
		fmt.Fprintf(&b, ", through %s -> %s", l.Path, l.Target)
		if l.Package != r.Provider {
			fmt.Fprintf(&b, " of %s", l.Package)
		}
	}
	fmt.Fprintf(&b, ": %s is in %s (%s)", r.Path, cmp.Or(r.Provider, "the base system"), strings.TrimSpace(string(r.From)+" "+r.Source))
	return b.String()
}
