package lint

import (
	"fmt"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

const (
	// maxAlike is how many identical actions are compared. No check counts beyond three, and
	// thousands of packages may deliver one directory.
	maxAlike = 3
)

// run is what the checks know of all packages.
type run struct {
	config   Config
	linted   []*pkg
	all      []*pkg
	byName   map[string][]*pkg // newest first
	indexes  map[indexKey]map[string][]entry
	ends     map[*pkg]destination
	seen     map[[2]string]bool
	findings []Finding

	dependants map[string][]entry // by the name depended on
	byLeaf     map[string][]entry // by the last part of the name
	holders    map[string]bool    // the directories that have something delivered beneath them
	installed  map[string]string  // the publisher of each package on the host
}

type pkg struct {
	Package
	position          diag.Position
	variants          manifest.Variants
	waivers           []waiver
	mayBeMissing      []string // packages that it may require without their being known
	obsolete, renamed bool
}

// entry is an action with its package.
type entry struct {
	pkg    *pkg
	action *manifest.Action
}

func newRun(cfg Config, linted, reference []Package) *run {
	r := &run{
		config: cfg, byName: map[string][]*pkg{}, indexes: map[indexKey]map[string][]entry{},
		ends: map[*pkg]destination{}, seen: map[[2]string]bool{},
	}
	newest := map[string]manifest.Version{}
	for _, p := range slices.SortedStableFunc(slices.Values(linted), func(p, q Package) int { return p.FMRI.Compare(q.FMRI) }) {
		r.linted = append(r.linted, r.add(p))
		if p.FMRI.Version.Compare(newest[p.FMRI.Name]) >= 0 {
			newest[p.FMRI.Name] = p.FMRI.Version
		}
	}
	for _, p := range reference {
		if version, known := newest[p.FMRI.Name]; !known || !atLeast(version, p.FMRI.Version) {
			r.add(p)
		}
	}
	for _, versions := range r.byName {
		slices.SortStableFunc(versions, func(p, q *pkg) int { return q.FMRI.Version.Compare(p.FMRI.Version) })
	}
	return r
}

// atLeast lets a version that has no timestamp yet stand for the latest build of itself.
func atLeast(v, floor manifest.Version) bool {
	return v.Compare(floor) >= 0 || v.Timestamp() == "" && v.Short() == floor.Short()
}

func (r *run) add(source Package) *pkg {
	m := source.Manifest
	p := &pkg{Package: source, variants: m.Variants(), obsolete: m.Flag("pkg.obsolete"), renamed: m.Flag("pkg.renamed")}
	p.mayBeMissing = m.Values("pkg.lint." + missingDepsKey)
	p.waivers = packageWaivers(m)
	if a := m.FMRIAction(); a != nil {
		p.position = a.Origin.Position
	}
	r.all = append(r.all, p)
	r.byName[p.FMRI.Name] = append(r.byName[p.FMRI.Name], p)
	return p
}

// indexKey is an attribute of one type of action, or with no type of all that have a path.
type indexKey struct {
	actionType manifest.Type
	attribute  string
}

var byPath = indexKey{attribute: "path"}

func (k indexKey) covers(a *manifest.Action) bool {
	return (a.Type == k.actionType || k.actionType == "" && a.Type.HasPath()) && a.Has(k.attribute)
}

// sharing returns the actions of all packages that have the value.
func (r *run) sharing(key indexKey, value string) []entry {
	if r.indexes[key] == nil {
		index := map[string][]entry{}
		for _, p := range r.all {
			for _, a := range p.Manifest.Actions {
				if key.covers(a) {
					index[a.Get(key.attribute)] = append(index[a.Get(key.attribute)], entry{p, a})
				}
			}
		}
		for value, entries := range index {
			index[value] = limitIdentical(entries)
		}
		r.indexes[key] = index
	}
	return r.indexes[key][value]
}

// delivers reports whether any package has the path, if only as the directory of something else.
func (r *run) delivers(name string) bool {
	if r.holders == nil {
		r.holders = map[string]bool{"": true}
		for _, p := range r.all {
			for _, a := range p.Manifest.Actions {
				for dir := range parents(a.Get("path")) {
					if r.holders[dir] {
						break
					}
					r.holders[dir] = true
				}
			}
		}
	}
	return r.holders[name] || len(r.sharing(byPath, name)) > 0
}

// limitIdentical keeps at most maxAlike of each set of entries that no check can tell apart.
func limitIdentical(entries []entry) []entry {
	if len(entries) <= maxAlike {
		return entries
	}
	counts := map[string]int{}
	return slices.DeleteFunc(entries, func(e entry) bool {
		a := e.action.Clone()
		a.Payload = ""
		id := a.String() + "\n" + e.scope().String() + "\n" + fmt.Sprint(e.pkg.waivers)
		counts[id]++
		return counts[id] > maxAlike
	})
}

// owners names the packages of some entries, for a message.
func owners(entries ...entry) string {
	const shown = 5
	var names []string
	for _, e := range entries {
		names = append(names, e.pkg.FMRI.Display())
	}
	slices.Sort(names)
	names = slices.Compact(names)
	if len(names) > shown {
		names = append(names[:shown], "others")
	}
	return strings.Join(names, ", ")
}
