package manifest

import (
	"slices"
	"strings"

	"pkgbuild/diag"
)

// normalize makes the few checks and rewrites that pkg5 makes on parsing.
func (p *parser) normalize(a *Action) *diag.Diagnostic {
	switch a.Type {
	case Unknown:
		return nil
	case Set:
		if len(a.attributes) == 1 {
			short := a.attributes[0]
			a.attributes = []Attribute{
				{Name: "name", Values: []string{short.Name}},
				{Name: "value", Values: short.Values, List: short.List},
			}
		}
		if !a.Has("value") {
			return p.errorf(0, "the set action has no value").Hintf("Write set name=NAME value=VALUE.")
		}
	case Signature:
		if !a.Has("algorithm") {
			return p.errorf(0, "the signature action has no algorithm").Hintf("Remove it, and sign the package again.")
		}
		if !a.Has("value") {
			a.Set("value", "")
		}
		if !a.Has("version") {
			a.Set("version", "0")
		}
	case Driver:
		nameClonePermissions(a)
	default:
	}
	if err := p.checkKey(a); err != nil {
		return err
	}
	return p.cleanPath(a)
}

func nameClonePermissions(a *Action) {
	values := slices.Clone(a.Values("clone_perms"))
	for i, value := range values {
		if len(strings.Fields(value)) == 3 {
			values[i] = a.Get("name") + " " + value
		}
	}
	a.Set("clone_perms", values...)
}

func (p *parser) checkKey(a *Action) *diag.Diagnostic {
	key := a.Type.KeyName()
	switch n := len(a.Values(key)); {
	case n == 0:
		return p.errorf(0, "the %s action has no %s", a.Type, key).Hintf("Add %s=VALUE.", key)
	case n > 1 && (a.Type != Depend || len(a.Values("type")) != 1):
		return p.errorf(0, "the %s action has %s more than once", a.Type, key).Hintf("Write one action for each.")
	}
	return nil
}

func (p *parser) cleanPath(a *Action) *diag.Diagnostic {
	values := a.Values("path")
	if values == nil {
		return nil
	}
	if len(values) > 1 {
		return p.errorf(0, "the %s action has path more than once", a.Type).Hintf("Write one action for each.")
	}
	values[0] = strings.TrimLeft(values[0], "/")
	if values[0] == "" {
		return p.errorf(0, "the path is empty").Hintf("A package cannot deliver the root directory; name something below it.")
	}
	return nil
}
