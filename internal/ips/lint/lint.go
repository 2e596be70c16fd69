// Package lint finds what is wrong or unusual in manifests, with the checks and ids of pkglint.
//
// [Run] works on manifests in memory, and changes none. Each finding names the action that it is
// about. Only the checks of the userland plug-ins look at payloads, through a [Host]. Reading files
// and repositories is left to package internal/tool/pkglint.
package lint

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// Package is a manifest with its name.
type Package struct {
	FMRI     manifest.FMRI
	Manifest *manifest.Manifest
}

// Finding is one result of a check.
type Finding struct {
	Severity Severity         `json:"severity"`
	ID       string           `json:"id"`                // such as pkglint.action002.4
	Waived   string           `json:"waived,omitempty"`  // the id that pkg.linted turned into this note
	Package  manifest.FMRI    `json:"package,omitzero"`  // the package being checked
	Position diag.Position    `json:"position,omitzero"` // of the action, or of what set the attribute at fault
	Message  string           `json:"message"`           // does not repeat the package or position
	Hint     string           `json:"hint,omitempty"`
	Action   *manifest.Action `json:"-"` // nil if it is about something that the package lacks
}

// String returns the finding as one line, which starts as pkglint's does.
func (f Finding) String() string {
	text := f.Message
	if f.Package.Name != "" {
		text = f.Package.Display() + ": " + text
	}
	if f.Position.File != "" {
		text = f.Position.String() + ": " + text
	}
	if f.Hint != "" {
		text += ". " + f.Hint
	}
	return fmt.Sprintf("%-33s %s", f.Severity.String()+" "+f.ID, strings.ReplaceAll(text, "\n", " "))
}

// Run checks the linted packages, each alone and all against each other and the reference
// packages. A linted package hides a reference one of its name that is no newer. The findings
// come by package, in order of FMRI, whatever cfg.Level is. The error is that of ctx.
func Run(ctx context.Context, cfg Config, linted, reference []Package) ([]Finding, error) {
	r := newRun(cfg, linted, reference)
	checks := slices.DeleteFunc(cfg.Checks(), cfg.Excludes)
	for _, p := range r.linted {
		for _, c := range checks {
			if c.onPackage != nil {
				c.onPackage(&subject{run: r, entry: entry{pkg: p}, check: c.ID})
			}
		}
		for _, a := range p.Manifest.Actions {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			s := &subject{run: r, entry: entry{p, a}}
			for _, c := range checks {
				s.check = c.ID
				if c.onAction != nil {
					c.onAction(s, a)
				}
			}
		}
	}
	return r.findings, nil
}

// subject is a package, or one of its actions, under one check.
type subject struct {
	*run
	entry
	check string
}

// on returns the subject for one action of the package, whose waivers then count too.
func (s *subject) on(a *manifest.Action) *subject {
	return &subject{run: s.run, entry: entry{s.pkg, a}, check: s.check}
}

// report adds a finding, whose id is the check's followed by part, or the note that it is waived.
// The caller may add a position or a hint to the result.
func (s *subject) report(severity Severity, part, format string, args ...any) *Finding {
	f := s.finding(severity, s.check+part, fmt.Sprintf(format, args...))
	if !s.waives(f.ID) {
		s.reportAmbiguousWaiver(f.ID)
		return s.record(f)
	}
	f.Waived = f.ID
	f.Message = f.ID + " is waived by pkg.linted: " + f.Message
	f.ID = waivedID
	f.Severity = Info
	if s.config.HideWaived {
		return &f
	}
	return s.record(f)
}

// note adds a remark that cannot be waived, since it is about waivers.
func (s *subject) note(format string, args ...any) *Finding {
	return s.record(s.finding(Info, s.check, fmt.Sprintf(format, args...)))
}

func (s *subject) finding(severity Severity, id, message string) Finding {
	f := Finding{Severity: severity, ID: id, Package: s.pkg.FMRI, Position: s.pkg.position, Message: message}
	if s.action != nil {
		f.Message = describe(s.action) + ": " + f.Message
		f.about(s.action, "")
	}
	return f
}

func (r *run) record(f Finding) *Finding {
	r.findings = append(r.findings, f)
	return &r.findings[len(r.findings)-1]
}

// about points the finding at an action, or at the rule that set one of its attributes.
func (f *Finding) about(a *manifest.Action, attribute string) *Finding {
	f.Action = a
	f.Position = a.Where(attribute)
	return f
}

func (f *Finding) hint(text string) {
	if f.Waived == "" {
		f.Hint = text
	}
}

// firstTime reports whether the check meets key for the first time in this run.
func (s *subject) firstTime(key string) bool {
	id := [2]string{s.check, key}
	first := !s.seen[id]
	s.seen[id] = true
	return first
}

func describe(a *manifest.Action) string {
	if a.Type == manifest.Unknown {
		return "unknown action"
	}
	return string(a.Type) + " " + manifest.Quote(a.Key())
}
