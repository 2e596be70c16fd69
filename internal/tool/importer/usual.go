package importer

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/internal/build/assemble"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// payloadName is what transforms call an action's payload.
const payloadName = "action.hash"

// trimmer takes out of actions what a build would give them anyway, on every system.
type trimmer struct {
	proto   string
	macros  *macros
	systems []*platform.Facts
	// optional has, for files and directories, the attributes whose absence no rule would notice.
	optional map[manifest.Type][]string
}

func newTrimmer(proto string, macros *macros, inputs []*input) (*trimmer, error) {
	shared, err := platform.Load(string(lang.Illumos))
	if err != nil {
		return nil, err
	}
	t := &trimmer{proto: proto, macros: macros, systems: append(shared.Systems(), shared), optional: map[manifest.Type][]string{}}
	for _, kind := range []manifest.Type{manifest.File, manifest.Dir} {
		t.optional[kind] = []string{"owner", "group", "mode", payloadName}
		for _, in := range inputs {
			for _, r := range in.rules {
				t.keepAttributesOf(r, kind)
			}
		}
	}
	return t, nil
}

// keepAttributesOf keeps the attributes that a rule looks at or sets. If it moves actions, it keeps all, as the
// defaults depend on the path.
func (t *trimmer) keepAttributesOf(r *mogrify.Rule, kind manifest.Type) {
	if types := r.Selector().Types; types != nil && !slices.Contains(types, kind) {
		return
	}
	text := strings.Join(ruleTexts(r, t.macros.expand), " ")
	moves := slices.ContainsFunc(r.Operations(), func(op mogrify.Operation) bool {
		return op.Attribute == "path" || strings.ContainsAny(op.Attribute, "$%")
	})
	t.optional[kind] = slices.DeleteFunc(t.optional[kind], func(name string) bool { return moves || strings.Contains(text, name) })
}

func (t *trimmer) trim(a *manifest.Action) *manifest.Action {
	plain := t.macros.expandAction(a)
	lean := a.Clone()
	for _, name := range t.optional[a.Type] {
		switch {
		case name == payloadName:
			if a.Payload == a.Key() && !isFile(filepath.Join(filepath.Dir(a.Origin.File), plain.Key())) {
				lean.Payload = manifest.NoHash
			}
		case len(a.Values(name)) == 1 && !hasMacro(plain.Key()) && t.isUsual(plain, name, a.Get(name)):
			lean.Delete(name)
		}
	}
	return lean
}

// isUsual reports whether an attribute has the value that it would get. The mode of a file that is not staged
// yet is not known.
func (t *trimmer) isUsual(a *manifest.Action, name, value string) bool {
	staged := a.Payload
	if staged == manifest.NoHash {
		staged = a.Key()
	}
	info, err := os.Stat(filepath.Join(t.proto, staged))
	if a.Type == manifest.File && name == "mode" && err != nil {
		return false
	}
	if name == "mode" && len(value) == 3 {
		value = "0" + value
	}
	isExecutable := err == nil && info.Mode()&0o111 != 0
	for _, system := range t.systems {
		if assemble.WithDefaults(system, a.Type, a.Key(), isExecutable).Get(name) != value {
			return false
		}
	}
	return true
}
