package install

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"
)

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
