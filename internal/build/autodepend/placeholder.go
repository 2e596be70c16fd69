package autodepend

import (
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/manifest"
)

// kindWritten marks a need that a manifest or recipe states, as "depend fmri=__TBD".
const kindWritten depend.Kind = "written"

// takePlaceholders turns the package's placeholders into needs, and goes on with a copy that lacks them.
// They were asked for by name, so they are resolved even where nothing else is inferred.
func (j *job) takePlaceholders() {
	rest := make([]*manifest.Action, 0, len(j.Manifest.Actions))
	for _, a := range j.Manifest.Actions {
		if a.Type == manifest.Depend && slices.Contains(a.Values("fmri"), "__TBD") {
			j.addPlaceholder(a)
		} else {
			rest = append(rest, a)
		}
	}
	j.Package = j.WithActions(rest)
}

func (j *job) addPlaceholder(a *manifest.Action) {
	written, ok := depend.ParsePlaceholder(a)
	if !ok {
		j.problems.Add(diag.Errorf(j.position(a), "the dependency on __TBD names no file, so it cannot be resolved").
			Hintf("Give it a package's name, or the path that is needed in pkg.debug.depend.file."))
		return
	}
	if err := written.CheckSize(); err != nil {
		j.problems.Add(diag.Errorf(j.position(a), "the dependency on %s cannot be resolved: %v", written.Name, err))
		return
	}
	if j.Depth == build.Skim {
		return
	}
	need := depend.Need{Kind: kindWritten, Name: written.Name, Action: a, Reason: written.Reason, Tags: written.Tags}
	for _, candidate := range written.Candidates() {
		need.Paths = append(need.Paths, strings.TrimLeft(candidate, "/"))
	}
	if !j.settle(&need) {
		j.needs = append(j.needs, need)
	}
}
