package plan

import (
	"path"
	"strings"

	"pkgbuild/internal/image/journal"
	"pkgbuild/manifest"
)

// maxLinks bounds the links followed on the way to a hard link's target.
const maxLinks = 40

func (p *planner) installLinks() {
	for name, c := range p.New.ofType(manifest.Link) {
		old := p.Old.sameType(c)
		if !p.sharedPending(old, c) {
			continue
		}
		if n := p.Tree.Lookup(name); old.Action != nil && c.Get("preserve") == "true" && p.Repairs[c.Action] == 0 &&
			(n == nil || n.Kind == journal.Symlink && p.Tree.Target(n) != old.Get("target")) {
			continue
		}
		if p.makeParents(name, c) {
			p.clear(name)
			p.Tree.Symlink(name, c.Get("target"))
			p.noteActuators(old, c)
		}
	}
}

// installHardlinks also makes anew every link whose file was replaced, whoever delivers it.
func (p *planner) installHardlinks() {
	for name, c := range p.New.ofType(manifest.Hardlink) {
		old := p.Old.sameType(c)
		target, ends := p.linkedFile(p.New, c.Action)
		pending := p.sharedPending(old, c)
		file := p.Tree.Lookup(target)
		if base := p.New.paths[target]; file == nil && pending && base != nil && base[0].pkg.Base {
			// The base system is never installed, so an empty file stands in for the target.
			if p.makeParents(target, base[0]) {
				file = p.Tree.Write(target, journal.WithMode(0o555), 0, journal.Bytes(nil))
			}
		}
		switch {
		case !pending && (file == nil || !file.IsNew() || file.Kind != journal.File):
		case !ends:
			p.failf(c, "the links on the way to its target form a loop, or a chain of more than %d", maxLinks)
		case file == nil || file.Kind != journal.File || target == name || p.isState(target):
			p.advisef(c, "Deliver the file, or depend on the package that does.",
				"its target %s is not a file of the image", target)
		case p.makeParents(name, c):
			p.clear(name)
			p.Tree.Link(name, file)
			p.noteActuators(old, c)
		}
	}
}

// linkedFile returns the path of the file that a hardlink action shares. It follows other hardlink
// actions, and symbolic links to directories as if the image were the root.
func (img Image) linkedFile(s *State, a *manifest.Action) (target string, ends bool) {
	target = HardlinkTarget(a)
	for range maxLinks + 1 {
		if next := s.at(target); next.Action != nil && next.Type == manifest.Hardlink {
			target = HardlinkTarget(next.Action)
			continue
		}
		through := img.throughLink(s, target)
		if through == target {
			return target, true
		}
		target = through
	}
	return target, false
}

// throughLink replaces the first symbolic link among the ancestors of a path by its target.
func (img Image) throughLink(s *State, name string) string {
	for i, char := range name {
		if char != '/' {
			continue
		}
		dir := name[:i]
		to := ""
		if n := img.Tree.Lookup(dir); n != nil && n.Kind == journal.Symlink {
			to = img.Tree.Target(n)
		} else if base := s.paths[dir]; base != nil && base[0].pkg.Base && base[0].Type == manifest.Link {
			to = base[0].Get("target")
		} else {
			continue
		}
		if !strings.HasPrefix(to, "/") {
			to = path.Dir(dir) + "/" + to
		}
		return path.Join("/", to, name[i:])[1:]
	}
	return name
}
