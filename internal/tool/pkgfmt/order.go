package pkgfmt

import (
	"cmp"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

func (f *formatter) compare(x, y *item) int {
	a, b := x.action, y.action
	if c := f.class(a.Type) - f.class(b.Type); c != 0 {
		return c
	}
	if c := f.compareKeys(a, b); c != 0 {
		return c
	}
	return strings.Compare(a.String(), b.String())
}

var (
	v1Classes = []manifest.Type{
		manifest.Set, manifest.Dir, manifest.Driver, manifest.File, manifest.Group, manifest.Hardlink, manifest.Legacy,
		manifest.License, manifest.Link, manifest.Signature, manifest.Unknown, manifest.User, manifest.Depend,
	}
	v2Classes = []manifest.Type{
		manifest.Set, manifest.Dir, manifest.Driver, manifest.Group, manifest.User, manifest.Legacy,
		manifest.License, manifest.Signature, manifest.Unknown, manifest.Depend,
	}
)

func (f *formatter) class(t manifest.Type) int {
	if !f.v2 {
		return slices.Index(v1Classes, t)
	}
	if t.HasPath() {
		t = manifest.Dir
	}
	return slices.Index(v2Classes, t)
}

// compareKeys orders two actions of one class.
func (f *formatter) compareKeys(a, b *manifest.Action) int {
	key := a.Type.KeyName()
	x, y := a.Values(key), b.Values(key)
	byKey := slices.Compare(x, y)
	switch {
	case a.Type == manifest.Set:
		return cmp.Or(f.setRank(x[0])-f.setRank(y[0]), byKey)
	case f.v2 && a.Type == manifest.Depend:
		return cmp.Or(strings.Compare(a.Get("type"), b.Get("type")), min(len(x), 2)-min(len(y), 2), byKey) // one fmri precedes a list
	case len(x) > 1 && len(y) == 1: // pkgfmt compares a list with a word as text, which starts with a bracket.
		return strings.Compare("[", y[0])
	case len(x) == 1 && len(y) > 1:
		return strings.Compare(x[0], "[")
	case f.v2 && byKey == 0 && a.Has("target") && b.Has("target"):
		return slices.Compare(a.Values("target"), b.Values("target"))
	}
	return byKey
}

func (f *formatter) setRank(name string) int {
	switch {
	case name == "pkg.fmri":
		return 0
	case f.v2 && name == "pkg.summary":
		return 1
	case f.v2 && name == "pkg.description":
		return 2
	case strings.HasPrefix(name, "pkg."):
		return 3
	}
	return 4
}

var (
	dependRanks = map[string]int{"type": 0, "fmri": 1}
	driverRanks = map[string]int{"perms": 1, "clone_perms": 2, "privs": 3, "policy": 4, "devlink": 5, "alias": 6}
	fileRanks   = map[string]int{"owner": 1, "target": 1, "group": 2, "mode": 3}
)

func (f *formatter) attributeRank(t manifest.Type, attr manifest.Attribute) int {
	var ranks map[string]int
	switch {
	case strings.HasPrefix(attr.Name, manifest.VariantPrefix):
		return 7
	case strings.HasPrefix(attr.Name, manifest.FacetPrefix):
		return 6
	case attr.List:
		return 5
	case !f.v2 || t == manifest.User:
	case t == manifest.Depend:
		ranks = dependRanks
	case t == manifest.Driver:
		ranks = driverRanks
	default:
		ranks = fileRanks
	}
	if rank, ok := ranks[attr.Name]; ok || attr.Name == t.KeyName() {
		return rank
	}
	return 4
}
