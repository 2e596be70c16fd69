package assemble

import (
	"slices"

	"pkgbuild/internal/ips/platform"
	"pkgbuild/manifest"
)

// conventionsOf returns the attributes that the platform's conventions give to an action.
func (as *Assembler) conventionsOf(a *manifest.Action) []manifest.Attribute {
	var attributes []manifest.Attribute
	for _, c := range as.conventions.For(a) {
		by := &manifest.Origin{What: "the convention for " + c.Name}
		attributes = append(attributes, manifest.Attribute{Name: c.Attribute, Values: []string{c.Value}, By: by})
	}
	return attributes
}

// offerConventions shows them to the transforms as tentative values, which a rule can replace or delete.
func (j *job) offerConventions(a *manifest.Action, n *note) {
	for _, attr := range j.conventionsOf(a) {
		if have, ok := a.Lookup(attr.Name); !ok || have.Tentative {
			attr.Tentative = true
			a.Put(attr)
			n.offered = append(n.offered, attr.Name)
		}
	}
}

// settleConventions works them out again, since a transform may have changed the path. What the recipe
// has set or deleted stays so.
func (j *job) settleConventions(a *manifest.Action, n *note) {
	deleted := slices.DeleteFunc(slices.Clone(n.offered), a.Has)
	for _, name := range n.offered {
		if attr, _ := a.Lookup(name); attr.Tentative {
			a.Delete(name)
		}
	}
	for _, attr := range j.conventionsOf(a) {
		have, isSet := a.Lookup(attr.Name)
		switch {
		case attr.Values[0] == platform.ImportActuator:
			// Without it the service does not exist, so it joins whatever else is restarted.
			addValue(a, attr.Name, platform.ImportActuator, attr.By)
		case (!isSet || have.Tentative) && !slices.Contains(deleted, attr.Name):
			a.Put(attr)
		}
	}
}

// addValue appends a value to an attribute that lacks it.
func addValue(a *manifest.Action, name, value string, by *manifest.Origin) {
	if values := a.Values(name); !slices.Contains(values, value) {
		a.Put(manifest.Attribute{Name: name, Values: append(slices.Clip(values), value), By: by})
	}
}

// declareZones keeps a package that has content for the global zone alone installable in the others too.
func declareZones(m *manifest.Manifest) {
	i := slices.IndexFunc(m.Actions, func(a *manifest.Action) bool {
		attr, _ := a.Lookup(platform.ZoneVariant)
		return attr.By != nil && attr.By.File == "" // set by the convention, and not by a recipe
	})
	if i >= 0 && m.Find(platform.ZoneVariant) == nil {
		attr, _ := m.Actions[i].Lookup(platform.ZoneVariant)
		set := manifest.NewSet(platform.ZoneVariant, "global", "nonglobal")
		set.Origin = *attr.By
		m.Actions = append(m.Actions, set)
	}
}
