package plan

import (
	"maps"
	"path"
	"slices"

	"pkgbuild/internal/ips/conflict"
	"pkgbuild/manifest"
)

// The folders in which an image keeps its state.
const (
	FullStateDir = conflict.FullStateDir
	UserStateDir = conflict.UserStateDir
)

// ConfigName is the file, in the state directory, that makes a folder an image.
const ConfigName = conflict.ConfigName

// VolatileDirs are the directories that illumos mounts or clears, and where its pkg delivers nothing.
func VolatileDirs() []string { return conflict.VolatileDirs() }

func beneath(name, dir string) (rest string, ok bool) {
	if !conflict.Beneath(name, dir) {
		return "", false
	}
	return name[len(dir)+1:], true
}

// isState reports whether a path is the image's own, or would make the folder another kind of image.
func (img Image) isState(name string) bool { return conflict.IsState(name, img.StateDir) }

func (img Image) holdsState(name string) bool {
	return name == img.StateDir || name == path.Dir(img.StateDir)
}

// fresh reports whether the operation brings the claim's package. A conflict among others is not
// this operation's to refuse.
func (p *planner) fresh(c claim) bool {
	return !c.pkg.Base && p.Old.byName[c.pkg.FMRI.Name] != c.pkg
}

func (p *planner) findConflicts() {
	for _, name := range p.New.sorted {
		claims := p.New.paths[name]
		if c := packaged(claims); c.Action != nil && p.fresh(c) {
			p.checkPlace(name, c)
		}
		if inner, ok := p.New.implicit[name]; ok && claims[0].Type != manifest.Dir && (p.fresh(inner) || p.fresh(claims[0])) {
			p.advisef(inner, "Nothing is installed through a link or into a file; deliver it to a real directory.",
				"it lies beneath %s, which is a %s in %s", name, claims[0].Type, claims[0].pkg)
		}
		if len(claims) > 1 {
			p.checkShared(claims)
		}
	}
	for _, t := range conflict.NamedTypes() {
		for _, name := range slices.Sorted(maps.Keys(p.New.named[t])) {
			if claims := p.New.named[t][name]; len(claims) > 1 {
				p.checkShared(claims)
			}
		}
	}
}

func (p *planner) checkPlace(name string, c claim) {
	if p.isState(name) || p.holdsState(name) && c.Type != manifest.Dir {
		p.failf(c, "the path belongs to the state of the image")
	}
	for _, dir := range p.Volatile {
		if conflict.Beneath(name, dir) {
			p.failf(c, "illumos lets no package deliver anything beneath %s", dir)
		}
	}
}

// checkShared compares each claim of a key with the distinct ones before it.
func (p *planner) checkShared(claims []claim) {
	if !slices.ContainsFunc(claims, p.fresh) {
		return
	}
	var distinct []claim
	for _, c := range claims {
		for _, other := range distinct {
			clash := conflict.Between(other.Action, c.Action)
			if clash == nil || !p.fresh(c) && !p.fresh(other) {
				continue
			}
			if !p.fresh(c) {
				c, other = other, c
			}
			p.failf(c, "it conflicts with the %s of %s: %s", other.Type, other.pkg, clash)
			return
		}
		if c.Type != manifest.Dir || distinct == nil {
			distinct = append(distinct, c)
		}
	}
}

func modeOf(a *manifest.Action) uint32 { return conflict.Mode(a) }
