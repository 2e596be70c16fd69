// Package license finds the licence of a project, for the commands that write its first recipe.
package license

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

var files = []string{"LICENSE", "LICENSE.txt", "LICENSE.md", "LICENCE", "COPYING", "LICENSE-MIT", "LICENSE-APACHE"}

// IsFile reports whether a path at the top of a project is one that licences are kept under.
func IsFile(name string) bool { return slices.Contains(files, name) }

// Find returns the file in dir that has the licence, or "", and the licence's name if it is a common one.
func Find(dir string) (file, name string) {
	for _, file := range files {
		info, err := os.Stat(filepath.Join(dir, file))
		if err != nil || !info.Mode().IsRegular() || info.Size() > 1<<20 {
			continue
		}
		if text, err := os.ReadFile(filepath.Join(dir, file)); err == nil {
			return file, Name(bytes.NewReader(text))
		}
	}
	return "", ""
}

// Name returns the name of a common licence, which it tells by the start of its text. For any other it returns "".
func Name(content io.ReaderAt) string {
	text, _ := io.ReadAll(io.NewSectionReader(content, 0, 600)) // the name can be done without
	start := strings.ToLower(strings.Join(strings.Fields(string(text)), " "))
	for _, known := range []struct{ title, name string }{
		{"apache license version 2.0", "Apache-2.0"}, {"mozilla public license version 2.0", "MPL-2.0"},
		{"gnu general public license version 2", "GPL-2.0"}, {"gnu general public license version 3", "GPL-3.0"},
		{"gnu lesser general public license version 2.1", "LGPL-2.1"}, {"gnu lesser general public license version 3", "LGPL-3.0"},
		{"common development and distribution license", "CDDL"}, {"mit license", "MIT"}, {"isc license", "ISC"},
		{"bsd 2-clause", "BSD-2-Clause"}, {"bsd 3-clause", "BSD-3-Clause"},
	} {
		if strings.Contains(start, known.title) {
			return known.name
		}
	}
	return ""
}
