package autodepend

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// Incorporate returns the manifest of an incorporation. Its members are among those given, which
// are the project's packages, unless it takes them from a source.
func Incorporate(ctx context.Context, inc *lang.Incorporation, members []manifest.FMRI, sources *Sources) (*manifest.Manifest, error) {
	var err error
	if inc.From != "" {
		members, err = sources.members(ctx, inc)
	} else {
		members, err = selectMembers(inc, members, "the project")
	}
	if err != nil {
		return nil, err
	}
	from := manifest.Origin{Position: inc.Position, What: "incorporation"}
	m := &manifest.Manifest{Actions: []*manifest.Action{manifest.NewSet("pkg.fmri", inc.FMRI.String())}}
	m.Actions[0].Origin = from
	for _, block := range inc.Blocks {
		m.Actions = append(m.Actions, block.Action.Clone())
	}
	slices.SortFunc(members, func(a, b manifest.FMRI) int { return strings.Compare(a.Name, b.Name) })
	for _, f := range members {
		a := manifest.NewAction(manifest.Depend, "type", string(manifest.Incorporate), "fmri", dependencyText(atPrecision(f, inc.Precision)))
		a.Origin = from
		if inc.VersionLock {
			a.Set(manifest.FacetPrefix+"version-lock."+f.Name, "true")
		}
		m.Actions = append(m.Actions, a)
	}
	return m, nil
}

// dependencyText leaves out the build, as dependencies do, unless there is a timestamp.
func dependencyText(f manifest.FMRI) string {
	if f.Version.Timestamp() != "" {
		return f.String()
	}
	return f.Short()
}

// atPrecision returns the name of f with some of its version.
func atPrecision(f manifest.FMRI, precision lang.Precision) manifest.FMRI {
	out := manifest.FMRI{Name: f.Name, Version: f.Version}
	switch {
	case f.Version.IsZero() || precision == lang.PrecisionTimestamp:
	case precision == lang.PrecisionRelease:
		out.Version, _ = manifest.ParseVersion(f.Version.Release()) // part of a valid version
	default:
		out.Version = f.Version.WithTime(time.Time{})
	}
	return out
}

// IsMember reports whether the globs of an incorporation take in the named package.
func IsMember(inc *lang.Incorporation, name string) bool {
	return name != inc.FMRI.Name && slices.ContainsFunc(inc.Members, func(g lang.Glob) bool { return manifest.MatchGlob(g.Pattern, name) })
}

// selectMembers returns the candidates that match. A glob that matches none is a mistake.
func selectMembers(inc *lang.Incorporation, candidates []manifest.FMRI, where string) ([]manifest.FMRI, error) {
	members := slices.DeleteFunc(slices.Clone(candidates), func(f manifest.FMRI) bool { return !IsMember(inc, f.Name) })
	var problems diag.List
	for _, glob := range inc.Members {
		if slices.ContainsFunc(members, func(f manifest.FMRI) bool { return manifest.MatchGlob(glob.Pattern, f.Name) }) {
			continue
		}
		var names []string
		for _, f := range candidates {
			names = append(names, f.Name)
		}
		problems = append(problems, diag.Errorf(cmp.Or(glob.Position, inc.Position), "%q matches no package of %s", glob.Pattern, where).
			Hintf("%s", wording.Hint(glob.Pattern, names, "A glob is matched against the whole name, and * crosses /.")))
	}
	return members, problems.Err()
}

// members returns what an incorporation pins in its source, from the lock if that has it.
func (s *Sources) members(ctx context.Context, inc *lang.Incorporation) ([]manifest.FMRI, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	src, err := s.named(inc.From)
	if err != nil {
		return nil, diag.Errorf(inc.Position, "%v", err)
	}
	prefix := "members of " + inc.FMRI.Name + ": "
	key := prefix
	for _, glob := range inc.Members {
		key += glob.Pattern + " "
	}
	key += "from " + inc.From
	var members []manifest.FMRI
	for _, p := range src.lock.Packages {
		if slices.Contains(p.MemberOf, inc.FMRI.Name) {
			members = append(members, p.FMRI)
		}
	}
	if s.asked[key] && len(members) > 0 {
		return members, nil
	}
	if err := s.mayChange("the members of " + inc.FMRI.Name); err != nil {
		return nil, err
	}
	if err := s.open(ctx, src); err != nil {
		return nil, err
	}
	var candidates []manifest.FMRI
	for _, e := range src.choose(nil) {
		candidates = append(candidates, e.FMRI)
	}
	members, err = selectMembers(inc, candidates, fmt.Sprintf("the source %q", src.Name))
	if err != nil {
		return nil, err
	}
	for _, p := range src.lock.Packages {
		p.MemberOf = slices.DeleteFunc(p.MemberOf, func(name string) bool { return name == inc.FMRI.Name })
	}
	for _, f := range members {
		p := src.pin(f)
		p.MemberOf = append(p.MemberOf, inc.FMRI.Name)
	}
	maps.DeleteFunc(s.asked, func(old string, _ bool) bool { return strings.HasPrefix(old, prefix) })
	s.asked[key] = true
	return members, nil
}

// incorporationsOf returns the dependencies of a member on the incorporations that are required.
// They have no version: the incorporation pins the member, and a new one leaves it unchanged.
func (r *resolution) incorporationsOf(j *job) []*manifest.Action {
	var actions []*manifest.Action
	for _, inc := range r.project.Incorporations {
		if !inc.Required || inc.From != "" || !IsMember(inc, j.FMRI.Name) || j.Manifest.Flag("pkg.obsolete") {
			continue
		}
		written := func(d manifest.Dependency) bool {
			return d.Type == manifest.Require && d.FMRIs[0].Name == inc.FMRI.Name
		}
		if !slices.ContainsFunc(dependencies(j.Manifest), written) {
			a := manifest.NewAction(manifest.Depend, "type", string(manifest.Require), "fmri", "pkg:/"+inc.FMRI.Name)
			a.Origin = manifest.Origin{Position: inc.Position, What: "incorporation"}
			actions = append(actions, a)
		}
	}
	return actions
}
