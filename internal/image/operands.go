package image

import (
	"maps"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Operands turns patterns into package names.
type Operands struct {
	filter solver.Filter
	where  string
	byName map[string][]*repo.Entry
	byLast map[string][]string // the names that end in each component
}

// NewOperands matches among the entries of some lists. where ends the sentence "no package matches".
func NewOperands(filter solver.Filter, where string, lists ...[]repo.Entry) *Operands {
	o := &Operands{filter, where, map[string][]*repo.Entry{}, map[string][]string{}}
	for _, list := range lists {
		for i := range list {
			name := list[i].FMRI.Name
			if o.byName[name] == nil {
				o.byLast[lastComponent(name)] = append(o.byLast[lastComponent(name)], name)
			}
			o.byName[name] = append(o.byName[name], &list[i])
		}
	}
	return o
}

func lastComponent(name string) string { return name[strings.LastIndexByte(name, '/')+1:] }

// Names returns the names of which some version fits the pattern and the image's variants, sorted.
// A pattern without a glob must mean one name.
func (o *Operands) Names(p manifest.Pattern) ([]string, error) {
	candidates := o.byLast[lastComponent(p.Name)]
	if p.IsGlob() {
		candidates = slices.Collect(maps.Keys(o.byName))
	}
	var names []string
	unsupported := ""
	for _, name := range candidates {
		if p.MatchName(name) && slices.ContainsFunc(o.byName[name], func(e *repo.Entry) bool {
			if !p.Match(e.FMRI) {
				return false
			}
			traits, _ := o.filter.Traits(e) // the solver reports a damaged entry
			unsupported = traits.Unsupported
			return unsupported == ""
		}) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	switch {
	case names == nil && unsupported != "":
		return nil, errorf("%s is not made for %s", p, unsupported)
	case names == nil:
		return nil, errorf("no package %s matches %s", o.where, p).Hintf("%s", o.hint(p, candidates))
	case len(names) == 1 || p.IsGlob():
		return names, nil
	}
	if live := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return o.givesWay(name, names) }); len(live) == 1 {
		return live, nil
	}
	return nil, errorf("%s matches several packages: %s", p, strings.Join(names, ", ")).Hintf("Give more of the name, or all of it after a /.")
}

func (o *Operands) hint(p manifest.Pattern, candidates []string) string {
	if i := slices.IndexFunc(candidates, p.MatchName); i >= 0 && !p.IsGlob() {
		newest := slices.MaxFunc(o.byName[candidates[i]], func(a, b *repo.Entry) int { return a.FMRI.Version.Compare(b.FMRI.Version) })
		return "There is " + newest.FMRI.Short() + "."
	}
	return wording.Hint(lastComponent(p.Name), slices.Sorted(maps.Keys(o.byLast)), "")
}

// givesWay reports whether a name gives way to the other matches: it has an obsolete version, or is what one
// of them was renamed to.
func (o *Operands) givesWay(name string, matches []string) bool {
	for _, match := range matches {
		for _, e := range o.byName[match] {
			traits, _ := o.filter.Traits(e)
			if match == name && traits.Obsolete || match != name && traits.Renamed && requires(e, name) {
				return true
			}
		}
	}
	return false
}

func requires(e *repo.Entry, name string) bool {
	depends, _ := e.Depends(manifest.Require, manifest.RequireAny) // The solver reports a damaged line.
	return slices.ContainsFunc(depends, func(d repo.Depend) bool {
		return len(d.FMRIs) > 0 && d.FMRIs[0].Name == name
	})
}

// All returns the names of every pattern, and reports each that has none.
func (o *Operands) All(patterns []manifest.Pattern) ([]string, error) {
	var all []string
	var problems diag.List
	for _, p := range patterns {
		names, err := o.Names(p)
		problems.Add(err)
		all = append(all, names...)
	}
	slices.Sort(all)
	return slices.Compact(all), problems.Err()
}

// wants is like [Operands.All], but returns requests for the solver and skips the rejected names.
func (o *Operands) wants(patterns []manifest.Pattern, rejected []string) (wants []solver.Want, _ error) {
	var problems diag.List
	for _, p := range patterns {
		names, err := o.Names(p)
		names = slices.DeleteFunc(names, func(name string) bool { return slices.Contains(rejected, name) })
		if err == nil && len(names) == 0 {
			err = errorf("%s matches only what is rejected", p)
		}
		problems.Add(err)
		for _, name := range names {
			wants = append(wants, solver.Matching(name, p))
		}
	}
	return wants, problems.Err()
}

func (img *Image) installedOperands() *Operands {
	return NewOperands(solver.Filter{}, "that is installed", img.installed)
}

// updateOperands matches any version of an installed name.
func (img *Image) updateOperands(filter solver.Filter, available []repo.Entry) *Operands {
	return NewOperands(filter, "that is installed", img.installed, slices.DeleteFunc(slices.Clone(available), func(e repo.Entry) bool {
		_, installed := img.Find(e.FMRI.Name)
		return !installed
	}))
}
