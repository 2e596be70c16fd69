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
		p := smf.Property{Name: eval.Text(key)}
		at := x.KeyRange(p.Name)
		if !smf.IsName(p.Name) {
			b.errorf(at, smf.NameHint, "%q cannot be the name of a property", p.Name)
		}
		items := []cty.Value{value}
		if value.IsKnown() && eval.IsSequence(value) {
			p.IsList = true
			items = value.AsValueSlice()
		}
		var types []smf.PropertyType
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

// propertyType returns the narrowest type that holds a value, or "" for a number that SMF cannot hold.
func propertyType(v cty.Value, text string) smf.PropertyType {
	switch {
	case v.Type() == cty.Bool:
		return smf.Boolean
	case v.Type() == cty.Number && smf.FitsType(smf.Count, text) && text[0] != '-':
		return smf.Count
	case v.Type() == cty.Number && smf.FitsType(smf.Integer, text):
		return smf.Integer
	case v.Type() == cty.Number:
		return ""
	case strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }):
		return smf.UTF8String
	}
	return smf.ASCIIString
}

// widerTypes has, for a type, the other one that holds its values too.
var widerTypes = map[smf.PropertyType]smf.PropertyType{smf.ASCIIString: smf.UTF8String, smf.Count: smf.Integer}

// commonType returns the type that holds values of all the given types, if there is one.
func commonType(types []smf.PropertyType) (common smf.PropertyType, ok bool) {
	if len(types) == 0 {
		return smf.ASCIIString, true
	}
	if slices.Contains(types, "") {
		return "", false
	}
	common = types[0]
	for _, t := range types {
		switch {
		case t == widerTypes[common]:
			common = t
		case t != common && widerTypes[t] != common:
			return "", false
		}
	}
	return common, true
}
