package pages

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

type dependencyRow struct {
	Type, Condition string
	Targets         []fact
}

// dependent is the newest version of a package that depends on another.
type dependent struct {
	fmri manifest.FMRI
	kind manifest.DependType
}

// target is the package of the site that a dependency means.
type target struct {
	repo.Entry
	pinned bool // only some versions will do, and this is the newest of them
}

// resolver finds the targets of one package's dependencies.
type resolver struct {
	index     *Index
	publisher string
	depends   []repo.Depend
	pins      map[string]manifest.Version // what the package incorporates, by name
}

func (x *Index) resolverOf(e repo.Entry) resolver {
	depends, _ := e.Depends() // it is for repo verify to report those that do not parse
	r := resolver{index: x, publisher: e.FMRI.Publisher, depends: depends, pins: map[string]manifest.Version{}}
	for _, d := range depends {
		if d.Type == manifest.Incorporate && len(d.FMRIs) > 0 {
			r.pins[d.FMRIs[0].Name] = d.FMRIs[0].Version
		}
	}
	return r
}

// resolve prefers a version that suits to one that does not, and then the package's own publisher.
func (r resolver) resolve(wanted manifest.FMRI) (target, bool) {
	publishers := []string{r.publisher}
	for _, p := range r.index.Publishers {
		publishers = append(publishers, p.Name)
	}
	pin := r.pins[wanted.Name]
	for _, p := range publishers {
		e, ok := r.index.NewestMatch(manifest.FMRI{Publisher: p, Name: wanted.Name, Version: pin})
		if ok && e.FMRI.Version.Compare(wanted.Version) >= 0 {
			return target{Entry: e, pinned: !pin.IsZero()}, true
		}
	}
	for _, p := range publishers {
		if e, ok := r.index.NewestMatch(manifest.FMRI{Publisher: p, Name: wanted.Name}); ok {
			return target{Entry: e}, true
		}
	}
	return target{}, false
}

// node is a package in the graph of dependencies. Every page walks all that its package needs, which may be
// much of a distribution, so a step must cost no more than following a pointer.
type node struct {
	repo.Entry
	needs func() []*node        // the packages of the site that installing it brings in directly
	terms atomic.Pointer[terms] // nil until they have been read
}

func (x *Index) nodeOf(e repo.Entry) *node {
	n, _ := x.nodes.Do(e.FMRI, func() (*node, error) {
		return &node{Entry: e, needs: sync.OnceValue(func() []*node { return x.needsOf(e) })}, nil
	})
	return n
}

func (x *Index) needsOf(e repo.Entry) (needs []*node) {
	r := x.resolverOf(e)
	for _, d := range r.depends {
		for _, wanted := range d.FMRIs {
			if t, ok := r.resolve(wanted); ok && d.Type.Installs() {
				needs = append(needs, x.nodeOf(t.Entry))
			}
		}
	}
	return needs
}

// findDependents returns them by the publisher and name of the package on which they depend.
func (x *Index) findDependents() map[manifest.FMRI][]dependent {
	dependents := map[manifest.FMRI][]dependent{}
	for _, e := range x.newest() {
		r := x.resolverOf(e)
		for _, d := range r.depends {
			if !d.Type.Installs() && d.Type != manifest.Incorporate {
				continue
			}
			for _, wanted := range d.FMRIs {
				t, ok := r.resolve(wanted)
				key := withoutVersion(t.FMRI)
				found := dependent{e.FMRI, d.Type}
				if known := dependents[key]; ok && (len(known) == 0 || known[len(known)-1] != found) { // variants repeat it
					dependents[key] = append(known, found)
				}
			}
		}
	}
	return dependents
}

func withoutVersion(f manifest.FMRI) manifest.FMRI {
	return manifest.FMRI{Publisher: f.Publisher, Name: f.Name}
}

func (s *Site) dependencyRows(f frame, e repo.Entry) []dependencyRow {
	r := s.Index.resolverOf(e)
	var rows []dependencyRow
	for _, d := range r.depends {
		row := dependencyRow{Type: string(d.Type), Condition: conditionOf(d.Action)}
		if d.Predicate.Name != "" {
			row.Condition = strings.TrimSpace("if " + shortName(d.Predicate) + " is installed " + row.Condition)
		}
		for _, wanted := range d.FMRIs {
			shown := fact{Value: shortName(wanted)}
			if t, ok := r.resolve(wanted); ok && t.pinned {
				shown.Link = f.link(versionPath(t.FMRI))
			} else if ok {
				shown.Link = f.link(latestPath(t.FMRI))
			}
			row.Targets = append(row.Targets, shown)
		}
		rows = append(rows, row)
	}
	return rows
}

func (s *Site) dependentRows(f frame, of manifest.FMRI) []dependencyRow {
	var rows []dependencyRow
	for _, d := range s.Index.dependents()[withoutVersion(of)] {
		row := dependencyRow{Type: string(d.kind), Targets: []fact{{Value: d.fmri.Name, Link: f.link(latestPath(d.fmri))}}}
		if d.fmri.Publisher != of.Publisher {
			row.Condition = d.fmri.Publisher
		}
		rows = append(rows, row)
	}
	return rows
}

// successorsOf returns the packages that a renamed one requires.
func successorsOf(dependencies []dependencyRow) []fact {
	var successors []fact
	for _, row := range dependencies {
		for _, t := range row.Targets {
			t.Value, _, _ = strings.Cut(t.Value, "@")
			if row.Type == string(manifest.Require) && !slices.Contains(successors, t) {
				successors = append(successors, t)
			}
		}
	}
	return successors
}

func shortName(f manifest.FMRI) string {
	return strings.TrimSuffix(f.Name+"@"+f.Version.Display(), "@")
}
