package ui

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/location"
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
		out.WriteString(withoutCommands(c.render(d, files.line(d.Position))))
		if c.github {
			out.WriteString(c.annotation(d))
		}
	}
	for _, severity := range []diag.Severity{diag.Warning, diag.Error} {
		if more := shown[severity] - maxShown; more > 0 {
			fmt.Fprintf(&out, "... and %d more %ss\n", more, severity)
		}
	}
	fmt.Fprint(c.w, out.String())
}

func (c *Console) render(d *diag.Diagnostic, line string) string {
	var out strings.Builder
	label := string(d.Severity)
	colour := red
	if d.Severity == diag.Warning {
		colour = yellow
	}
	if d.ID != "" {
		label += "[" + d.ID + "]"
	}
	head := c.paint(colour, label+":") + " " + plain(d.Summary)
	if d.Position.File != "" {
		head = c.paint(bold, plain(d.Position.String())+":") + " " + head
	}
	out.WriteString(c.wrap(head, "", "    "))
	if line != "" {
		number := strconv.Itoa(d.Position.Line)
		text, marks := excerpt(line, d.Position, c.width-len(number)-6)
		fmt.Fprintf(&out, "  %s %s\n", c.paint(faint, number+" |"), text)
		if marks != "" {
			fmt.Fprintf(&out, "  %s %s\n", c.paint(faint, strings.Repeat(" ", len(number))+" |"), c.paint(colour, marks))
		}
	}
	for hint := range strings.Lines(d.Hint) {
		out.WriteString(c.wrap(plain(strings.TrimSuffix(hint, "\n")), "  ", "  "))
	}
	return out.String()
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

// excerpt returns at most width characters of line round pos, and the carets to go below them.
func excerpt(line string, pos diag.Position, width int) (text, marks string) {
	runes := []rune(printable(location.ScrubInPlace(line)))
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

// annotation returns the workflow command that shows a diagnostic beside its line.
func (c *Console) annotation(d *diag.Diagnostic) string {
	message := strings.NewReplacer("%", "%25", "\n", "%0A")
	property := strings.NewReplacer("%", "%25", "\n", "%0A", ":", "%3A", ",", "%2C")
	where := ""
	if pos := d.Position; pos.File != "" {
		where = " file=" + property.Replace(plain(c.inWorkspace(pos.File)))
		if pos.Line > 0 {
			where += fmt.Sprintf(",line=%d", pos.Line)
		}
		if pos.Column > 0 {
			where += fmt.Sprintf(",col=%d", pos.Column)
		}
	}
	text := withoutCommands(plain(strings.TrimSpace(d.Summary + "\n" + d.Hint)))
	return fmt.Sprintf("::%s%s::%s\n", d.Severity, where, message.Replace(text))
}

// inWorkspace returns the name that GitHub has for a file, which counts from the top of the checkout
// whatever the working folder is. A name outside the checkout stays as it is.
func (c *Console) inWorkspace(name string) string {
	if c.workspace == "" {
		return name
	}
	file := filepath.Join(atomicfile.RealPath(filepath.Dir(name)), filepath.Base(name))
	relative, err := filepath.Rel(atomicfile.RealPath(c.workspace), file)
	if err != nil || !filepath.IsLocal(relative) {
		return name
	}
	return relative
}

// plain returns a message without control characters and secrets.
func plain(message string) string { return printable(location.Scrub(message)) }
