package autodepend

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/manifest"
)

// question is a need that the sources must be asked about.
type question struct {
	job, need int
	*depend.Need
	key string // as the lock lists it
}

func (q question) String() string {
	return "who provides " + q.Name + " for " + cmp.Or(q.Reason, "a written dependency")
}

// keyOf names a need by all that its answer depends on, so that files can share one.
func keyOf(n *depend.Need, arches []string) string {
	key := n.Name
	if len(n.Paths) > 0 && n.Kind != depend.KindPython {
		key = strings.Join(n.Paths, " or ")
	} else if n.Kind != depend.KindScript {
		key += " in " + strings.Join(n.Dirs, ":")
	}
	if arch := n.Tags[platform.ArchVariant]; arch != "" {
		arches = []string{arch}
	}
	if len(arches) > 0 {
		key += " for " + strings.Join(arches, ", ")
	}
	return key
}

func (r *resolution) projectNames() map[string]bool {
	names := map[string]bool{}
	for _, p := range r.project.Packages {
		names[p.FMRI.Name] = true
	}
	for _, j := range r.jobs {
		names[j.FMRI.Name] = true
	}
	return names
}

func (r *resolution) written() []manifest.Dependency {
	var all []manifest.Dependency
	for _, j := range r.jobs {
		all = append(all, dependencies(j.Manifest)...)
	}
	return all
}

// lockedPackages returns what the lock knows of the sources' packages. If the project has since ruled out
// one of those versions, it forgets the questions that were asked, so that they are all asked again.
func (r *resolution) lockedPackages() []SourcePackage {
	if len(r.sources.sources) == 0 {
		return nil
	}
	var packages []SourcePackage
	taken := r.projectNames()
	allowed := writtenPins(r.written(), nil)
	for _, src := range r.sources.sources {
		for _, p := range src.lock.Packages {
			if len(p.Provides) == 0 || taken[p.FMRI.Name] {
				continue
			}
			if !allowed.allow(p.FMRI) {
				clear(r.sources.asked)
			}
			taken[p.FMRI.Name] = true
			packages = append(packages, SourcePackage{src.Name, p.FMRI, &manifest.Manifest{Actions: p.Provides}})
		}
	}
	return packages
}

// openQuestions returns the needs that neither the project meets nor the lock has an answer for.
func (r *resolution) openQuestions(a *answer) []question {
	if len(r.sources.sources) == 0 {
		return nil
	}
	var open []question
	for i, j := range r.jobs {
		arches := slices.Sorted(slices.Values(j.Manifest.Values(platform.ArchVariant)))
		for n := range j.needs {
			need := &j.needs[n]
			outcome := a.resolutions[i].Outcomes[n]
			met := len(outcome.Unmet) == 0
			if met && !slices.ContainsFunc(outcome.Routes, func(route depend.Route) bool { return route.Provider.Rank > 0 }) {
				continue
			}
			key := keyOf(need, arches)
			isMissing := !met && !need.Optional && outcome.Rejected == nil
			if isMissing || !r.sources.asked[key] {
				open = append(open, question{i, n, need, key})
			}
		}
	}
	return open
}

// ask resolves against the whole of the sources, locks what answers the open questions, and then
// resolves against the lock, as the next build will.
func (r *resolution) ask(ctx context.Context, open []question) (*answer, error) {
	s := r.sources
	for _, src := range s.sources {
		if err := s.open(ctx, src); err != nil {
			return nil, err
		}
	}
	offered, err := s.index(ctx, s.sources, writtenPins(r.written(), s.sources), r.projectNames())
	if err != nil {
		return nil, err
	}
	live, err := r.attempt(ctx, offered)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(open, live.fails) {
		return live, nil // The whole index explains a failure better than the lock would.
	}
	recorded := map[*manifest.Action]bool{}
	record := func(p *depend.Package, a *manifest.Action) {
		if live.sourceOf[p] != "" && !recorded[a] {
			recorded[a] = true
			s.sources[p.Rank-1].record(p, a)
		}
	}
	for _, q := range open {
		for _, route := range live.resolutions[q.job].Outcomes[q.need].Routes {
			record(route.Provider, route.Action)
			for _, hop := range route.Links {
				record(hop.Package, hop.Link)
			}
		}
	}
	locked := r.lockedPackages()
	for _, q := range open {
		s.asked[q.key] = true
	}
	return r.attempt(ctx, locked)
}

func (a *answer) fails(q question) bool {
	found := a.resolutions[q.job]
	return found.Problems.Err() != nil || len(found.Outcomes[q.need].Unmet) > 0 && !q.Optional
}

// record locks an action of a package. Only one version of a package provides.
func (src *source) record(p *depend.Package, a *manifest.Action) {
	locked := src.pin(p.FMRI)
	actions := []*manifest.Action{a}
	if len(locked.Provides) == 0 {
		for _, other := range src.lock.Packages {
			if other.FMRI.Name == p.FMRI.Name {
				other.Provides = nil
			}
		}
		for set := range p.Manifest.OfType(manifest.Set) {
			if strings.HasPrefix(set.Key(), manifest.VariantPrefix) {
				actions = append(actions, set)
			}
		}
	}
	for _, a := range actions {
		brief := a.Clone()
		brief.DeleteFunc(func(name string) bool {
			kept := []string{a.Type.KeyName(), "target", "value", "elfarch", "elfbits"}
			return !slices.Contains(kept, name) && !strings.HasPrefix(name, manifest.VariantPrefix)
		})
		if !slices.ContainsFunc(locked.Provides, brief.Equal) {
			locked.Provides = append(locked.Provides, brief)
		}
	}
}
