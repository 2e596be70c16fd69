package install

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// maxShown is how many failures, and how many notes, of one step the text report has.
const maxShown = 20

// Report is the outcome of [Verify].
type Report struct {
	Passed bool  `json:"ok"`
	Runs   []Run `json:"runs"`
}

// Run is the trial of some packages together, for one architecture.
type Run struct {
	Arch      string          `json:"arch"`
	Packages  []manifest.FMRI `json:"packages"`         // those verified
	Installed []manifest.FMRI `json:"installed"`        // with their dependencies
	Images    []string        `json:"images,omitempty"` // the folders that were kept
	Steps     []Step          `json:"steps"`
}

// Step is one of solve, install, check, needs, services, uninstall, upgrade and moves. A step that an earlier failure
// makes impossible is absent.
type Step struct {
	Name     string   `json:"name"`
	Summary  string   `json:"summary,omitempty"`
	Skipped  bool     `json:"skipped,omitempty"` // there was nothing to try, and Summary says why
	Failures []string `json:"failures,omitempty"`
	Notes    []string `json:"notes,omitempty"`
	Seconds  float64  `json:"seconds"`
}

func (s *Step) failf(format string, args ...any) {
	s.Failures = append(s.Failures, fmt.Sprintf(format, args...))
}

func (s *Step) notef(format string, args ...any) {
	s.Notes = append(s.Notes, fmt.Sprintf(format, args...))
}

// report makes failures of the errors among some findings, and notes of the warnings.
func (s *Step) report(findings diag.List) {
	for _, d := range findings {
		if d.Severity == diag.Error {
			s.failf("%s", d.Summary)
		} else {
			s.notef("%s", d.Summary)
		}
	}
}

func (s *Step) skip(why string) {
	s.Skipped = true
	s.Summary = why
}

func (s Step) failed() bool { return len(s.Failures) > 0 }

// OK reports whether every step passed.
func (r *Report) OK() bool {
	return !slices.ContainsFunc(r.Runs, func(run Run) bool { return slices.ContainsFunc(run.Steps, Step.failed) })
}

func (r Run) title() string {
	const named = 3
	var names []string
	for _, f := range r.Packages[:min(named, len(r.Packages))] {
		names = append(names, f.Name+"@"+f.Version.Short())
	}
	title := strings.Join(names, ", ")
	if more := len(r.Packages) - named; more > 0 {
		title += fmt.Sprintf(" and %d more", more)
	}
	return title + " on " + r.Arch
}

// Write prints a line for each step, with its failures and notes.
func (r *Report) Write(w io.Writer) error {
	var out strings.Builder
	list := func(prefix string, lines []string) {
		const indent = "        "
		for _, line := range lines[:min(maxShown, len(lines))] {
			out.WriteString(indent + prefix + strings.ReplaceAll(line, "\n", "\n"+indent+"  ") + "\n")
		}
		if more := len(lines) - maxShown; more > 0 {
			fmt.Fprintf(&out, "%s... and %d more\n", indent, more)
		}
	}
	for _, run := range r.Runs {
		out.WriteString(run.title() + "\n")
		for _, s := range run.Steps {
			switch {
			case s.failed():
				fmt.Fprintf(&out, "  FAIL  %s\n", s.Name)
			case s.Skipped:
				fmt.Fprintf(&out, "  skip  %-10s %s\n", s.Name, s.Summary)
			default:
				fmt.Fprintf(&out, "  ok    %-10s %s\n", s.Name, s.Summary)
			}
			list("", s.Failures)
			list("note: ", s.Notes)
		}
		for _, dir := range run.Images {
			fmt.Fprintf(&out, "  kept  %s\n", dir)
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}
