package plan

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"pkgbuild/internal/image/journal"
	"pkgbuild/manifest"
)

// LostAndFound is the folder, in the state directory, for what is salvaged.
const LostAndFound = "lost+found"

// Permanent reports whether a directory stays when no package claims it.
func Permanent(name string) bool {
	return name == "var" || name == "var/sadm" || name == "var/sadm/install"
}

func (p *planner) salvage(name string) {
	stem := path.Join(p.StateDir, LostAndFound, name) + "-" + p.Now.UTC().Format(manifest.TimestampLayout)
	to := stem
	for n := 2; p.Tree.Lookup(to) != nil; n++ {
		to = fmt.Sprintf("%s-%d", stem, n)
	}
	p.Tree.MkdirAll(path.Dir(to))
	p.Tree.Put(to, p.Tree.Remove(name))
	p.plan.Salvaged = append(p.plan.Salvaged, Salvage{name, to})
}

// clear empties a path. A directory with something in it is salvaged.
func (p *planner) clear(name string) {
	if len(p.Tree.Names(name)) > 0 {
		p.salvage(name)
	} else {
		p.Tree.Remove(name)
	}
}

func (p *planner) removeDirs() {
	gone := map[string]bool{}
	for name := range p.Old.implicit {
		gone[name] = !p.New.claimsDir(name)
	}
	for name, c := range p.Old.ofType(manifest.Dir) {
		gone[name] = !p.New.claimsDir(name)
		if gone[name] {
			p.noteActuators(c, claim{})
		}
	}
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(gone))) {
		if !gone[name] || p.holdsState(name) || Permanent(name) && p.New.paths[name] == nil {
			continue
		}
		if n := p.Tree.Lookup(name); n != nil && n.Kind != journal.Dir {
			p.salvage(name)
		} else if !p.Tree.HoldsMount(name) {
			p.clear(name)
		}
	}
}

// dirMode keeps a directory open to a user who could not otherwise manage it.
func (img Image) dirMode(a *manifest.Action) uint32 {
	if img.Privileged {
		return modeOf(a)
	}
	return modeOf(a) | 0o700
}

// arrives reports whether the claim's package was not installed in any version.
func (p *planner) arrives(c claim) bool { return p.Old.byName[c.pkg.FMRI.Name] == nil }

// sharedPending is like [planner.pending], for a directory or link. Packages may share one, and each
// that arrives installs it anew.
func (p *planner) sharedPending(old, c claim) bool {
	return p.pending(old, c) || slices.ContainsFunc(p.New.paths[c.Key()], func(sharer claim) bool {
		return p.New.mediated(sharer.Action) && (p.arrives(sharer) || p.Repairs[sharer.Action] != 0)
	})
}

func (p *planner) installDirs() {
	var salvageTargets []claim
	for name, c := range p.New.ofType(manifest.Dir) {
		old := p.Old.sameType(c)
		if !p.sharedPending(old, c) || !p.makeParents(name, c) {
			continue
		}
		n := p.Tree.Lookup(name)
		if n != nil && n.Kind == journal.Symlink {
			p.advisef(c, "Remove the link, or replace it by a directory.", "a symbolic link is in the way")
			continue
		}
		if n != nil && n.Kind != journal.Dir {
			p.salvage(name)
		}
		if n == nil || n.Kind != journal.Dir {
			n = p.Tree.Mkdir(name, journal.Attrs{})
		}
		p.own(n, c, journal.WithMode(p.dirMode(c.Action)))
		p.noteActuators(old, c)
		if c.Has("salvage-from") {
			salvageTargets = append(salvageTargets, c)
		}
	}
	for _, c := range salvageTargets {
		for _, from := range c.Values("salvage-from") {
			p.restoreSalvaged(c.Key(), path.Clean(strings.TrimLeft(from, "/")))
		}
	}
}

// makeParents creates the missing directories above the path of c, and reports whether all is well.
func (p *planner) makeParents(name string, c claim) bool {
	return p.makeDir(path.Dir(name), c, c.Type != manifest.Dir) != nil
}

func (p *planner) makeDir(name string, c claim, holdsFile bool) *journal.Node {
	if n := p.Tree.Lookup(name); n != nil {
		if n.Kind != journal.Dir {
			p.advisef(c, "Move it out of the way.", "%s is a %s, and nothing is installed beneath one", name, n.Kind)
			return nil
		}
		return n
	}
	parent := p.makeDir(path.Dir(name), c, false)
	if parent == nil {
		return nil
	}
	n := p.Tree.Mkdir(name, journal.WithMode(parent.Attrs.Mode))
	if claims := p.New.paths[name]; claims != nil {
		p.own(n, claims[0], journal.WithMode(p.dirMode(claims[0].Action)))
		return n
	}
	if holdsFile {
		p.Tree.SetAttrs(n, journal.WithMode(0o755))
	}
	p.owned = append(p.owned, ownership{node: n, parent: parent})
	return n
}

// restoreSalvaged gives a directory what this operation salvaged from another.
func (p *planner) restoreSalvaged(dir, from string) {
	for i, s := range slices.Backward(p.plan.Salvaged) {
		rest, ok := beneath(s.Path, from)
		alreadyRestored := !p.isState(s.To)
		if alreadyRestored || !ok && s.Path != from {
			continue
		}
		n := p.Tree.Lookup(s.To)
		to := path.Join(dir, rest)
		if p.merge(s.To, to) {
			p.plan.Salvaged[i].To = to
			if n.Kind == journal.Dir {
				p.Tree.Mkdir(s.To, n.Attrs) // pkg moves only the content
			}
		}
	}
}

// merge moves what it can without replacing anything, and reports whether that was all.
func (p *planner) merge(from, to string) bool {
	source, target := p.Tree.Lookup(from), p.Tree.Lookup(to)
	switch {
	case source == nil || p.isState(to):
		return false
	case target == nil:
		p.Tree.MkdirAll(path.Dir(to))
		p.Tree.Put(to, p.Tree.Remove(from))
		return true
	case source.Kind != journal.Dir || target.Kind != journal.Dir:
		return false
	}
	all := true
	for _, name := range p.Tree.Names(from) {
		if !p.merge(path.Join(from, name), path.Join(to, name)) {
			all = false
		}
	}
	if all {
		p.Tree.Remove(from)
	}
	return all
}
