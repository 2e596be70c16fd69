package autodepend

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// ClosureRequest asks for all that some packages need.
type ClosureRequest struct {
	Roots    []repo.Entry
	Project  []repo.Entry // all of the project's packages, the roots included
	Platform *platform.Facts
	Sources  *Sources
	Position diag.Position // of the archive block, for errors
	// Outside, if set, makes a project without sources take it on trust that the target can get
	// what the project lacks. It is called with the name of each such package that is required.
	Outside func(name string)
}

// Selected is a package of a closure.
type Selected struct {
	Entry  repo.Entry
	Source repo.Source // nil for the project's
}

type closure struct {
	ClosureRequest
	own map[string]bool // the names of the project
}

// Closure returns the roots and what they need, short of what is assumed or the platform's, sorted
// by FMRI. It is the union over the variants that the roots declare, and is recorded in the lock.
func Closure(ctx context.Context, req ClosureRequest) ([]Selected, error) {
	c := &closure{ClosureRequest: req, own: map[string]bool{}}
	for _, e := range req.Project {
		c.own[e.FMRI.Name] = true
	}
	req.Sources.mu.Lock()
	defer req.Sources.mu.Unlock()
	entries, err := c.solve(ctx, req.Project)
	var from map[string]*source
	if len(req.Sources.sources) > 0 && (isConflict(err) || slices.ContainsFunc(entries, c.hasOutsideGroup)) {
		entries, from, err = c.solveWithSources(ctx)
	}
	if conflict, ok := errors.AsType[*solver.Conflict](err); ok {
		return nil, diag.Errorf(req.Position, "the archive cannot hold all that its packages need, since these constraints clash").
			Hintf("%s\nAdd a source that has what is missing, list it in the project's assume if the target has it,\nor give the archive block dependencies = false.",
				"- "+strings.Join(conflict.Chain, "\n- "))
	}
	if err != nil {
		return nil, err
	}
	selected := make([]Selected, len(entries))
	for i, e := range entries {
		selected[i].Entry = e
		if src := from[e.FMRI.Name]; src != nil {
			if src.locked(e.FMRI) == nil {
				if err := req.Sources.mayChange(e.FMRI.String()); err != nil {
					return nil, err
				}
			}
			src.pin(e.FMRI)
			selected[i].Source = src.store
		}
	}
	c.reportOutside(entries)
	return selected, nil
}

// hasOutsideGroup reports whether a package has a group dependency beyond the project. The solver
// passes over one that names nothing it knows.
func (c *closure) hasOutsideGroup(e repo.Entry) bool {
	return slices.ContainsFunc(dependenciesOf(e), func(d repo.Depend) bool {
		foreign := func(f manifest.FMRI) bool { return !c.own[f.Name] && !c.present(f.Name) }
		return (d.Type == manifest.GroupMember || d.Type == manifest.GroupAny) && slices.ContainsFunc(d.FMRIs, foreign)
	})
}

func isConflict(err error) bool {
	_, ok := errors.AsType[*solver.Conflict](err)
	return ok
}

// solveWithSources keeps to the locked versions if they can still meet the constraints. A name
// belongs to the first source that has it.
func (c *closure) solveWithSources(ctx context.Context) ([]repo.Entry, map[string]*source, error) {
	from := map[string]*source{}
	all := slices.Clone(c.Project)
	locked := slices.Clone(c.Project)
	for _, src := range c.Sources.sources {
		if err := c.Sources.open(ctx, src); err != nil {
			return nil, nil, err
		}
		pinned := map[string]bool{}
		for _, p := range src.lock.Packages {
			pinned[p.FMRI.Name] = true
		}
		for _, e := range src.catalog.Entries {
			name := e.FMRI.Name
			isTaken := from[name] != nil && from[name] != src
			if c.own[name] || isTaken {
				continue
			}
			from[name] = src
			all = append(all, e)
			if !pinned[name] || src.locked(e.FMRI) != nil {
				locked = append(locked, e)
			}
		}
	}
	entries, err := c.solve(ctx, locked)
	if isConflict(err) && len(locked) < len(all) {
		entries, err = c.solve(ctx, all)
	}
	return entries, from, err
}

// trustsOutside reports whether the target is taken to have whatever the project lacks.
func (c *closure) trustsOutside() bool { return c.Outside != nil && len(c.Sources.sources) == 0 }

func (c *closure) present(name string) bool {
	return !c.own[name] && (c.isOnTarget(name) || c.trustsOutside())
}

func (c *closure) isOnTarget(name string) bool {
	return c.Platform.HasPackage(name) || c.Sources.Assumed(name)
}

func (c *closure) reportOutside(entries []repo.Entry) {
	if !c.trustsOutside() {
		return
	}
	outside := map[string]bool{}
	for _, e := range entries {
		for _, d := range dependenciesOf(e) {
			if name := d.FMRIs[0].Name; d.Type == manifest.Require && !c.own[name] && !c.isOnTarget(name) {
				outside[name] = true
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(outside)) {
		c.Outside(name)
	}
}
