package smf

import (
	"cmp"
	"strconv"
	"strings"
)

// values applies the rules that svccfg has beyond the DTD.
func (v *validator) values(e *Element) {
	switch e.Name {
	case "service":
		v.name(e, func(name string) bool { return IsServiceName(strings.TrimPrefix(name, "/")) })
		v.distinct(e)
	case "instance":
		v.name(e, IsName)
		v.distinct(e)
	case "exec_method":
		v.name(e, IsName)
		if timeout, found := e.Lookup("timeout_seconds"); found && !FitsType(Integer, timeout.Value) {
			v.addf(timeout.Line, "Write a whole number of seconds, or 0 for no limit.", "timeout_seconds is %.40q", timeout.Value)
		}
	case "property_group", "dependency", "dependent":
		v.name(e, IsName)
	case "propval":
		v.name(e, IsName)
		v.typed(e, PropertyType(e.Get("type")))
	case "property":
		v.name(e, IsName)
		for _, list := range e.Children {
			if listed, isList := strings.CutSuffix(list.Name, "_list"); isList && listed != e.Get("type") && e.Get("type") != "" {
				v.addf(list.Line, "Give both one type.", "a property of type %.40s holds a %.40s", e.Get("type"), list.Name)
			}
			for node := range list.Each("value_node") {
				v.typed(node, PropertyType(e.Get("type")))
			}
		}
	}
}

// NameHint says what [IsName] takes.
const NameHint = "A name starts with a letter, and has only letters, digits, - and _."

func (v *validator) name(e *Element, isValid func(string) bool) {
	if name, found := e.Lookup("name"); found && v.dialect == Illumos && !isValid(name.Value) {
		v.addf(name.Line, NameHint, "%.80q cannot be the name of this %s", name.Value, e.Name)
	}
}

func (v *validator) typed(e *Element, propertyType PropertyType) {
	if value, found := e.Lookup("value"); found && !FitsType(propertyType, value.Value) {
		v.addf(value.Line, "Correct it, or give the property another type.", "%.40q is not a value of the type %s", value.Value, propertyType)
	}
}

// FitsType reports whether a property can have a value. It knows only the types that are commonly mistaken.
func FitsType(propertyType PropertyType, value string) bool {
	var err error
	switch propertyType {
	case Boolean:
		return value == "true" || value == "false"
	case Count:
		_, err = strconv.ParseUint(strings.TrimLeft(value, " +-"), 10, 64) // inetd has always taken -1
	case Integer:
		_, err = strconv.ParseInt(cmp.Or(strings.TrimLeft(value, " "), "0"), 10, 64)
	}
	return err == nil
}

// distinct finds two children that would be one thing in the repository, where dependencies and
// methods are property groups too.
func (v *validator) distinct(e *Element) {
	groups := map[string]*Element{}
	instances := map[string]*Element{}
	for child := range e.Each("dependency", "dependent", "exec_method", "property_group", "instance", "create_default_instance") {
		seen := groups
		name := child.Get("name")
		switch child.Name {
		case "create_default_instance":
			seen = instances
			name = DefaultInstance
		case "instance":
			seen = instances
		}
		first := seen[name]
		// Two property groups of one name and type are merged.
		merges := first != nil && first.Name == "property_group" && child.Name == first.Name && child.Get("type") == first.Get("type")
		if first != nil && name != "" && !merges {
			v.addf(child.Line, "Rename or remove one.", "%.80q is also the name of the %s of line %d", name, first.Name, first.Line)
		}
		seen[name] = child
	}
}
