package catalog

import (
	"context"
	"crypto/sha1"
	"encoding/hex"
	"iter"
	"runtime"
	"slices"
	"strings"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/manifest"
)

// Entry is what the parts of locale C say of a package. It converts to and from repo.Entry.
type Entry struct {
	FMRI         manifest.FMRI
	ManifestHash string
	Dependencies []string
	Summary      []string
}

// Package is all that a catalog says of a package.
type Package struct {
	Entry
	Localized map[string][]string // summary actions, by the name of their part
}

// HashManifest returns the ManifestHash of a stored manifest.
func HashManifest(text []byte) string {
	sum := sha1.Sum(text)
	return hex.EncodeToString(sum[:])
}

// NewPackage describes a parsed manifest. It leaves ManifestHash empty.
func NewPackage(f manifest.FMRI, m *manifest.Manifest) Package {
	p := Package{Entry: Entry{FMRI: f}}
	var buffer [256]byte
	text := func(a *manifest.Action) string { return string(a.Append(buffer[:0])) }
	for a := range m.OfType(manifest.Depend) {
		p.Dependencies = append(p.Dependencies, text(a))
	}
	for a := range m.OfType(manifest.Set) {
		switch part := partOf(a.Get("name")); part {
		case "":
		case DependencyPart:
			p.Dependencies = append(p.Dependencies, text(a))
		case SummaryPart:
			p.Summary = append(p.Summary, text(a))
		default:
			if p.Localized == nil {
				p.Localized = map[string][]string{}
			}
			p.Localized[part] = append(p.Localized[part], text(a))
		}
	}
	return p
}

// Describe parses the stored bytes of a manifest, keeping only what a catalog lists. It passes each
// action to visit, unless that is nil.
func Describe(f manifest.FMRI, text []byte, visit func(*manifest.Action) error) (Package, error) {
	var listed manifest.Manifest
	name := f.String()
	for line := range manifest.Lines(string(text)) {
		a, err := manifest.ParseAction(line.Text, diag.Position{File: name, Line: line.First})
		if err == nil && visit != nil {
			err = visit(a)
		}
		if err != nil {
			return Package{}, err
		}
		if a.Type == manifest.Set || a.Type == manifest.Depend {
			listed.Actions = append(listed.Actions, a)
		}
	}
	p := NewPackage(f, &listed)
	p.ManifestHash = HashManifest(text)
	return p, nil
}

// DescribeAll describes stored manifests on all cores. Those that do not parse are left out, with a
// warning each; a failure to read one is an error.
func DescribeAll(ctx context.Context, stored []manifest.FMRI, read func(manifest.FMRI) ([]byte, error)) ([]Package, diag.List, error) {
	packages, problems := make([]Package, len(stored)), make([]error, len(stored))
	err := parallel.Each(ctx, len(stored), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error {
		text, err := read(stored[i])
		if err == nil {
			packages[i], problems[i] = Describe(stored[i], text, nil)
		}
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	var skipped diag.List
	for _, problem := range problems {
		if problem != nil {
			d := diag.From(problem)[0]
			skipped = append(skipped, diag.Warningf(diag.Position{}, "cannot list %s: line %d: %s", d.Position.File, d.Position.Line, d.Summary))
		}
	}
	return slices.DeleteFunc(packages, func(p Package) bool { return p.ManifestHash == "" }), skipped, nil
}

// Newest returns the latest timestamp of the packages, or the zero time.
func Newest(packages []Package) time.Time {
	var newest manifest.Version
	for _, p := range packages {
		if p.FMRI.Version.Timestamp() > newest.Timestamp() {
			newest = p.FMRI.Version
		}
	}
	return newest.Time()
}

// partOf returns the part that lists a set action, or "".
func partOf(name string) string {
	startsWith := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
	}
	switch {
	case startsWith("variant", "facet", "pkg.depend."), name == "pkg.obsolete", name == "pkg.renamed", name == "pkg.legacy":
		return DependencyPart
	case startsWith("info.source-url", "pkg.debug", "pkg.linted"),
		name == "pkg.fmri", name == "fmri", name == "publisher", name == "authority":
		return ""
	}
	_, locale, _ := strings.Cut(name, ":")
	locale, _, _ = strings.Cut(locale, ":")
	if locale != "" && IsFileName(logName(Time{}, locale)) {
		return summaryPrefix + locale
	}
	return SummaryPart
}

// parts returns the names of the parts that have a record of the package.
func (p *Package) parts() iter.Seq[string] {
	return func(yield func(string) bool) {
		if !yield(BasePart) {
			return
		}
		if len(p.Dependencies) > 0 && !yield(DependencyPart) {
			return
		}
		if len(p.Summary) > 0 && !yield(SummaryPart) {
			return
		}
		for part := range p.Localized {
			if !yield(part) {
				return
			}
		}
	}
}

// appendRecord appends the package's JSON record for one of its parts.
func (p *Package) appendRecord(out []byte, part string) []byte {
	actions := p.Localized[part]
	switch part {
	case DependencyPart:
		actions = p.Dependencies
	case SummaryPart:
		actions = p.Summary
	}
	out = append(out, '{')
	if part != BasePart {
		out = append(out, `"actions":`...)
		out = appendArray(out, actions, appendString)
		out = append(out, ',')
	} else if p.ManifestHash != "" {
		out = append(out, `"`+hashKey+`":`...)
		out = appendString(out, p.ManifestHash)
		out = append(out, ',')
	}
	out = append(out, `"version":`...)
	out = appendString(out, p.FMRI.Version.String())
	return append(out, '}')
}
