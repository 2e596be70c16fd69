package ui

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"unicode"

	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
)

// maxShown keeps one mistake in a rule over 15,000 files from burying the others.
const maxShown = 100

// Report prints diagnostics in order of position, each with its source line and hint. Under
// GitHub Actions each is also an annotation.
func (c *Console) Report(list diag.List) {
	files := sourceFiles{}
	sorted := list.Sorted()
	shown := map[diag.Severity]int{}
	var out strings.Builder
	for _, d := range sorted {
		shown[d.Severity]++
		if shown[d.Severity] > maxShown {
			continue
		}
		c.render(&out, d, files.line(d.Position))
		if c.github {
			out.WriteString(annotation(d))
		}
	}
	for _, severity := range []diag.Severity{diag.Warning, diag.Error} {
		if more := shown[severity] - maxShown; more > 0 {
			fmt.Fprintf(&out, "... and %d more %ss\n", more, severity)
		}
	}
	fmt.Fprint(c.w, out.String())
}

func (c *Console) render(out *strings.Builder, d *diag.Diagnostic, line string) {
	label := string(d.Severity)
	colour := red
	if d.Severity == diag.Warning {
		colour = yellow
	}
	if d.ID != "" {
		label += "[" + d.ID + "]"
	}
	head := c.paint(colour, label+":") + " " + printable(d.Summary)
	if d.Position.File != "" {
		head = c.paint(bold, d.Position.String()+":") + " " + head
	}
	out.WriteString(c.wrap(head, "", "    "))
	if line != "" {
		number := strconv.Itoa(d.Position.Line)
		text, marks := excerpt(line, d.Position, c.width-len(number)-6)
		fmt.Fprintf(out, "  %s %s\n", c.paint(faint, number+" |"), text)
		if marks != "" {
			fmt.Fprintf(out, "  %s %s\n", c.paint(faint, strings.Repeat(" ", len(number))+" |"), c.paint(colour, marks))
		}
	}
	for hint := range strings.Lines(d.Hint) {
		out.WriteString(c.wrap(printable(strings.TrimSuffix(hint, "\n")), "  ", "  "))
	}
}

// wrap breaks a line between words on a terminal. Logs keep whole lines, for grep.
func (c *Console) wrap(text, indent, hanging string) string {
	if !c.terminal || strings.HasPrefix(text, " ") { // an indented line is code to copy
		return indent + text + "\n"
	}
	out := indent
	column := len(indent)
	for i, word := range strings.Split(text, " ") {
		width := visibleWidth(word)
		if i > 0 && column+1+width > c.width {
			out += "\n" + hanging
			column = len(hanging)
		} else if i > 0 {
			out += " "
			column++
		}
		out += word
		column += width
	}
	return out + "\n"
}

func visibleWidth(word string) (width int) {
	escape := false
	for _, r := range word {
		if escape || r == '\x1b' {
			escape = r != 'm'
		} else {
			width++
		}
	}
	return width
}

// printable keeps text from a package or server from driving the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r == '\t' {
			return ' '
		}
		if unicode.IsControl(r) && r != '\n' {
			return '?'
		}
		return r
	}, text)
}

// excerpt returns at most width characters of line round pos, and the carets to go below them.
func excerpt(line string, pos diag.Position, width int) (text, marks string) {
	runes := []rune(printable(line))
	from := pos.Column - 1
	to := max(pos.EndColumn-1, pos.Column)
	if from > len(runes) { // the column lies on a continuation line
		from = -1
	}
	if skip := from - width/2; len(runes) > width && skip > 0 {
		runes = append([]rune("..."), runes[skip+3:]...)
		from -= skip
		to -= skip
	}
	if len(runes) > width {
		runes = append(runes[:width-3], []rune("...")...)
	}
	if from >= 0 {
		marks = strings.Repeat(" ", from) + strings.Repeat("^", max(1, min(to, len(runes))-from))
	}
	return string(runes), marks
}

type sourceFiles map[string][]string

func (files sourceFiles) line(pos diag.Position) string {
	if pos.Line == 0 {
		return ""
	}
	lines, ok := files[pos.File]
	if !ok {
		if info, err := os.Stat(pos.File); err == nil && info.Mode().IsRegular() { // a pipe would block
			text, _ := textfile.Read(pos.File)
			lines = strings.Split(text, "\n")
		}
		files[pos.File] = lines
	}
	if pos.Line > len(lines) {
		return ""
	}
	return lines[pos.Line-1]
}

func annotation(d *diag.Diagnostic) string {
	message := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	property := strings.NewReplacer(":", "%3A", ",", "%2C")
	where := ""
	if pos := d.Position; pos.File != "" {
		where = " file=" + property.Replace(message.Replace(pos.File))
		if pos.Line > 0 {
			where += fmt.Sprintf(",line=%d", pos.Line)
		}
		if pos.Column > 0 {
			where += fmt.Sprintf(",col=%d", pos.Column)
		}
	}
	return fmt.Sprintf("::%s%s::%s\n", d.Severity, where, message.Replace(strings.TrimSpace(d.Summary+"\n"+d.Hint)))
}
