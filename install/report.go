package install

import (
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strings"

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

type junitSuites struct {
	XMLName xml.Name     `xml:"testsuites"`
	Suites  []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Seconds string        `xml:"time,attr"`
	Failure *junitOutcome `xml:"failure"`
	Skipped *junitOutcome `xml:"skipped"`
	Notes   string        `xml:"system-out,omitempty"`
}

type junitOutcome struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// WriteJUnit writes JUnit XML, with a suite for each run and a case for each step.
func (r *Report) WriteJUnit(w io.Writer) error {
	var all junitSuites
	for _, run := range r.Runs {
		suite := junitSuite{Name: run.title(), Tests: len(run.Steps)}
		for _, s := range run.Steps {
			c := junitCase{Name: s.Name, Class: suite.Name, Seconds: fmt.Sprintf("%.3f", s.Seconds), Notes: strings.Join(s.Notes, "\n")}
			if s.failed() {
				first, _, _ := strings.Cut(s.Failures[0], "\n")
				c.Failure = &junitOutcome{first, strings.Join(s.Failures, "\n")}
				suite.Failures++
			} else if s.Skipped {
				c.Skipped = &junitOutcome{Message: s.Summary}
			}
			suite.Cases = append(suite.Cases, c)
		}
		all.Suites = append(all.Suites, suite)
	}
	text, err := xml.MarshalIndent(all, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	}
	return err
}
