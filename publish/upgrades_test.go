package publish

import (
	"fmt"
	"strings"
	"testing"
)

// recipeOf writes packages such as "app 1 opt/a", which has a version and files. After a semicolon come lines of the recipe.
func recipeOf(packages string) string {
	recipe := `project { publisher = "example.com" }` + "\n"
	for spec := range strings.SplitSeq(packages, ", ") {
		head, lines, _ := strings.Cut(spec, ";")
		words := strings.Fields(head)
		recipe += fmt.Sprintf("package %q {\n version = %q\n summary = \"A package\"\n%s\n", words[0], words[1], lines)
		for _, path := range words[2:] {
			recipe += fmt.Sprintf("file %q { content = \"text\" }\n", strings.ReplaceAll(path, "_", " "))
		}
		recipe += "}\n"
	}
	return recipe
}

func TestMovedFiles(t *testing.T) {
	const first = "app 1 opt/a opt/q"
	for name, test := range map[string]struct {
		builds []string
		want   string // in the warning of the last build, or "" for none
	}{
		"to a package that exists": {[]string{first + ", lib 1 opt/l", "app 2 opt/a, lib 2 opt/l opt/q"}, `fmri = "app@2"`},
		"in two releases":          {[]string{first, "app 2 opt/a", "app 2 opt/a, lib 1 opt/q"}, "also in app@1,"},
		"under the same version":   {[]string{first, "app 1 opt/a, lib 1 opt/q"}, `fmri = "app@1,5.11:20260101T000001Z"`},
		"a path with a space":      {[]string{"app 1 opt/a opt/q_r", "app 2 opt/a, lib 1 opt/q_r"}, "opt/q r is also"},
		"many files":               {[]string{first + " opt/r", "app 2 opt/a, lib 1 opt/q opt/r"}, "(and 1 more)"},
		"the package is dropped":   {[]string{first, "lib 1 opt/q"}, "publish a renamed version of app"},
		"a group":                  {[]string{`app 1 opt/a; group "q" { gid = 900 }`, `app 2 opt/a, lib 1 opt/l; group "q" { gid = 900 }`}, "the group q is also"},

		"required":       {[]string{first, `app 2 opt/a, lib 1 opt/q; depend "require" { fmri = "app@2" }`}, ""},
		"excluded":       {[]string{first, `lib 1 opt/q; depend "exclude" { fmri = "app" }`}, ""},
		"waived":         {[]string{first, `app 2 opt/a, lib 1 opt/q; waive "moved-file" {}`}, ""},
		"nothing shared": {[]string{first, "app 2 opt/a, lib 1 opt/l"}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorkspace(t, t.TempDir())
			var warnings []string
			for _, packages := range test.builds {
				w.write("a.pkg.hcl", recipeOf(packages))
				warnings = nil
				for _, d := range w.build(Options{Repositories: []string{w.path("repo")}, Time: epoch}).Warnings {
					if d.ID == "moved-file" {
						warnings = append(warnings, d.Summary+"\n"+d.Hint)
					}
				}
			}
			if len(warnings) != min(len(test.want), 1) || !strings.Contains(strings.Join(warnings, ""), test.want) {
				t.Errorf("got %q, want %q", warnings, test.want)
			}
		})
	}
}
