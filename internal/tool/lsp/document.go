package lsp

import (
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"unicode/utf16"

	"github.com/apparentlymart/go-textseg/v15/textseg"
	protocol "github.com/tliron/glsp/protocol_3_16"

	"pkgbuild/diag"
)

// document is one state of a text. The server counts in bytes, the protocol in lines and units of UTF-16, and
// diagnostics in lines and the characters that a reader sees.
type document struct {
	uri     string
	path    string // "" if it is no file
	text    string
	lines   []int // where each starts
	outline func() *item
}

func newDocument(uri, text string) *document {
	d := &document{uri: uri, path: pathOf(uri), text: text, lines: []int{0}}
	for i := range len(text) {
		if text[i] == '\n' || text[i] == '\r' && !strings.HasPrefix(text[i+1:], "\n") {
			d.lines = append(d.lines, i+1)
		}
	}
	d.outline = sync.OnceValue(func() *item { return readOutline(text) })
	return d
}

func pathOf(uri string) string {
	u, err := url.Parse(uri)
	if err != nil || u.Scheme != "file" || !filepath.IsAbs(u.Path) {
		return ""
	}
	return filepath.Clean(u.Path)
}

func uriOf(path string) string { return (&url.URL{Scheme: "file", Path: path}).String() }

// line returns where a line starts, counted from 0, and its text without the break.
func (d *document) line(n int) (start int, text string) {
	if n >= len(d.lines) {
		return len(d.text), ""
	}
	end := len(d.text)
	if n+1 < len(d.lines) {
		end = d.lines[n+1]
	}
	return d.lines[n], strings.TrimRight(d.text[d.lines[n]:end], "\r\n")
}

// offset takes a position beyond the end of a line, or of the text, to mean that end.
func (d *document) offset(p protocol.Position) int {
	start, text := d.line(int(p.Line))
	units := 0
	for i, r := range text {
		if units >= int(p.Character) {
			return start + i
		}
		units += utf16.RuneLen(r)
	}
	return start + len(text)
}

func (d *document) position(offset int) protocol.Position {
	n, exact := slices.BinarySearch(d.lines, offset)
	if !exact {
		n--
	}
	units := 0
	for _, r := range d.text[d.lines[n]:offset] {
		units += utf16.RuneLen(r)
	}
	return protocol.Position{Line: protocol.UInteger(n), Character: protocol.UInteger(units)}
}

// span is a part of a document, in bytes.
type span struct{ start, end int }

func (s span) holds(offset int) bool { return s.start <= offset && offset <= s.end }

func (d *document) rangeOf(s span) protocol.Range {
	return protocol.Range{Start: d.position(s.start), End: d.position(s.end)}
}

func (d *document) edit(s span, text string) protocol.TextEdit {
	return protocol.TextEdit{Range: d.rangeOf(s), NewText: text}
}

// spanOf returns what a diagnostic points at. Without columns that is its whole line.
func (d *document) spanOf(at diag.Position) span {
	start, text := d.line(max(at.Line-1, 0))
	s := span{start + len(text) - len(strings.TrimLeft(text, " \t")), start + len(text)}
	if at.Column > 0 {
		s.start = start + afterCharacters(text, at.Column-1)
	}
	if at.EndColumn > at.Column {
		s.end = max(s.start, start+afterCharacters(text, at.EndColumn-1))
	}
	return s
}

// afterCharacters returns the length in bytes of the first n characters, as HCL counts them.
func afterCharacters(text string, n int) int {
	rest := []byte(text)
	for ; n > 0 && len(rest) > 0; n-- {
		size, _, _ := textseg.ScanGraphemeClusters(rest, true) // it fails only if it may ask for more
		rest = rest[max(size, 1):]
	}
	return len(text) - len(rest)
}
