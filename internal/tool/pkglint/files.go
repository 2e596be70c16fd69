// Package pkglint gathers the packages of a lint run: from manifest files, and from the
// repositories that a cache folder remembers. It also describes this machine to the plug-ins.
// It checks nothing; package lint does.
package pkglint

import (
	"errors"
	"io/fs"

	"pkgbuild/diag"
	"pkgbuild/internal/ips/lint"
	"pkgbuild/manifest"
)

// The ids of the findings that keep a manifest from being checked.
const (
	unreadable = "lint.manifest001"
	malformed  = "lint.manifest002"
	unnamed    = "lint.manifest003"
)

// Files reads manifests through read. If there are findings, the run cannot go on.
func Files(names []string, read func(name string) (string, error)) (packages []lint.Package, findings []lint.Finding) {
	for _, name := range names {
		p, id, err := file(name, read)
		if err == nil {
			packages = append(packages, p)
			continue
		}
		first := diag.From(err)[0]
		findings = append(findings, lint.Finding{Severity: lint.Critical, ID: id, Position: first.Position, Message: first.Summary, Hint: first.Hint})
	}
	return packages, findings
}

func file(name string, read func(string) (string, error)) (_ lint.Package, id string, _ error) {
	text, err := read(name)
	if d, ok := errors.AsType[*diag.Diagnostic](err); ok && d.Position.Line > 0 {
		return lint.Package{}, malformed, err // not text
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return lint.Package{}, unreadable, diag.Errorf(diag.Position{File: name}, "cannot read the file: %v", cause.Err)
	}
	if err != nil {
		return lint.Package{}, unreadable, err
	}
	m, err := manifest.Parse(name, text)
	if err != nil {
		return lint.Package{}, malformed, err
	}
	const form = "Write: set name=pkg.fmri value=NAME@VERSION"
	a := m.FMRIAction()
	if a == nil {
		return lint.Package{}, unnamed, diag.Errorf(diag.Position{File: name}, "the manifest does not name its package").Hintf(form)
	}
	f, err := m.FMRI()
	if err != nil {
		return lint.Package{}, malformed, err
	}
	if f.Version.IsZero() {
		return lint.Package{}, unnamed, diag.Errorf(a.Origin.Position, "pkg.fmri has no version").Hintf(form)
	}
	return lint.Package{FMRI: f, Manifest: m}, "", nil
}
