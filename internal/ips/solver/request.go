package solver

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// request returns the clauses that the operation itself makes, and its preferences in order.
func (s *solver) request() (roots []*clause, goals []goal, err error) {
	var named, installed []*pkg
	for _, w := range s.problem.Wanted {
		roots = append(roots, s.wantClause(w))
		named = append(named, s.pkg(w.name))
	}
	for _, name := range slices.Sorted(maps.Keys(s.installed)) {
		installed = append(installed, s.pkg(name))
	}
	staying, err := s.staying(installed)
	if err != nil {
		return nil, nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(s.removed)) {
		p := s.pkg(name)
		roots = append(roots, rootClause(p, p.only(p.absent()), name+" "+s.removed[name]))
	}
	held := s.held(staying, named)
	for _, v := range staying {
		if p := v.pkg; held[p] {
			roots = append(roots, rootClause(p, p.only(v.index), v.String()+" is an installed incorporation, which moves only when it is named"))
		} else {
			all := p.where(false, func(*version) bool { return true })
			roots = append(roots, rootClause(p, all, v.String()+" is installed"))
		}
	}

	moving := named
	if s.problem.UpdateAll {
		moving = append(moving, installed...)
	}
	if len(installed) > 0 {
		s.allowDowngrades(s.candidates(moving))
	}
	for _, p := range s.incorporationsFirst(moving) {
		goals = append(goals, goal{p, newest})
	}
	installed = s.incorporationsFirst(installed)
	for _, p := range installed {
		goals = append(goals, goal{p, p.installed.index})
	}
	for _, p := range installed {
		goals = append(goals, goal{p, newest})
	}
	return roots, goals, nil
}

func rootClause(p *pkg, values set, text string) *clause {
	return &clause{terms: []term{{p, values}}, cause: cause{text: text}}
}

func (s *solver) wantClause(w Want) *clause {
	p := s.pkg(w.name)
	label := w.name
	values := p.where(false, func(v *version) bool { return w.matches(v.entry.FMRI) })
	if w.pattern.Latest {
		publisher := s.publisherFor(p)
		if i := slices.IndexFunc(p.versions, func(v *version) bool { return v.entry.FMRI.Publisher == publisher }); i >= 0 {
			values = p.only(i)
		}
	}
	if _, asked, ok := strings.Cut(w.pattern.String(), "@"); ok {
		label += "@" + asked
	} else if w.exact.Name != "" {
		label = short(w.exact)
	}
	c := rootClause(p, values, label+" is asked for")
	c.cause.needed = true
	return c
}

func (s *solver) candidates(packages []*pkg) (versions []*version) {
	for _, p := range packages {
		for _, v := range p.versions {
			if v.ruledOut == "" && s.asked(v) {
				versions = append(versions, v)
			}
		}
	}
	return versions
}

// staying returns the installed versions whose packages must remain, and refuses to uninstall
// what one of them requires.
func (s *solver) staying(installed []*pkg) ([]*version, error) {
	var staying []*version
	for _, p := range installed {
		if p.installed.Unsupported != "" && s.wanted[p.name] == nil {
			s.removed[p.name] = p.installed.ruledOut
		}
		if s.removed[p.name] == "" {
			staying = append(staying, p.installed)
		}
	}
	staying = s.withoutUnusedRenames(staying)
	if len(s.problem.Uninstall) == 0 {
		return staying, nil
	}
	staying = s.withoutAvoided(staying)
	var chain []string
	for _, v := range staying {
		for _, d := range s.dependencies(v) {
			if name := d.FMRIs[0].Name; d.Type == manifest.Require && s.removed[name] != "" && !s.present(name) {
				chain = append(chain, fmt.Sprintf("%s %s, but %s requires it", name, s.removed[name], v))
			}
		}
	}
	if chain != nil {
		return nil, newConflict(chain)
	}
	return staying, nil
}

// withoutAvoided removes the avoided packages that only those being uninstalled require.
func (s *solver) withoutAvoided(staying []*version) []*version {
	if len(s.avoided) == 0 {
		return staying
	}
	users := map[string]int{}
	for _, v := range staying {
		for _, name := range s.requiredNames(v) {
			users[name]++
		}
	}
	var leaving []string
	for _, name := range s.problem.Uninstall {
		if v := s.pkg(name).installed; v != nil {
			leaving = append(leaving, s.requiredNames(v)...)
		}
	}
	for ; len(leaving) > 0; leaving = leaving[1:] {
		name := leaving[0]
		if !s.avoided[name] || s.installed[name] == nil || s.removed[name] != "" || users[name] > 0 {
			continue
		}
		s.removed[name] = "is avoided"
		for _, next := range s.requiredNames(s.pkg(name).installed) {
			users[next]--
			leaving = append(leaving, next)
		}
	}
	return slices.DeleteFunc(staying, func(v *version) bool { return s.removed[v.pkg.name] != "" })
}

// requiredNames returns the packages that a version may be unable to do without.
func (s *solver) requiredNames(v *version) (names []string) {
	for _, d := range s.dependencies(v) {
		if d.Type == manifest.Require || d.Type == manifest.RequireAny || d.Type == manifest.Conditional {
			for _, f := range d.FMRIs {
				names = append(names, f.Name)
			}
		}
	}
	return names
}

// held returns the installed incorporations that may not move.
func (s *solver) held(staying []*version, named []*pkg) map[*pkg]bool {
	held := map[*pkg]bool{}
	for _, v := range staying {
		if !s.problem.UpdateAll && s.wanted[v.pkg.name] == nil && len(s.dependencies(v, manifest.Incorporate)) > 0 {
			held[v.pkg] = true
		}
	}
	if len(held) == 0 {
		return nil
	}
	var released []string
	for _, p := range named {
		for _, v := range p.versions {
			if v.hold != "" && (v == p.installed || v.ruledOut == "" && s.asked(v)) {
				released = append(released, v.hold+".")
			}
		}
	}
	for _, v := range staying {
		for _, d := range s.dependencies(v) {
			for _, f := range d.FMRIs {
				p := s.packages[f.Name]
				if !held[p] || f.Version.IsZero() {
					continue
				}
				hold := p.installed.hold
				if hold == "" || slices.ContainsFunc(released, func(r string) bool { return strings.HasPrefix(hold+".", r) }) {
					delete(held, p)
				}
			}
		}
	}
	return held
}

// incorporationsFirst puts each incorporation before what it incorporates, so that a newer
// incorporation wins over newer members.
func (s *solver) incorporationsFirst(packages []*pkg) []*pkg {
	if len(packages) < 2 {
		return packages
	}
	pending := map[string]*pkg{}
	for _, p := range packages {
		pending[p.name] = p
	}
	var order []*pkg
	incorporates := map[*pkg]bool{}
	var visit func(p *pkg)
	visit = func(p *pkg) {
		delete(pending, p.name)
		var members []*dependency
		if versions := s.candidates([]*pkg{p}); len(versions) > 0 {
			members = s.dependencies(versions[0], manifest.Incorporate)
		}
		if len(members) == 0 && p.installed != nil {
			members = s.dependencies(p.installed, manifest.Incorporate)
		}
		for _, d := range members {
			if member := pending[d.FMRIs[0].Name]; member != nil {
				visit(member)
			}
		}
		if len(members) > 0 {
			order = append(order, p)
			incorporates[p] = true
		}
	}
	for _, p := range packages {
		if pending[p.name] != nil {
			visit(p)
		}
	}
	slices.Reverse(order)
	return append(order, slices.DeleteFunc(slices.Clone(packages), func(p *pkg) bool { return incorporates[p] })...)
}

// checkHoldsAreCurrent explains an update that found nothing to do although a package with an
// install-hold, which stands for a whole release, has a newer version.
func (s *solver) checkHoldsAreCurrent(ctx context.Context) error {
	for _, name := range slices.Sorted(maps.Keys(s.installed)) {
		p := s.pkg(name)
		if latest := s.candidates([]*pkg{p}); p.installed.hold != "" && len(latest) > 0 && latest[0].isNew() {
			forced := s.problem
			forced.Wanted = append(slices.Clone(forced.Wanted), Exactly(latest[0].entry.FMRI))
			if _, err := newSolver(forced).solve(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}
