package promote

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// choice is a package that belongs to the release, and why.
type choice struct {
	repo.Entry
	reason string
	// isMember is set for a package that is named, or that a member incorporates. All that it incorporates
	// is then part of the release, and not only what is required.
	isMember bool
}

// limit is what a dependency demands of the version of a package.
type limit struct {
	of      manifest.FMRI
	kind    manifest.DependType
	version manifest.Version
}

func (l limit) allows(e repo.Entry) bool {
	switch l.kind {
	case manifest.Incorporate:
		return e.FMRI.Version.Matches(l.version)
	case manifest.Exclude:
		return e.FMRI.Version.Compare(l.version) < 0
	case manifest.Optional:
		return e.FMRI.Version.Compare(l.version) >= 0
	case manifest.GroupMember, manifest.GroupAny:
		return true
	default:
		return e.FMRI.Version.Compare(l.version) >= 0 && !isObsolete(e)
	}
}

// chooser finds what the named packages need. The solver would take the newest of each, which is just what
// a promotion must not do. Whether the outcome installs is left to the verification.
type chooser struct {
	from, to *repo.Catalog
	release  *release
	pins     map[string]manifest.Version // of the release's incorporations that are not promoted themselves

	limits  map[string][]limit // by name; they only grow
	chosen  map[string][]choice
	pending []choice
	settled map[string]bool // the names that were decided in this pass, with or without a choice
	isStale bool            // a new limit may change one of those
}

// choose returns the packages of the release that the destination does not already meet, sorted.
func choose(from, to *repo.Catalog, named []repo.Entry) ([]choice, error) {
	c := &chooser{from: from, to: to, release: releaseOf(from, named), limits: map[string][]limit{}}
	if err := c.findPins(); err != nil {
		return nil, err
	}
	for {
		err := c.pass(named)
		if c.isStale {
			continue // The next pass knows more, so even an error may not hold.
		}
		chosen := slices.Concat(slices.Collect(maps.Values(c.chosen))...)
		slices.SortFunc(chosen, func(a, b choice) int { return a.FMRI.Compare(b.FMRI) })
		return chosen, err
	}
}

// pass follows the dependencies breadth first, under the limits that are known so far.
func (c *chooser) pass(named []repo.Entry) error {
	c.chosen = map[string][]choice{}
	c.settled = map[string]bool{}
	c.pending = nil
	c.isStale = false
	for _, e := range named {
		c.add(choice{Entry: e, reason: "named", isMember: true})
	}
	for len(c.pending) > 0 {
		level := c.pending
		c.pending = nil
		if err := c.followLevel(level); err != nil {
			return err
		}
	}
	return nil
}

// followLevel chooses what some packages depend on directly.
func (c *chooser) followLevel(level []choice) error {
	type edge struct {
		dependent choice
		depend    repo.Depend
	}
	var edges []edge
	for _, dependent := range level {
		depends, err := dependent.Depends()
		if err != nil {
			return err
		}
		c.noteLimits(dependent.FMRI, depends)
		for _, d := range depends {
			edges = append(edges, edge{dependent, d})
		}
	}
	// Members come first, so that none is mistaken for a package that is only required.
	for _, e := range edges {
		if err := c.followMember(e.dependent, e.depend); err != nil {
			return err
		}
	}
	for _, e := range edges {
		if err := c.follow(e.dependent, e.depend); err != nil {
			return err
		}
	}
	return nil
}

func (c *chooser) add(ch choice) {
	c.chosen[ch.FMRI.Name] = append(c.chosen[ch.FMRI.Name], ch)
	c.pending = append(c.pending, ch)
}

func (c *chooser) noteLimits(dependent manifest.FMRI, depends []repo.Depend) {
	for _, d := range depends {
		// One of several choices limits nothing until it is taken. A package that is wholly excluded is not looked for.
		if len(d.FMRIs) != 1 || d.Type == manifest.OriginOf || d.Type == manifest.Parent || d.Type == manifest.Exclude && d.FMRIs[0].Version.IsZero() {
			continue
		}
		name := d.FMRIs[0].Name
		l := limit{dependent, d.Type, d.FMRIs[0].Version}
		if !slices.Contains(c.limits[name], l) {
			c.limits[name] = append(c.limits[name], l)
			c.isStale = c.isStale || c.settled[name]
		}
	}
}

func (c *chooser) followMember(dependent choice, d repo.Depend) error {
	if d.Type != manifest.Incorporate || !dependent.isMember || len(d.FMRIs) == 0 {
		return nil
	}
	name := d.FMRIs[0].Name
	if c.chosen[name] != nil || len(c.from.Versions("", name)) == 0 {
		return nil // an incorporation may also pin packages of other stores
	}
	c.settled[name] = true
	versions := c.candidates(name)
	// A pin as loose as 1.0 is met by a release candidate, which must not keep the release itself out.
	isNewer := func(e repo.Entry) bool {
		return len(versions) == 0 || e.FMRI.Version.Compare(versions[0].FMRI.Version) > 0
	}
	if slices.ContainsFunc(c.allowed(c.to, name), isNewer) {
		return nil
	}
	if len(versions) == 0 {
		return c.explainMissing(name)
	}
	for _, e := range builds(versions) {
		c.add(choice{Entry: e, reason: "pinned by " + dependent.FMRI.Name, isMember: true})
	}
	return nil
}

func (c *chooser) follow(dependent choice, d repo.Depend) error {
	isLimit := d.Type == manifest.Incorporate || d.Type == manifest.Optional
	if !d.Type.Installs() && !isLimit {
		return nil
	}
	limitOf := func(f manifest.FMRI) limit { return limit{dependent.FMRI, d.Type, f.Version} }
	for _, f := range d.FMRIs {
		c.settled[f.Name] = true
		// A limit matters only if users of the destination may have the package.
		isAbsent := isLimit && len(c.to.Versions("", f.Name)) == 0
		if isAbsent || c.isMet(f.Name, limitOf(f), len(d.FMRIs) == 1) {
			return nil
		}
	}
	for _, f := range d.FMRIs {
		if versions := c.candidates(f.Name, limitOf(f)); len(versions) > 0 && c.chosen[f.Name] == nil {
			for _, e := range builds(versions) {
				c.add(choice{Entry: e, reason: "needed by " + dependent.FMRI.Name})
			}
			return nil
		}
	}
	// What neither store has may be on the target system, which the verification knows.
	if name := d.FMRIs[0].Name; d.Type == manifest.Require && len(c.from.Versions("", name)) > 0 {
		return c.explainMissing(name)
	}
	return nil
}

// isMet reports whether a package that is chosen, or else one of the destination, will do. If one that is
// chosen must do and does not, the next pass or the verification finds that out.
func (c *chooser) isMet(name string, l limit, isOnlyChoice bool) bool {
	if chosen := c.chosen[name]; chosen != nil {
		return isOnlyChoice || l.allows(chosen[0].Entry)
	}
	held := c.allowed(c.to, name, l)
	if len(c.pinned(held)) > 0 {
		return true
	}
	// A version that the release's incorporations do not allow will do only if the source has no better one.
	return len(held) > 0 && len(c.pinned(c.allowed(c.from, name, l))) == 0
}

// allowed returns the versions in a catalog that the limits allow.
func (c *chooser) allowed(catalog *repo.Catalog, name string, more ...limit) []repo.Entry {
	limits := slices.Concat(c.limits[name], more)
	return slices.DeleteFunc(slices.Clone(catalog.Versions("", name)), func(e repo.Entry) bool {
		return slices.ContainsFunc(limits, func(l limit) bool { return !l.allows(e) })
	})
}

// candidates returns the versions of the source that may be promoted, the best first.
func (c *chooser) candidates(name string, more ...limit) []repo.Entry {
	versions := slices.DeleteFunc(c.allowed(c.from, name, more...), func(e repo.Entry) bool {
		return c.release.ageOf(e) == snapshotAfter && !c.isPinnedExactly(e)
	})
	if pinned := c.pinned(versions); len(pinned) > 0 {
		versions = pinned
	}
	c.release.sort(versions)
	return versions
}

// isPinnedExactly reports whether an incorporation names this very snapshot.
func (c *chooser) isPinnedExactly(e repo.Entry) bool {
	return slices.ContainsFunc(c.limits[e.FMRI.Name], func(l limit) bool {
		return l.kind == manifest.Incorporate && l.version.Short() == e.FMRI.Version.Short()
	})
}

func (c *chooser) explainMissing(name string) error {
	var demands []string
	for _, l := range c.limits[name] {
		demands = append(demands, fmt.Sprintf("%s has %s %s", shortName(l.of), l.kind, shortName(manifest.FMRI{Name: name, Version: l.version})))
	}
	err := diag.Errorf(diag.Position{}, "no version of %s belongs to this release: %s", name, strings.Join(demands, ", and "))
	if later := c.allowed(c.from, name); len(later) > 0 {
		return err.Hintf("Only a snapshot that was published later would do. To promote that, name it too: %s", shortName(later[0].FMRI))
	}
	return err.Hintf("The source has no such version. If it was pruned, build it again.")
}
