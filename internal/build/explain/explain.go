// Package explain says why a built package is as it is, and draws its dependencies.
package explain

import (
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"text/tabwriter"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build"
	"pkgbuild/manifest"
)

// Answer is one action that the subject refers to.
type Answer struct {
	Package    string           `json:"package"`
	Action     string           `json:"action"`
	Origin     manifest.Origin  `json:"origin"`
	Attributes []Attribute      `json:"attributes,omitempty"`
	DroppedBy  *manifest.Origin `json:"dropped_by,omitempty"`
	Reasons    []build.Reason   `json:"reasons,omitempty"` // what a file needs, or why a dependency exists
}

// Attribute is an attribute with what set it.
type Attribute struct {
	Name   string          `json:"name"`
	Values []string        `json:"values"`
	By     manifest.Origin `json:"by"`
}

// Subject explains a path, a dependency on the named package, or any other action by its key.
// The name of one of the project's packages also stands for all its dependencies.
func Subject(packages []*build.Package, subject string) ([]Answer, error) {
	key := path.Clean("/" + strings.TrimPrefix(subject, "pkg:"))[1:]
	pattern, _ := manifest.ParsePattern(subject) // If it is no pattern, it matches no name.
	dependsOnSubject := func(a *manifest.Action) bool {
		return a.Type == manifest.Depend && slices.ContainsFunc(targets(a), pattern.MatchName)
	}
	var answers []Answer
	var keys []string
	for _, pkg := range packages {
		if pkg.Depth < build.Publish {
			continue
		}
		for _, a := range pkg.Manifest.Actions {
			keys = append(keys, a.Key())
			isNamed := a.Key() == key || a.Key() == subject
			wasMovedFromSubject := a.Type.HasPath() && pkg.Moved[key] == a.Key()
			isDependencyOfSubject := a.Type == manifest.Depend && pkg.FMRI.Name == key
			if isNamed || wasMovedFromSubject || isDependencyOfSubject || dependsOnSubject(a) {
				answers = append(answers, answer(pkg, a))
			}
		}
		for _, d := range pkg.Dropped {
			if a := d.Action; a.Key() == key || dependsOnSubject(a) {
				answers = append(answers, Answer{Package: pkg.FMRI.Name, Action: a.String(), Origin: a.Origin, DroppedBy: &d.By})
			}
		}
	}
	if len(answers) == 0 {
		return nil, diag.Errorf(diag.Position{}, "no package has, drops or depends on %s", subject).
			Hintf("%s", wording.Hint(key, keys, "Give a path as it is in the package. If it is staged, no files block includes it."))
	}
	return answers, nil
}

// targets returns the names of the packages that a depend action is about.
func targets(a *manifest.Action) (names []string) {
	d, _ := a.Dependency()
	for _, f := range d.FMRIs {
		names = append(names, f.Name)
	}
	return names
}

// measured are the attributes that a build works out from the content of a file.
var measured = []string{"pkg.size", "pkg.content-hash", "elfarch", "elfbits", "elfhash"}

func answer(pkg *build.Package, a *manifest.Action) Answer {
	ans := Answer{Package: pkg.FMRI.Name, Action: a.String(), Origin: a.Origin}
	for _, attr := range a.Attributes() {
		by := a.Origin
		if attr.By != nil {
			by = *attr.By
		} else if a.Type.HasPayload() && slices.Contains(measured, attr.Name) {
			by = manifest.Origin{What: "the content"}
		}
		ans.Attributes = append(ans.Attributes, Attribute{attr.Name, attr.Values, by})
	}
	for _, r := range pkg.Reasons {
		if a.Type.HasPath() && r.File == a.Key() || a.Type == manifest.Depend && slices.ContainsFunc(targets(a), r.Involves) {
			ans.Reasons = append(ans.Reasons, r)
		}
	}
	return ans
}

// Write prints the answers for people.
func Write(w io.Writer, answers []Answer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for i, ans := range answers {
		if i > 0 {
			fmt.Fprintln(table)
		}
		fmt.Fprintf(table, "%s: %s\n", ans.Package, ans.Action)
		if ans.Origin != (manifest.Origin{}) {
			fmt.Fprintf(table, "  from %s\n", describe(ans.Origin))
		}
		if ans.DroppedBy != nil {
			fmt.Fprintf(table, "  dropped by %s\n", describe(*ans.DroppedBy))
		}
		for _, attr := range ans.Attributes {
			fmt.Fprintf(table, "  %s\t%s\n", shorten(attr.Name+"="+strings.Join(attr.Values, " ")), describe(attr.By))
		}
		for _, r := range ans.Reasons {
			fmt.Fprintf(table, "  %s\n", r)
		}
	}
	return table.Flush()
}

func describe(o manifest.Origin) string {
	where := diag.Position{File: o.File, Line: o.Line}.String()
	if where == "" || o.What == "" {
		return where + o.What
	}
	return o.What + " at " + where
}

// shorten keeps the table narrow: the action above it has every value in full.
func shorten(text string) string {
	const width = 36
	if runes := []rune(text); len(runes) > width {
		return string(runes[:width-3]) + "..."
	}
	return text
}
