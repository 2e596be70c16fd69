package manual

import (
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
)

func TestManEscapes(t *testing.T) {
	root := &cobra.Command{Use: "tool", Version: "1"}
	cmd := &cobra.Command{Use: "go FILE", Short: "Go", Long: "Reads\n.p5m \\ 'é'\n\n  a  b", Run: func(*cobra.Command, []string) {}}
	cmd.Flags().IntP("jobs", "j", 2, "run `N` at once")
	root.AddCommand(cmd)
	page := string(Man(cmd, time.Unix(0, 0).UTC()))
	for _, want := range []string{
		`.TH "TOOL-GO" 1 "January 1, 1970" "tool 1"`,
		"Reads\n" + `\&.p5m \e \(aq\[u00E9]\(aq` + "\n.PP\n.nf\n  a  b\n.fi\n",
		`\fB\-j, \-\-jobs N\fR` + "\nrun N at once (default 2)\n",
		".SH SEE ALSO\n" + `\fBtool\fR(1)`,
	} {
		if !strings.Contains(page, want) {
			t.Errorf("want %q in:\n%s", want, page)
		}
	}
}

func TestTwoSynopses(t *testing.T) {
	root := &cobra.Command{Use: "tool"}
	root.AddGroup(&cobra.Group{ID: "all", Title: "All:"})
	cmd := &cobra.Command{Use: "go FILE\n  tool go [flags] A B", Short: "Go", GroupID: "all", Run: func(*cobra.Command, []string) {}}
	root.AddCommand(cmd)
	if page := Markdown(root); !strings.Contains(page, "\n| `go FILE` or `go A B` | Go |") {
		t.Errorf("the row is broken:\n%s", page)
	}
	if page := string(Man(cmd, time.Unix(0, 0))); !strings.Contains(page, "tool go FILE\n.br\ntool go [flags] A B") {
		t.Errorf("the synopses run together:\n%s", page)
	}
}
