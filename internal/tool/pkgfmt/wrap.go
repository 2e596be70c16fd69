package pkgfmt

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"pkgbuild/manifest"
)

// The longest first line, in characters. Later lines are one shorter.
const (
	lastWidth      = 80 // in v2, when no continuation mark has to follow
	continuedWidth = 78
)

func (f *formatter) action(prefix string, a *manifest.Action) {
	attributes := slices.Clone(a.Attributes())
	remaining := 0 // pkgfmt does not count a hash= here
	for _, attr := range attributes {
		remaining += len(attr.Values)
	}
	start := prefix + string(a.Type)
	hasPayload := a.Payload != "" && a.Payload != manifest.NoHash
	if a.PayloadIsAttribute() {
		attributes = append(attributes, manifest.Attribute{Name: "hash", Values: []string{a.Payload}})
	} else if hasPayload {
		start += " " + a.Payload
	}
	slices.SortFunc(attributes, func(x, y manifest.Attribute) int {
		return cmp.Or(f.attributeRank(a.Type, x)-f.attributeRank(a.Type, y), strings.Compare(x.Name, y.Name))
	})
	f.out.WriteString(start)
	if f.v2 && start == string(manifest.Dir) {
		f.out.WriteByte(' ') // lines up with "file" and "link", and is not counted
	}
	wraps := !f.Unwrap && (!f.v2 || remaining > 1 || hasPayload)
	used := utf8.RuneCountInString(start)
	for _, attr := range attributes {
		ownLines := attr.List && (attr.Name == "alias" || f.v2 && isDebug(attr.Name))
		for _, value := range f.sortedValues(attr) {
			word := attr.Name + "=" + manifest.Quote(value)
			width := 1 + utf8.RuneCountInString(word)
			limit := continuedWidth
			remaining--
			if f.v2 && remaining == 0 {
				limit = lastWidth
			}
			used += width
			if wraps && (ownLines || used > limit) {
				f.out.WriteString(" \\\n" + indent)
				used = len(indent) + width // one more than was written: see the widths
			} else {
				f.out.WriteByte(' ')
			}
			f.out.WriteString(word)
		}
	}
	f.out.WriteByte('\n')
}

func (f *formatter) sortedValues(attr manifest.Attribute) []string {
	if !attr.List {
		return attr.Values
	}
	values := slices.Clone(attr.Values)
	if f.v2 && attr.Name == "alias" {
		sortAliases(values)
	} else {
		slices.Sort(values)
	}
	return values
}
