package mogrify

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// line is a logical line of the input.
type line struct {
	text        string // joined, expanded and stripped
	written     string // the physical lines
	file        string
	first, last int
}

// logicalLines strips and joins physical lines. A continuation still pending at the end comes
// last, with no text.
func logicalLines(file, text string) iter.Seq[line] {
	return func(yield func(line) bool) {
		var pending []byte
		var number, offset, first, start int
		for physical := range strings.Lines(text) {
			number++
			offset += len(physical)
			l := line{strings.TrimSpace(physical), physical, file, number, number}
			if head, continued := strings.CutSuffix(l.text, `\`); continued {
				if len(pending) == 0 {
					first = number
					start = offset - len(physical)
				}
				pending = append(pending, head...)
				continue
			}
			if l.text != "" && len(pending) > 0 {
				l.text = string(append(pending, l.text...))
				l.written = text[start:offset]
				l.first = first
				pending = pending[:0]
			}
			if !yield(l) {
				return
			}
		}
		if len(pending) > 0 {
			yield(line{"", text[start:], file, first, number})
		}
	}
}

// isUnfinished reports whether the file ended where the line was to go on.
func (l *line) isUnfinished() bool { return l.text == "" && strings.TrimSpace(l.written) != "" }

// start is where the line begins.
func (l *line) start() diag.Position {
	indent := len(l.written) - len(strings.TrimLeft(l.written, " \t"))
	return diag.Position{File: l.file, Line: l.first, Column: indent + 1}
}

// locate returns where the byte of l.text at offset was written. What came out of a macro is
// placed at the first macro of the line.
func (l *line) locate(offset int) diag.Position {
	var joined string
	for whole := range logicalLines(l.file, l.written) {
		joined = whole.text
	}
	if !strings.HasPrefix(joined, l.text[:offset]) {
		tail := l.text[offset:]
		offset = len(joined) - len(tail)
		if !strings.HasSuffix(joined, tail) {
			offset = max(0, strings.Index(joined, "$("))
		}
	}
	number := l.first
	for physical := range strings.Lines(l.written) {
		indent := len(physical) - len(strings.TrimLeftFunc(physical, unicode.IsSpace))
		content := strings.TrimSuffix(strings.TrimSpace(physical), `\`)
		if offset < len(content) || number == l.last {
			column := utf8.RuneCountInString(physical[:indent+min(offset, len(content))]) + 1
			return diag.Position{File: l.file, Line: number, Column: column}
		}
		offset -= len(content)
		number++
	}
	return l.start()
}

// isAction reports whether the line is more than text to copy.
func (l *line) isAction() bool { return l.text != "" && l.text[0] != '#' && l.text[0] != '<' }

// prefix returns the undefined macro that the line starts with, if any.
func (l *line) prefix() string {
	if !strings.HasPrefix(l.text, "$(") {
		return ""
	}
	return l.text[:strings.IndexByte(l.text, ')')+1]
}

// parse returns the action that follows the prefix.
func (l *line) parse() (*manifest.Action, error) {
	prefix := l.prefix()
	text := l.text[len(prefix):]
	a, err := manifest.ParseAction(text, diag.Position{})
	if err == nil {
		a.Origin.Position = l.start()
		return a, nil
	}
	d := diag.From(err)[0]
	offset := len(prefix)
	for range d.Position.Column - 1 {
		_, size := utf8.DecodeRuneInString(l.text[offset:])
		offset += size
	}
	d.Position = l.locate(offset)
	if prefix != "" && offset == len(prefix) {
		d.Hint = "The macro " + prefix + " is not defined, and only an action can directly follow an undefined one."
	}
	return nil, d
}
