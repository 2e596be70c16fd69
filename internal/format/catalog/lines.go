package catalog

import (
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// ParseLines parses those lines of an entry that hold some text. It passes over bad ones, which are
// for a verification to report.
func ParseLines(lines []string, text string) *manifest.Manifest {
	m := &manifest.Manifest{}
	for _, line := range lines {
		if strings.Contains(line, text) {
			if a, err := manifest.ParseAction(line, diag.Position{}); err == nil {
				m.Actions = append(m.Actions, a)
			}
		}
	}
	return m
}

// State returns "obsolete", "renamed" or "legacy", or "" for an ordinary package.
func State(m *manifest.Manifest) string {
	for _, state := range []string{"obsolete", "renamed", "legacy"} {
		if m.Flag("pkg." + state) {
			return state
		}
	}
	return ""
}
