package depend

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// Dialect chooses between pkgdepend's rules and their corrections for recipes.
type Dialect int

// The dialects. The manual lists how they differ.
const (
	Classic Dialect = iota
	Recipe
)

// Kind says what gave rise to a need.
type Kind string

// The kinds, as pkg.debug.depend.type has them.
const (
	KindELF      Kind = "elf"
	KindScript   Kind = "script"
	KindPython   Kind = "python"
	KindHardlink Kind = "hardlink"
	KindSMF      Kind = "smf_manifest"
)

const (
	placeholderFMRI = "__TBD"

	debugPrefix  = "pkg.debug.depend."
	attrFile     = debugPrefix + "file"
	attrPath     = debugPrefix + "path"
	attrFullPath = debugPrefix + "fullpath"
	attrReason   = debugPrefix + "reason"
	attrType     = debugPrefix + "type"
	attrSeverity = debugPrefix + "severity"
	attrPathID   = debugPrefix + "path-id"
	attrViaLinks = debugPrefix + "via-links"
)

// Need is a dependency on a file: any of Files in any of Dirs, or else any of Paths.
type Need struct {
	Kind   Kind
	Action *manifest.Action // the file or hardlink that has the need, or its placeholder
	Reason string           // the path of that file
	Name   string           // what the file asks for: a library, interpreter, module or service
	// Object is the ELF file that needs a library. In a recipe, only a library that fits it meets the need.
	Object *ELF

	Files, Dirs []string
	Paths       []string // in a recipe, that of a service is its FMRI

	Tags     manifest.Combination // the variants under which there is the need
	Optional bool                 // it is no failure if nothing meets it
	Skipped  []string             // entries of the run path that have a token without a value
	Notes    []string             // sentences on where it is not sought, and why

	misplaced bool // the package has a file of that name, where it will not be found
}

// Candidates returns the paths that would meet the need, as they are spelt.
func (n *Need) Candidates() []string {
	if len(n.Paths) > 0 {
		return n.Paths
	}
	candidates := make([]string, 0, len(n.Dirs)*len(n.Files))
	for _, dir := range n.Dirs {
		for _, file := range n.Files {
			candidates = append(candidates, joinText(dir, file))
		}
	}
	return candidates
}

// CheckSize fails if the need has more candidates than are ever tried. A short placeholder can
// stand for very many, so this comes before [Need.Candidates] for one that was parsed.
func (n *Need) CheckSize() error {
	if len(n.Paths) > maxWalkSteps || len(n.Paths) == 0 && len(n.Dirs)*len(n.Files) > maxWalkSteps {
		return fmt.Errorf("it would be sought at more than %d paths", maxWalkSteps)
	}
	if len(n.Paths) == 0 && joinedLength(n.Dirs, n.Files) > maxScanned {
		return fmt.Errorf("the paths at which it would be sought come to more than %d MiB", maxScanned>>20)
	}
	return nil
}

// joinedLength bounds the bytes that every file in every directory comes to, without joining them.
func joinedLength(dirs, files []string) int {
	total := func(texts []string) (n int) {
		for _, text := range texts {
			n += len(text) + 1
		}
		return n
	}
	return len(files)*total(dirs) + len(dirs)*total(files)
}

// joinText joins without cleaning, since pkgdepend prints and matches paths as they were given.
func joinText(dir, name string) string {
	if dir == "" || strings.HasSuffix(dir, "/") {
		return dir + name
	}
	return dir + "/" + name
}

// splitText splits off the last component, and drops the slashes around the rest.
func splitText(name string) (dir, base string) {
	dir, base = path.Split(name)
	return strings.Trim(dir, "/"), base
}

// Placeholder returns the need as pkgdepend generate prints it.
func (n *Need) Placeholder() *manifest.Action {
	a := manifest.NewAction(manifest.Depend,
		"fmri", placeholderFMRI, attrReason, n.Reason, attrType, string(n.Kind), "type", string(manifest.Require))
	if len(n.Paths) > 0 {
		a.Set(attrFullPath, slices.Sorted(slices.Values(n.Paths))...)
	} else {
		a.Set(attrFile, slices.Sorted(slices.Values(n.Files))...)
		a.Set(attrPath, slices.Sorted(slices.Values(n.Dirs))...)
	}
	if n.misplaced {
		a.Set(attrSeverity, "warning")
	}
	for name, value := range n.Tags {
		a.Set(name, value)
	}
	return a
}

// ParsePlaceholder is the inverse of [Need.Placeholder]. It reports false for any other action.
func ParsePlaceholder(a *manifest.Action) (Need, bool) {
	if a.Type != manifest.Depend || a.Get("fmri") != placeholderFMRI || !a.Has(attrFile) && !a.Has(attrFullPath) {
		return Need{}, false
	}
	n := Need{
		Kind: Kind(a.Get(attrType)), Action: a, Reason: a.Get(attrReason), Tags: a.Tags(),
		Name:  cmp.Or(a.Get(attrFile), a.Get(attrFullPath)),
		Files: a.Values(attrFile), Dirs: a.Values(attrPath), Paths: a.Values(attrFullPath),
	}
	if len(n.Dirs) == 0 {
		n.Dirs = []string{""}
	}
	return n, true
}

// Describe says which file needs what, and under which of the given variants if not under all.
func (n *Need) Describe(unmet []manifest.Combination) string {
	what := map[Kind]string{KindScript: "the interpreter ", KindPython: "the Python module ", KindHardlink: "its target "}[n.Kind]
	if n.Action.Type == manifest.Depend {
		what = ""
	}
	var under []string
	for _, c := range unmet {
		if len(c) > 0 {
			under = append(under, c.String())
		}
	}
	text := cmp.Or(n.Reason, "the package") + " needs " + what + n.Name
	if len(under) > 0 {
		text += " (for " + strings.Join(under, "; ") + ")"
	}
	return text
}

// DescribeSearch says where the need is sought, in a sentence a line.
func (n *Need) DescribeSearch() string {
	return strings.Join(append([]string{n.describePlaces()}, n.Notes...), "\n")
}

func (n *Need) describePlaces() string {
	switch {
	case len(n.Paths) > 0 && (n.Kind != KindPython || len(n.Dirs) == 0):
		return "It was sought as " + strings.Join(n.Paths, ", ") + "."
	case len(n.Dirs) == 0:
		return "There was nowhere to seek it."
	}
	return "It was sought in /" + strings.Join(n.Dirs, ", /") + "."
}

func (n *Need) errorf(cause error) *diag.Diagnostic {
	return diag.Errorf(n.Action.Origin.Position, "%s needs %s, but %v", cmp.Or(n.Reason, "the package"), n.Name, cause)
}
