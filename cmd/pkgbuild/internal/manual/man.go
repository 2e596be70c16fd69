package manual

import (
	"cmp"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"
)

// PageName returns the name of a command's man page, such as pkgbuild-repo-list.
func PageName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

// Man returns a command's page of section 1.
func Man(cmd *cobra.Command, date time.Time) []byte {
	root := cmd.Root()
	out := fmt.Appendf(nil, ".TH %q 1 %q %q \"User Commands\"\n",
		strings.ToUpper(PageName(cmd)), date.Format("January 2, 2006"), root.Name()+" "+root.Version)
	out = fmt.Appendf(out, ".SH NAME\n%s \\- %s\n.SH SYNOPSIS\n\\fB%s\\fR\n", roff(PageName(cmd)), roff(cmd.Short),
		strings.ReplaceAll(roff(strings.Join(synopses(cmd), "\n")), "\n", "\n.br\n"))
	out = append(out, ".SH DESCRIPTION\n"+prose(cmp.Or(cmd.Long, cmd.Short+"."))...)
	var commands []option
	var related []string
	if cmd.HasParent() {
		related = append(related, PageName(cmd.Parent()))
	}
	for _, sub := range subcommands(cmd) {
		commands = append(commands, option{sub.Name(), sub.Short})
		related = append(related, PageName(sub))
	}
	out = appendList(out, "COMMANDS", commands)
	out = appendList(out, "OPTIONS", append(options(cmd.LocalFlags()), options(cmd.InheritedFlags())...))
	if cmd.Example != "" {
		out = fmt.Appendf(out, ".SH EXAMPLES\n.nf\n%s\n.fi\n", roff(cmd.Example))
	}
	for i, name := range related {
		related[i] = `\fB` + roff(name) + `\fR(1)`
	}
	return fmt.Appendf(out, ".SH SEE ALSO\n%s\n", strings.Join(related, ",\n"))
}

func appendList(out []byte, title string, items []option) []byte {
	if len(items) > 0 {
		out = fmt.Appendf(out, ".SH %s\n", title)
	}
	for _, item := range items {
		out = fmt.Appendf(out, ".TP\n\\fB%s\\fR\n%s\n", roff(item.form), roff(item.meaning))
	}
	return out
}

// prose fills paragraphs, and leaves those with indented lines as they are.
func prose(text string) string {
	paragraphs := strings.Split(strings.Trim(text, "\n"), "\n\n")
	for i, p := range paragraphs {
		paragraphs[i] = roff(p) + "\n"
		if strings.Contains("\n"+p, "\n ") {
			paragraphs[i] = ".nf\n" + paragraphs[i] + ".fi\n"
		}
	}
	return strings.Join(paragraphs, ".PP\n")
}

// roff escapes text, so that it is shown as it is and can be pasted into a shell.
func roff(text string) string {
	var out strings.Builder
	for i, r := range text {
		switch {
		case r == '\\':
			out.WriteString(`\e`)
		case r == '-':
			out.WriteString(`\-`)
		case r == '\'':
			out.WriteString(`\(aq`)
		case r == '.' && (i == 0 || text[i-1] == '\n'):
			out.WriteString(`\&.`)
		case r >= utf8.RuneSelf:
			fmt.Fprintf(&out, `\[u%04X]`, r)
		default:
			out.WriteRune(r)
		}
	}
	return out.String()
}
