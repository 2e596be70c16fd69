package lang

import (
	"slices"
	"strings"
	"unicode"

	"github.com/zclconf/go-cty/cty"

	"pkgbuild/internal/format/smf"
	"pkgbuild/lang/internal/eval"
)

// properties reads the map of that name, and gives each property the SMF type of its values.
func (b *block) properties() []smf.Property {
	v, ok := b.mapping("properties")
	if !ok {
		return nil
	}
	x := b.attributes["properties"]
	var properties []smf.Property
	for it := v.ElementIterator(); it.Next(); {
		key, value := it.Element()
		if value.IsNull() {
			continue
		}
		p := smf.Property{Name: eval.Text(key), Type: "astring"}
		at := x.KeyRange(p.Name)
		if !smf.IsName(p.Name) {
			b.errorf(at, smf.NameHint, "%q cannot be the name of a property", p.Name)
		}
		items := []cty.Value{value}
		if value.IsKnown() && eval.IsSequence(value) {
			p.IsList = true
			items = value.AsValueSlice()
		}
		var types []string
		for _, item := range items {
			str, ok := b.toString("the property "+p.Name+" of a service", x, item, at)
			if ok {
				p.Values = append(p.Values, b.xmlTexts(p.Name, []locatedString{str})...)
				types = append(types, propertyType(item, str.text))
			}
		}
		p.Type, ok = commonType(types)
		if !ok {
			b.errorf(at, "SMF has text, whole numbers and booleans, and lists of one of them. Write it in quotes.",
				"the property %s has no type in SMF", p.Name)
		}
		properties = append(properties, p)
	}
	return properties
}

// propertyType returns "" for a number that SMF cannot hold.
func propertyType(v cty.Value, text string) string {
	switch {
	case v.Type() == cty.Bool:
		return "boolean"
	case v.Type() == cty.Number && smf.FitsType("count", text) && text[0] != '-':
		return "count"
	case v.Type() == cty.Number && smf.FitsType("integer", text):
		return "integer"
	case v.Type() == cty.Number:
		return ""
	case strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }):
		return "ustring"
	}
	return "astring"
}

// commonType returns the type that holds values of all the given ones.
func commonType(types []string) (_ string, ok bool) {
	distinct := strings.Join(slices.Compact(slices.Sorted(slices.Values(types))), " ")
	switch distinct {
	case "astring ustring":
		return "ustring", true
	case "count integer":
		return "integer", true
	}
	if types == nil {
		return "astring", true
	}
	return distinct, distinct != "" && !strings.Contains(distinct, " ")
}
