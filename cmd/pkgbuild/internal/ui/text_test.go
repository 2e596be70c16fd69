package ui

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pkgbuild/diag"
)

func TestInert(t *testing.T) {
	for text, want := range map[string]string{
		"plain\ttext, déjà vu\n":        "plain\ttext, déjà vu\n",
		"a\x1b[2J\a\x7f\u009bb":         "a?[2J???b",
		"lone \x9b byte, caf\xe9.":      "lone ? byte, caf\xe9.",
		"txt.\u202eexe":                 "txt.?exe",
		"one\r\ntwo\r::error::x":        "one\ntwo::error::x",
		"::error::x\n \t::add-mask::y":  ": :error::x\n \t: :add-mask::y",
		"\u00a0:\u200b:notice::x":       "\u00a0:\u200b :notice::x",
		"see ##[error]x, ##vso[task.y]": "see ## [error]x, ##vso [task.y]",
		"http://[::1]/ a::b # [c]":      "http://[::1]/ a::b # [c]",
	} {
		var whole, bytewise strings.Builder
		fmt.Fprint(Inert(&whole), text)
		w := Inert(&bytewise)
		for i := range len(text) {
			fmt.Fprint(w, text[i:i+1])
		}
		if whole.String() != want || bytewise.String() != want {
			t.Errorf("%q gives %q, and a byte at a time %q; want %q", text, whole.String(), bytewise.String(), want)
		}
	}
}

func TestAnnotationIsTheOnlyCommand(t *testing.T) {
	workspace := t.TempDir()
	if err := os.Mkdir(filepath.Join(workspace, "sub"), 0o755); err != nil {
		t.Fatal(err)
	}
	t.Chdir(filepath.Join(workspace, "sub"))
	if err := os.WriteFile("r.hcl", []byte(`origin = "http://ci:TOKEN@h/" # ##[error]`), 0o644); err != nil {
		t.Fatal(err)
	}
	variables := map[string]string{"GITHUB_ACTIONS": "true", "GITHUB_WORKSPACE": workspace}
	var out strings.Builder
	NewConsole(&out, func(name string) string { return variables[name] }).
		Report(diag.List{diag.Errorf(diag.Position{File: "r.hcl", Line: 1}, "a\x1b\n::notice::x").Hintf("::stop-commands::y")})
	const want = `r.hcl:1: error: a?
: :notice::x
  1 | origin = "http://ci:xxxxx@h/" # ## [error]
  : :stop-commands::y
::error file=sub/r.hcl,line=1::a?%0A: :notice::x%0A: :stop-commands::y
`
	if out.String() != want {
		t.Errorf("got\n%s", out.String())
	}
}
