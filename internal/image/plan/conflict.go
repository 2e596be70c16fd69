package plan

import (
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/manifest"
)

// The folders in which an image keeps its state.
const (
	FullStateDir = "var/pkg"
	UserStateDir = ".org.opensolaris,pkg"
)

// ConfigName is the file, in the state directory, that makes a folder an image.
const ConfigName = "pkg5.image"

var stateNames = []string{"lock", "cache", "gui_cache", "history", "license", "linked", LostAndFound, "publisher", "ssl", "state"}

// VolatileDirs are the directories that illumos mounts or clears, and where its pkg delivers nothing.
func VolatileDirs() []string { return []string{"tmp", "var/tmp", "var/share", "system/volatile"} }

func beneath(name, dir string) (rest string, ok bool) {
	rest, ok = strings.CutPrefix(name, dir)
	if !ok || !strings.HasPrefix(rest, "/") {
		return "", false
	}
	return rest[1:], true
}

// isState reports whether a path is the image's own, or would make the folder another kind of image.
func (img Image) isState(name string) bool {
	for _, dir := range []string{FullStateDir, UserStateDir} {
		rest, _ := beneath(name, dir)
		if first, _, _ := strings.Cut(rest, "/"); first == ConfigName || dir == img.StateDir && slices.Contains(stateNames, first) {
			return true
		}
	}
	return false
}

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
	for _, t := range []manifest.Type{manifest.Group, manifest.User, manifest.Driver, manifest.Legacy} {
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
		if _, ok := beneath(name, dir); ok {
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
			reason := clash(other.Action, c.Action, len(claims))
			if reason == "" || !p.fresh(c) && !p.fresh(other) {
				continue
			}
			if !p.fresh(c) {
				c, other = other, c
			}
			p.failf(c, "it conflicts with the %s of %s: %s", other.Type, other.pkg, reason)
			return
		}
		if c.Type != manifest.Dir || distinct == nil {
			distinct = append(distinct, c)
		}
	}
}

// clash says why two of the count actions with one key cannot both be installed, or returns "".
func clash(a, b *manifest.Action, count int) string {
	switch {
	case a.Type != b.Type:
		return "a path has one type"
	case a.Type == manifest.Dir:
		return attributeClash(a, b, permissionAttributes)
	case a.Type == manifest.File:
		if a.Get("overlay") == "true" {
			a, b = b, a
		}
		if count > 2 || a.Get("overlay") != "allow" || !a.Has("preserve") || b.Get("overlay") != "true" {
			return "two files share a path only if one has overlay=allow and preserve, and the other overlay=true"
		}
		if a.Get("overlay-attributes") == "deny" || b.Get("overlay-attributes") == "deny" {
			return attributeClash(a, b, permissionAttributes)
		}
		return ""
	case a.Type == manifest.Legacy:
		return attributeClash(a, b, legacyAttributes)
	case !a.Type.HasPath():
		return "only one package may deliver it"
	case a.Get("target") != b.Get("target") && (a.Get("mediator") != b.Get("mediator") || mediationOf(a).same(mediationOf(b))):
		return "its target is " + b.Get("target") + " in one and " + a.Get("target") + " in the other"
	}
	return ""
}

// The attributes on which actions must agree, to share a path or a legacy package.
var (
	permissionAttributes = []string{"mode", "owner", "group"}
	legacyAttributes     = []string{"basedir", "category", "desc", "hotline", "name", "pkginst", "pstamp", "sunw_prodvers", "vendor", "version"}
)

func attributeClash(a, b *manifest.Action, attributes []string) string {
	var differences []string
	for _, name := range attributes {
		if a.Get(name) != b.Get(name) && (name != "mode" || modeOf(a) != modeOf(b)) {
			differences = append(differences, name+"="+manifest.Quote(b.Get(name))+" against "+manifest.Quote(a.Get(name)))
		}
	}
	return strings.Join(differences, ", ")
}

func modeOf(a *manifest.Action) uint32 {
	mode, _ := strconv.ParseUint(a.Get("mode"), 8, 12)
	return uint32(mode)
}
