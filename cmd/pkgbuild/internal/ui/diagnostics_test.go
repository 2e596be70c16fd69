package ui

import (
	"os"
	"strings"
	"testing"

	"pkgbuild/diag"
)

func TestReportFitsATerminal(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("r", []byte("\n\tkey = "+strings.Repeat("x", 60)+" wrong "+strings.Repeat("y", 60)), 0o644); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	c := &Console{w: &out, terminal: true, width: 40}
	c.Report(diag.List{diag.Errorf(diag.Position{File: "r", Line: 2, Column: 69, EndColumn: 74}, "this summary has \x1b[2J more words than fit").
		Hintf("Write:\n  code = that is not wrapped however long it is")})
	const want = `r:2:69: error: this summary has ?[2J
    more words than fit
  2 | ...xxxxxxxxxxxx wrong yyyyyyyy...
    |                 ^^^^^
  Write:
    code = that is not wrapped however long it is
`
	if out.String() != want {
		t.Errorf("got\n%s", out.String())
	}
}
