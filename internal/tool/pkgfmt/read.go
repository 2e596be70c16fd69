package pkgfmt

import (
	"iter"
	"slices"
	"strings"
	"unicode"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

const indent = "    "

type document struct {
	head, tail []string // the comments and blank lines before the first item and after the last
	others     []*item  // directives, and lines that are no action
	actions    []*item
}

// item is a line with the comments and blank lines before it.
type item struct {
	comments []string
	text     string // for an action, the macro before it
	action   *manifest.Action
}

func (f *formatter) read(text string) (doc document) {
	var block []string
	for line, written := range joinedLines(text) {
		if line == "" || line[0] == '#' {
			block = append(block, line)
			continue
		}
		if len(doc.others)+len(doc.actions) == 0 {
			doc.head = block
			block = nil
		}
		it := f.item(line, written)
		it.comments = block
		block = nil
		if it.action == nil {
			doc.others = append(doc.others, it)
		} else {
			doc.actions = append(doc.actions, it)
		}
	}
	doc.tail = block
	return doc
}

func (f *formatter) item(line, written string) *item {
	var prefix string
	if strings.HasPrefix(line, "$(") {
		prefix = line[:strings.IndexByte(line, ')')+1]
	}
	rest := line[len(prefix):]
	if f.v2 && strings.HasPrefix(rest, "<") && strings.HasSuffix(rest, ">") {
		return &item{text: reindent(written)}
	}
	a, err := manifest.ParseAction(rest, diag.Position{})
	if err != nil || a.Type == manifest.Depend && !hasKnownType(a) {
		return &item{text: line}
	}
	return &item{text: prefix, action: a}
}

func hasKnownType(depend *manifest.Action) bool {
	types := depend.Values("type")
	return len(types) == 1 && slices.Contains(manifest.DependTypes(), manifest.DependType(types[0]))
}

// joinedLines yields each logical line, stripped and joined, with the text that it was written as.
func joinedLines(text string) iter.Seq2[string, string] {
	return func(yield func(line, written string) bool) {
		var pending []byte
		start, end := 0, 0
		for physical := range strings.Lines(text) {
			end += len(physical)
			line, continued := strings.CutSuffix(strings.TrimSpace(physical), `\`)
			if continued && end < len(text) { // Unlike pkgfmt, keep a last line that ends in a backslash.
				pending = append(pending, line...)
				continue
			}
			if len(pending) > 0 {
				line = string(append(pending, line...))
				pending = pending[:0]
			}
			if !yield(line, text[start:end]) {
				return
			}
			start = end
		}
	}
}

// reindent gives the indented lines of a directive that has several the standard indent.
func reindent(written string) string {
	lines := strings.Split(strings.TrimRightFunc(written, unicode.IsSpace), "\n")
	for i, line := range lines {
		if bare := strings.TrimLeftFunc(line, unicode.IsSpace); bare != line && len(lines) > 1 {
			lines[i] = indent + bare
		}
	}
	return strings.Join(lines, "\n")
}
