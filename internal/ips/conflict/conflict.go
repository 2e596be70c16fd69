// Package conflict says which actions pkg will not install together, and where it installs nothing.
// The checks of a build and the planner of an image both ask it, so that they cannot disagree.
package conflict

import (
	"slices"
	"strconv"
	"strings"

	"pkgbuild/manifest"
)

// Rule is a reason for which two actions cannot share a path or a name.
type Rule int

// The rules.
const (
	OneType        Rule = iota + 1 // the actions are of different types
	SameAttributes                 // they may be shared, but only if they agree
	OneFile                        // neither file overlays the other
	OneTarget                      // the links lead to different places, and no mediator chooses
	OneOwner                       // a user, group or driver is delivered twice
)

// Clash is a rule that two actions break.
type Clash struct {
	Rule          Rule
	First, Second *manifest.Action
	differing     []string // the attributes, for SameAttributes
}

// NamedTypes returns the types of action that have no path, and whose names are shared by all packages.
func NamedTypes() []manifest.Type {
	return []manifest.Type{manifest.Group, manifest.User, manifest.Driver, manifest.Legacy}
}

// The attributes on which actions must agree, to share a path or a legacy package.
var (
	permissionAttributes = []string{"mode", "owner", "group"}
	legacyAttributes     = []string{"basedir", "category", "desc", "hotline", "name", "pkginst", "pstamp", "sunw_prodvers", "vendor", "version"}
)

// Between returns what keeps two actions with one path, or of one type and name, out of the same
// image. It returns nil if both can be installed.
func Between(a, b *manifest.Action) *Clash {
	switch {
	case a.Type != b.Type:
		return &Clash{Rule: OneType, First: a, Second: b}
	case a.Type == manifest.Dir:
		return unlessEqual(a, b, permissionAttributes)
	case a.Type == manifest.Legacy:
		return unlessEqual(a, b, legacyAttributes)
	case a.Type == manifest.File:
		return betweenFiles(a, b)
	case !a.Type.HasPath():
		return &Clash{Rule: OneOwner, First: a, Second: b}
	case a.Get("target") != b.Get("target") && !areAlternatives(a, b):
		return &Clash{Rule: OneTarget, First: a, Second: b}
	}
	return nil
}

func betweenFiles(base, top *manifest.Action) *Clash {
	if base.Get("overlay") == "true" {
		base, top = top, base
	}
	if base.Get("overlay") != "allow" || !base.Has("preserve") || top.Get("overlay") != "true" {
		return &Clash{Rule: OneFile, First: base, Second: top}
	}
	if base.Get("overlay-attributes") == "deny" || top.Get("overlay-attributes") == "deny" {
		return unlessEqual(base, top, permissionAttributes)
	}
	return nil
}

// areAlternatives reports whether two links are different choices of one mediator.
func areAlternatives(a, b *manifest.Action) bool {
	differs := func(name string) bool { return a.Get(name) != b.Get(name) }
	return a.Has("mediator") && !differs("mediator") && (differs("mediator-version") || differs("mediator-implementation"))
}

func unlessEqual(a, b *manifest.Action, attributes []string) *Clash {
	differing := slices.DeleteFunc(slices.Clone(attributes), func(name string) bool {
		if name == "mode" {
			return Mode(a) == Mode(b) // 755 is 0755
		}
		return a.Get(name) == b.Get(name)
	})
	if len(differing) == 0 {
		return nil
	}
	return &Clash{Rule: SameAttributes, First: a, Second: b, differing: differing}
}

// Mode returns the permission bits of an action, or 0 if it has no valid mode.
func Mode(a *manifest.Action) uint32 {
	bits, _ := strconv.ParseUint(a.Get("mode"), 8, 12)
	return uint32(bits)
}

// Differing returns the attributes on which the actions would have to agree, and do not.
func (c *Clash) Differing() []string { return c.differing }

// String states the rule that is broken, from the side of the second action.
func (c *Clash) String() string {
	switch c.Rule {
	case OneType:
		return "a path has one type"
	case OneFile:
		return "two files share a path only if one has overlay=allow and preserve, and the other overlay=true"
	case OneOwner:
		return "only one package may deliver it"
	case OneTarget:
		return "its target is " + c.Second.Get("target") + " in one and " + c.First.Get("target") + " in the other"
	default:
		var differences []string
		for _, name := range c.differing {
			differences = append(differences, name+"="+manifest.Quote(c.Second.Get(name))+" against "+manifest.Quote(c.First.Get(name)))
		}
		return strings.Join(differences, ", ")
	}
}
