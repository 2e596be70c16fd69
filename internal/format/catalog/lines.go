package catalog

import (
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// MayDepend reports whether a line of an entry may be a depend action of one of the types, or of any
// type if none is given. It spares parsing the lines that cannot be.
func MayDepend(line string, types ...manifest.DependType) bool {
	if !strings.HasPrefix(line, "depend ") {
		return false
	}
	return len(types) == 0 || slices.ContainsFunc(types, func(t manifest.DependType) bool {
		return strings.Contains(line, string(t))
	})
}

// ParseLines parses those lines of an entry's summary that contain the text. It skips bad lines,
// which it is for a verification to report.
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
