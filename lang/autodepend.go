package lang

import (
	"strings"

	"pkgbuild/lang/internal/eval"
	"pkgbuild/manifest"
)

var floors = []Floor{FloorAuto, FloorRelease, FloorNone, FloorExact}

// addAutoDepend adds a block to the settings. A package may have several, so that the line of a hint can
// be pasted as it stands. Lists add up, and the rest may be set by one block only.
func (b *block) addAutoDepend(d *AutoDepend, set names) {
	for _, name := range []string{"enabled", "floor"} {
		if b.attributes[name] == nil {
			continue
		}
		at := b.l.Position(b.where(name))
		if first, twice := set[name]; twice {
			b.l.reportTwice("the attribute "+name+" of auto_depend", at, first, "Keep one of them.")
		}
		set[name] = at
	}
	d.Position = b.position()
	d.Enabled = b.flag("enabled", d.Enabled)
	d.Runpath = append(d.Runpath, texts(b.stringList("runpath"))...)
	if b.attributes["floor"] != nil {
		d.Floor, d.Floors = b.floors()
	}
	for _, glob := range b.globs(b.stringList("bypass")) {
		d.Bypass = append(d.Bypass, glob.Pattern)
	}
	for _, e := range b.entries("provided_by") {
		for _, glob := range b.globs([]locatedString{{e.key, e.at}}) {
			d.ProvidedBy = append(d.ProvidedBy, Provision{Position: glob.Position, Needs: glob.Pattern, Packages: b.providers(e)})
		}
	}
	for _, e := range b.entries("tokens") {
		if d.Tokens == nil {
			d.Tokens = map[string][]string{}
		}
		token := strings.TrimPrefix(e.key, "$")
		d.Tokens[token] = append(d.Tokens[token], e.values...)
	}
}

// floors reads floor, which is one word for all providers, or a map from their names to words.
func (b *block) floors() (Floor, map[string]Floor) {
	if v, ok := b.value("floor"); !ok || !eval.IsMapping(v) {
		return choice(b, "floor", floors...), nil
	}
	byName := map[string]Floor{}
	for _, e := range b.pairs("floor") {
		if oneOf(b, "floor", locatedString{e.values[0], e.at}, floors) {
			byName[nameGlob(locatedString{text: e.key})] = Floor(e.values[0])
		}
	}
	return FloorAuto, byName
}

func (b *block) providers(e entry) []manifest.FMRI {
	var packages []manifest.FMRI
	for _, text := range e.values {
		f, err := manifest.ParseFMRI(text)
		if err != nil {
			b.errorf(e.at, `Write provided_by = { "libfoo.so.1" = "library/foo" }. The package may have a minimum version, as in library/foo@1.2.`, "%v", err)
			continue
		}
		packages = append(packages, f)
	}
	return packages
}
