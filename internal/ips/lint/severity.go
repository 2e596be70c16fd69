package lint

import "slices"

// Severity ranks findings. Error and Critical fail a run.
type Severity int

// The severities, lowest first.
const (
	Debug Severity = iota
	Info
	Warning
	Error
	Critical
)

var severityNames = []string{"DEBUG", "INFO", "WARNING", "ERROR", "CRITICAL"}

func (s Severity) String() string { return severityNames[s] }

// MarshalText writes the name.
func (s Severity) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// Failed reports whether any of the findings fails the run.
func Failed(findings []Finding) bool {
	return slices.ContainsFunc(findings, func(f Finding) bool { return f.Severity >= Error })
}
