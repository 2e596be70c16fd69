package autodepend

import (
	"path"
	"slices"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// applyProvision writes the dependency that provided_by gives for a need, and reports whether it gives one.
func (j *job) applyProvision(need *depend.Need) bool {
	i := slices.IndexFunc(j.settings.ProvidedBy, func(p lang.Provision) bool {
		matches := func(name string) bool { return matchesNeed(p.Needs, path.Clean(name)) }
		return matches(need.Name) || slices.ContainsFunc(need.Candidates(), matches)
	})
	if i < 0 {
		return false
	}
	provision := j.settings.ProvidedBy[i]
	a := manifest.NewAction(manifest.Depend, "type", string(manifest.Require))
	if len(provision.Packages) > 1 {
		a.Set("type", string(manifest.RequireAny))
	}
	a.Origin = manifest.Origin{Position: provision.Position, What: "provided_by"}
	for _, f := range provision.Packages {
		a.Add("fmri", dependencyText(f))
		j.reasons = append(j.reasons, build.Reason{
			File: need.Reason, Needs: need.Name, Kind: need.Kind, Path: need.Name, Provider: f.Name, From: build.FromRecipe,
		})
	}
	for name, value := range need.Tags {
		a.Set(name, value)
	}
	if !slices.ContainsFunc(j.provided, a.Equal) {
		j.provided = append(j.provided, a)
	}
	j.usedProvisions = append(j.usedProvisions, provision.Needs)
	return true
}

func (j *job) warnOfUnusedProvisions() {
	for _, p := range j.settings.ProvidedBy {
		if !slices.Contains(j.usedProvisions, p.Needs) {
			j.problems.Add(diag.Warningf(p.Position, "no file of %s needs %s, so provided_by writes no dependency for it", j.FMRI.Name, p.Needs).
				Hintf("Correct the name. If the package is needed all the same, write:\n  depend \"require\" { fmri = %q }", dependencyText(p.Packages[0])))
		}
	}
}

// Providers returns the names of the packages that provided_by takes the target to have.
func Providers(settings lang.AutoDepend) []string {
	var names []string
	for _, p := range settings.ProvidedBy {
		for _, f := range p.Packages {
			names = append(names, f.Name)
		}
	}
	return names
}
