// Package upgrade finds what keeps a new release from installing over an old one.
//
// When a file moves to another package, pkg install of that package fails wherever the old version of
// the first is installed, unless a dependency makes pkg update the two together. A build warns of such
// a [Clash], and a verification tries it.
package upgrade

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/ips/conflict"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const (
	// MaxUnrelated is the size of the largest store in which a release is compared with every package. In a
	// larger one it is compared only with related packages, since each comparison reads a manifest.
	MaxUnrelated = 500

	// requests is how many manifests are read at once.
	requests = 16
)

// Package is a package of the new release.
type Package struct {
	FMRI     manifest.FMRI
	Manifest *manifest.Manifest
	// Before is the stored manifest of the version that it replaces, or "". What that has is not compared.
	Before string
}

// Clash is a package of the new release that cannot be in one image with an old version of another.
type Clash struct {
	New     manifest.FMRI
	Old     repo.Entry
	Actions []*manifest.Action // of the new package
}

// Read returns the stored text of a manifest.
type Read func(ctx context.Context, e repo.Entry) (string, error)

// claim is an action of the new release.
type claim struct {
	pkg    manifest.FMRI
	action *manifest.Action
}

// Clashes compares the actions of new packages with those of old ones of other names. It reads no old
// manifest unless a package has something that it lacked before.
func Clashes(ctx context.Context, packages []Package, old []repo.Entry, read Read) ([]Clash, error) {
	claims := newClaims(packages)
	if len(claims) == 0 {
		return nil, nil
	}
	found := make([][]Clash, len(old))
	err := parallel.Each(ctx, len(old), requests, func(ctx context.Context, i int) error {
		text, err := read(ctx, old[i])
		found[i] = clashesWith(old[i], text, claims)
		return err
	})
	return slices.Concat(found...), err
}

func newClaims(packages []Package) map[string][]claim {
	claims := map[string][]claim{}
	for _, p := range packages {
		had := make(map[string]bool, strings.Count(p.Before, "\n"))
		for line := range manifest.Lines(p.Before) {
			had[keyOfLine(line.Text)] = true
		}
		for _, a := range p.Manifest.Actions {
			if key := Key(a); key != "" && !had[key] {
				claims[key] = append(claims[key], claim{p.FMRI, a})
			}
		}
	}
	return claims
}

func clashesWith(old repo.Entry, text string, claims map[string][]claim) []Clash {
	var clashes []Clash
	for line := range manifest.Lines(text) {
		for _, c := range claims[keyOfLine(line.Text)] {
			if c.pkg.Name == old.FMRI.Name {
				continue
			}
			a, err := manifest.ParseAction(line.Text, diag.Position{})
			if err != nil || !Conflict(a, c.action) {
				continue
			}
			i := slices.IndexFunc(clashes, func(known Clash) bool { return known.New == c.pkg })
			if i < 0 {
				i = len(clashes)
				clashes = append(clashes, Clash{New: c.pkg, Old: old})
			}
			clashes[i].Actions = append(clashes[i].Actions, c.action)
		}
	}
	return clashes
}

// Key returns what two packages cannot both have: a path, or the name of a user, group or driver. For
// another action it returns "".
func Key(a *manifest.Action) string {
	switch {
	case a.Type.HasPath():
		return a.Key()
	case slices.Contains(conflict.NamedTypes(), a.Type):
		return "the " + string(a.Type) + " " + a.Key()
	}
	return ""
}

// Conflict reports whether two actions with one [Key] can be wanted in one image, and are refused there.
func Conflict(a, b *manifest.Action) bool {
	return a.AgreesWith(b.Tags()) && conflict.Between(a, b) != nil
}

// keyOfLine is [Key] for the text of an action. Every build that changes a package goes through all of its
// lines, so the usual ones are not parsed.
func keyOfLine(line string) string {
	kind, _, _ := strings.Cut(line, " ")
	_, rest, hasPath := strings.Cut(line, " path=")
	if hasPath && manifest.Type(kind).HasPath() && layout.IsPlainLine(line) {
		path, _, _ := strings.Cut(rest, " ")
		return strings.TrimLeft(path, "/")
	}
	a, err := manifest.ParseAction(line, diag.Position{})
	if err != nil {
		return ""
	}
	return Key(a)
}

// IsPrevented reports whether dependencies keep the two packages out of one image of that architecture.
// Packages that are not available are taken to be installed.
func (c Clash) IsPrevented(ctx context.Context, available []repo.Entry, arch string) (bool, error) {
	available = append(slices.Clip(available), c.Old)
	names := map[string]bool{}
	for _, e := range available {
		names[e.FMRI.Name] = true
	}
	_, err := solver.Solve(ctx, solver.Problem{
		Available: available, Filter: solver.GlobalZone(arch), Present: func(name string) bool { return !names[name] },
		Wanted: []solver.Want{solver.Exactly(c.New), solver.Exactly(c.Old.FMRI)},
	})
	if _, refused := errors.AsType[*solver.Conflict](err); refused {
		return true, nil
	}
	return false, err
}

// DependLine returns the recipe line with which the new package makes pkg update the old one to its successor.
func (c Clash) DependLine(successor manifest.FMRI) string {
	version := successor.Version.Short()
	if successor.Version.WithTime(time.Time{}).Compare(c.Old.FMRI.Version.WithTime(time.Time{})) == 0 {
		version = successor.Version.String() // only the timestamp tells them apart
	}
	return `depend "optional" { fmri = "` + successor.Name + "@" + version + `" }`
}
