package lang

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/internal/base/wording"
	"pkgbuild/lang/internal/eval"
)

// locatedString is a string together with the place where it was written.
type locatedString struct {
	text string
	at   hcl.Range
}

func texts(strs []locatedString) (list []string) {
	for _, str := range strs {
		list = append(list, str.text)
	}
	return list
}

// value returns an attribute's value, unless it is absent, null or in error.
func (b *block) value(name string) (cty.Value, bool) {
	x := b.attributes[name]
	if x == nil {
		return cty.NilVal, false
	}
	v := x.Value(b.loops)
	for v.IsNull() && len(b.fallbacks[name]) > 0 {
		x = b.fallbacks[name][0]
		b.attributes[name] = x
		b.fallbacks[name] = b.fallbacks[name][1:]
		v = x.Value(b.loops)
	}
	switch {
	case !v.IsKnown():
		b.failed = true
	case !v.IsNull():
		return v, true
	case b.schema.Requires(name):
		b.errorf(x.Range(), "Give it a value.", "%s is null, but a %s block needs it", name, b.kind)
	}
	return cty.NilVal, false
}

// isSet reports whether an attribute has a value other than null.
func (b *block) isSet(name string) bool {
	_, ok := b.value(name)
	return ok
}

// mustBeQuoted reports whether a number is always a mistake in the named attribute.
func mustBeQuoted(name string) bool {
	name = strings.ToLower(name)
	return name == "mode" || name == "dir_mode" || strings.HasSuffix(name, "version")
}

// toString returns v, which came from x, as text. Only content may be other than UTF-8.
func (b *block) toString(name string, x *eval.Expr, v cty.Value, at hcl.Range) (locatedString, bool) {
	switch {
	case !v.IsKnown():
		b.failed = true
	case v.IsNull() || !v.Type().IsPrimitiveType():
		b.errorf(at, `Write text in quotes: "...".`, "%s takes a string here, not %s", name, eval.Describe(v))
	case v.Type() == cty.Number && (mustBeQuoted(name) || x.Misprints(v)):
		b.errorf(at, "Write it in quotes. As numbers, 1.10 would be 1.1 and 0644 would be 644.", "%s must be a string, not a number", name)
	default:
		v, _ = eval.Convert(v, cty.String) // every primitive value converts
		text := eval.Text(v)
		if name == "content" || utf8.ValidString(text) {
			return locatedString{text, at}, true
		}
		b.errorf(at, "Save the file that it comes from as UTF-8.", "%s is not valid UTF-8", name)
	}
	return locatedString{}, false
}

// toStrings takes a list, from which nulls are left out, or one value.
func (b *block) toStrings(name string, x *eval.Expr, v cty.Value, at func(int) hcl.Range) (strs []locatedString) {
	items := []cty.Value{v}
	if v.IsKnown() && !v.IsNull() && eval.IsSequence(v) {
		items = v.AsValueSlice()
	}
	for i, item := range items {
		if item.IsNull() {
			continue
		}
		if str, ok := b.toString(name, x, item, at(i)); ok {
			strs = append(strs, str)
		}
	}
	return strs
}

// stringAttr returns an attribute that holds one string, unless it is absent, null or in error.
func (b *block) stringAttr(name string) (locatedString, bool) {
	v, ok := b.value(name)
	if !ok {
		return locatedString{}, false
	}
	return b.toString(name, b.attributes[name], v, b.where(name))
}

func (b *block) text(name string) string {
	str, _ := b.stringAttr(name)
	return str.text
}

// stringList returns an attribute that holds one string or a list of them.
func (b *block) stringList(name string) []locatedString {
	v, ok := b.value(name)
	if !ok {
		return nil
	}
	x := b.attributes[name]
	return b.toStrings(name, x, v, x.ItemRange)
}

// selection is [block.stringList] for a list whose absence selects everything. It refuses an
// empty list, which would be taken for an absent one.
func (b *block) selection(name string) []locatedString {
	v, ok := b.value(name)
	if !ok {
		return nil
	}
	x := b.attributes[name]
	strs := b.toStrings(name, x, v, x.ItemRange)
	if strs == nil && !b.failed {
		b.errorf(x.Range(), "Leave it out to select everything. To leave out the block, make it dynamic.", "%s is an empty list", name)
	}
	return strs
}

func (b *block) flag(name string, fallback bool) bool {
	v, ok := b.value(name)
	if !ok {
		return fallback
	}
	truth, ok := eval.Bool(v)
	if !ok {
		b.errorf(b.where(name), "Write true or false, without quotes.", "%s is %s, not true or false", name, eval.Describe(v))
	}
	return truth
}

// choice returns one of the options, by default the first.
func choice[S ~string](b *block, name string, options ...S) S {
	if str, ok := b.stringAttr(name); ok && oneOf(b, name, str, options) {
		return S(str.text)
	}
	return options[0]
}

func oneOf[S ~string](b *block, what string, str locatedString, options []S) bool {
	if slices.Contains(options, S(str.text)) {
		return true
	}
	all := strings.ReplaceAll(strings.Trim(fmt.Sprint(options), "[]"), " ", ", ")
	b.errorf(str.at, wording.Hint(str.text, options, "Write one of "+all+"."), "unknown %s %q", what, str.text)
	return false
}

// entry is a key of a map with its string, or its list of them.
type entry struct {
	key    string
	values []string
	at     hcl.Range
}

// mapping is [block.value] for an attribute that must be a map.
func (b *block) mapping(name string) (cty.Value, bool) {
	v, ok := b.value(name)
	if ok && !eval.IsMapping(v) {
		b.errorf(b.where(name), fmt.Sprintf(`Write %s = { "name" = "value" }.`, name), "%s is %s, not a map", name, eval.Describe(v))
		return cty.NilVal, false
	}
	return v, ok
}

// entries returns a map in key order, without the keys that are null or an empty list.
func (b *block) entries(name string) (entries []entry) {
	v, ok := b.mapping(name)
	if !ok {
		return nil
	}
	x := b.attributes[name]
	for it := v.ElementIterator(); it.Next(); {
		key, value := it.Element()
		e := entry{key: eval.Text(key)}
		e.at = x.KeyRange(e.key)
		e.values = texts(b.toStrings(e.key, x, value, func(int) hcl.Range { return e.at }))
		if e.values != nil {
			entries = append(entries, e)
		}
	}
	return entries
}

// pairs is [block.entries] for a map of single strings.
func (b *block) pairs(name string) []entry {
	var pairs []entry
	for _, e := range b.entries(name) {
		if len(e.values) > 1 {
			b.errorf(e.at, "Give it one string.", "%s in %s has %d values", e.key, name, len(e.values))
			continue
		}
		pairs = append(pairs, e)
	}
	return pairs
}
