// Package license finds the licence of a project, for the commands that write its first recipe.
package license

import (
	"os"
	"path/filepath"
	"strings"
)

// Find returns the file in dir that has the licence, or "", and the licence's name if it is a common one.
func Find(dir string) (file, name string) {
	for _, file := range []string{"LICENSE", "LICENSE.txt", "LICENSE.md", "LICENCE", "COPYING", "LICENSE-MIT", "LICENSE-APACHE"} {
		info, err := os.Stat(filepath.Join(dir, file))
		if err != nil || !info.Mode().IsRegular() || info.Size() > 1<<20 {
			continue
		}
		if text, err := os.ReadFile(filepath.Join(dir, file)); err == nil {
			return file, nameOf(string(text))
		}
	}
	return "", ""
}

// nameOf knows the common licences by how they start.
func nameOf(text string) string {
	start := strings.ToLower(strings.Join(strings.Fields(text[:min(len(text), 600)]), " "))
	for _, known := range [][2]string{
		{"apache license version 2.0", "Apache-2.0"}, {"mozilla public license version 2.0", "MPL-2.0"},
		{"gnu general public license version 2", "GPL-2.0"}, {"gnu general public license version 3", "GPL-3.0"},
		{"gnu lesser general public license version 2.1", "LGPL-2.1"}, {"gnu lesser general public license version 3", "LGPL-3.0"},
		{"common development and distribution license", "CDDL"}, {"mit license", "MIT"}, {"isc license", "ISC"},
		{"bsd 2-clause", "BSD-2-Clause"}, {"bsd 3-clause", "BSD-3-Clause"},
	} {
		if strings.Contains(start, known[0]) {
			return known[1]
		}
	}
	return ""
}
