// Package pkgfmt lays out manifests as pkgfmt does.
//
// It works on text and touches no file. A manifest line that does not parse is kept as it is,
// since macros and transforms may yet make an action of it.
package pkgfmt

import (
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// Style is one of pkgfmt's two layouts.
type Style string

// The styles.
const (
	V1 Style = "v1"
	V2 Style = "v2"
)

// Options say how to lay out a manifest.
type Options struct {
	Style  Style // "" is V2
	Unwrap bool  // one line for each action
	Strip  bool  // leave out the traces of dependency generation
}

// Manifest returns the text formatted.
func Manifest(text string, opts Options) string {
	f := formatter{Options: opts, v2: opts.Style != V1}
	doc := f.read(text)
	f.out.Grow(len(text) + len(text)/8)
	f.lines(doc.head...)
	for _, other := range doc.others {
		f.lines(other.comments...)
		f.lines(other.text)
	}
	slices.SortStableFunc(doc.actions, f.compare)
	for _, it := range doc.actions {
		if len(it.comments) != 1 || it.comments[0] != "" {
			f.lines(it.comments...)
		}
		if !opts.Strip || strip(it.action) {
			f.action(it.text, it.action)
		}
	}
	f.lines(doc.tail...)
	return f.out.String()
}

type formatter struct {
	Options
	v2  bool
	out strings.Builder
}

func (f *formatter) lines(lines ...string) {
	for _, line := range lines {
		f.out.WriteString(line)
		f.out.WriteByte('\n')
	}
}

// strip removes the attributes that only dependency generation needs, and reports whether the
// action itself stays.
func strip(a *manifest.Action) bool {
	a.DeleteFunc(func(name string) bool { return strings.HasPrefix(name, "pkg.depend.") || isDebug(name) })
	return a.Type != manifest.Set || !isDebug(a.Key())
}

func isDebug(name string) bool { return strings.HasPrefix(name, "pkg.debug") }
