// Package hcltext writes recipes, and the lines of them that hints show, for people to read and edit.
package hcltext

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/hashicorp/hcl/v2/hclwrite"
)

const width = 80 // beyond which a list has a line for each element

// Escape returns s as it is written between quotes, where an interpolation may follow it.
func Escape(s string) string {
	var out strings.Builder
	for i, r := range s {
		switch {
		case r == '"' || r == '\\':
			out.WriteString(`\` + string(r))
		case r == '\n':
			out.WriteString(`\n`)
		case r == '\t':
			out.WriteString(`\t`)
		case unicode.IsControl(r):
			fmt.Fprintf(&out, `\u%04x`, r)
		case r != '$' && r != '%':
			out.WriteRune(r)
		case strings.HasPrefix(s[i+1:], "{"):
			out.WriteString(string(r) + string(r))
		case strings.HasPrefix(s[i+1:], "$") || strings.HasPrefix(s[i+1:], "%"):
			fmt.Fprintf(&out, `\u%04x`, r) // HCL has no clear rule for runs of them
		default:
			out.WriteRune(r)
		}
	}
	return out.String()
}

// Quote returns the string literal for s.
func Quote(s string) string { return `"` + Escape(s) + `"` }

// Path returns the literal by which a recipe in dir names a path on disk.
func Path(dir, path string) string { return Quote(Relative(dir, path)) }

// Relative returns a path as it is seen from dir. An absolute one stays as it is.
func Relative(dir, path string) string {
	from, fromErr := filepath.Abs(dir)
	to, toErr := filepath.Abs(path)
	relative, err := filepath.Rel(from, to)
	if filepath.IsAbs(path) || errors.Join(fromErr, toErr, err) != nil {
		return path
	}
	return relative
}

// Key returns a map's key, given as a string literal, without its quotes if it needs none.
func Key(quoted string) string {
	if bare := strings.Trim(quoted, `"`); len(bare) == len(quoted)-2 && bare != "for" && hclsyntax.ValidIdentifier(bare) {
		return bare
	}
	return quoted
}

// List returns the expression for a list of expressions.
func List(items ...string) string {
	if line := strings.Join(items, ", "); len(line) <= width-20 || len(items) == 1 {
		return "[" + line + "]"
	}
	return "[\n" + strings.Join(items, ",\n") + ",\n]"
}

// Map returns the expression for a map, given its items as "key = value".
func Map(items ...string) string {
	if line := strings.Join(items, ", "); !strings.Contains(line, "\n") && (len(line) <= width-20 || len(items) == 1) {
		return "{ " + line + " }"
	}
	return "{\n" + strings.Join(items, "\n") + "\n}"
}

// Body is the attributes and blocks of a file or a block. The zero value is empty.
type Body struct {
	text    strings.Builder
	comment string
	items   int
	spaced  bool // the last item stands apart
	blocks  bool // it has some
}

// Comment puts lines above the next item.
func (b *Body) Comment(lines ...string) {
	for _, line := range lines {
		b.comment += strings.TrimSpace("# "+strings.ReplaceAll(line, "\n", " ")) + "\n"
	}
}

// Gap puts a blank line before the next item.
func (b *Body) Gap() {
	if b.comment != "" {
		b.comment += "\n"
	}
	b.spaced = true
}

func (b *Body) add(text string, spaced bool) {
	if b.items > 0 && (spaced || b.spaced || b.comment != "") {
		b.text.WriteString("\n")
	}
	b.text.WriteString(b.comment + text + "\n")
	b.comment = ""
	b.spaced = spaced
	b.items++
}

// Set adds an attribute.
func (b *Body) Set(name, expression string) { b.add(name+" = "+expression, false) }

// Block adds a block, with a head such as `file "a"`. A short one takes a single line.
func (b *Body) Block(head string, inner *Body) {
	b.spaced = b.spaced || !b.blocks
	b.blocks = true
	switch text := inner.whole(); {
	case text == "":
		b.add(head+" {}", false)
	case strings.Count(text, "\n") == 1 && !inner.blocks && len(head)+len(text) <= width+20:
		b.add(head+" { "+strings.TrimSpace(text)+" }", false)
	default:
		b.add(head+" {\n"+text+"}", true)
	}
}

// Bytes returns the body as a formatted file.
func (b *Body) Bytes() []byte { return hclwrite.Format([]byte(b.whole())) }

// whole returns the text with a comment that no item has followed.
func (b *Body) whole() string {
	if b.comment == "" {
		return b.text.String()
	}
	return b.text.String() + "\n" + b.comment
}
