package eval

import (
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/convert"
)

// IsSequence reports whether v is a list, a tuple or a set.
func IsSequence(v cty.Value) bool {
	t := v.Type()
	return t.IsListType() || t.IsTupleType() || t.IsSetType()
}

// IsMapping reports whether v is a map or an object.
func IsMapping(v cty.Value) bool { return v.Type().IsMapType() || v.Type().IsObjectType() }

// Describe names the kind of a value for a message: "a list".
func Describe(v cty.Value) string {
	switch {
	case v.IsNull():
		return "null"
	case IsSequence(v):
		return "a list"
	case IsMapping(v):
		return "a map"
	}
	return "a " + v.Type().FriendlyName()
}

// Bool reads true, false, "true" or "false".
func Bool(v cty.Value) (truth, ok bool) {
	v, err := convert.Convert(v, cty.Bool)
	if err != nil || v.IsNull() || !v.IsKnown() {
		return false, false
	}
	return v.True(), true
}

// Convert is [convert.Convert], without its quadratic time on a long tuple or a wide object.
func Convert(v cty.Value, want cty.Type) (cty.Value, error) {
	if want.IsCollectionType() {
		v = uniform(v, want.ElementType())
	}
	return convert.Convert(v, want)
}

// uniform turns a tuple into a list, or an object into a map, if its elements all have one type
// once they are converted to want. Otherwise it returns v, for cty to unify or refuse.
func uniform(v cty.Value, want cty.Type) cty.Value {
	if t := v.Type(); !t.IsTupleType() && !t.IsObjectType() || v.IsNull() || !v.IsKnown() || v.LengthInt() == 0 {
		return v
	}
	var keys []string
	var elements []cty.Value
	for it := v.ElementIterator(); it.Next(); {
		key, element := it.Element()
		element, err := Convert(element, want)
		if err != nil || len(elements) > 0 && !element.Type().Equals(elements[0].Type()) {
			return v
		}
		elements = append(elements, element)
		if key.Type() == cty.String {
			keys = append(keys, key.AsString())
		}
	}
	if keys == nil {
		return cty.ListVal(elements)
	}
	byKey := make(map[string]cty.Value, len(keys))
	for i, key := range keys {
		byKey[key] = elements[i]
	}
	return cty.MapVal(byKey)
}
