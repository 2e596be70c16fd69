package scaffold

import (
	"cmp"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// unmetNeeds returns what the files need and a build for some platform would not find, as bypass names it.
func (t *tree) unmetNeeds(on *platform.Facts) ([]string, error) {
	generated, err := depend.Generate(&t.manifest, depend.Options{
		Dialect: depend.Recipe,
		Facts: func(a *manifest.Action) *depend.Facts {
			if facts := t.facts[a]; facts != nil && (facts.ELF == nil || facts.ELF.System == "") {
				return facts
			}
			return nil
		},
	})
	if err != nil {
		return nil, err
	}
	own := &depend.Package{FMRI: manifest.FMRI{Name: "tree"}, Manifest: &t.manifest, Files: generated.Services}
	resolver := depend.NewResolver(depend.Recipe, []*depend.Package{own}).WithBase(on.Provider())
	resolved := resolver.Resolve(depend.Request{Package: own, Needs: generated.Needs})
	var names []string
	for i, need := range generated.Needs {
		if resolved.Outcomes[i].Routes == nil && !need.Optional {
			names = append(names, strings.TrimPrefix(need.Name, "/"))
		}
	}
	slices.Sort(names)
	return slices.Compact(names), on.Err()
}

// choosePlatform returns the platform for the recipe, with the needs that it leaves unmet. Unless the
// user has named one, that is the first distribution which has more of them than all of them share.
func (t *tree) choosePlatform(named lang.Platform) (chosen *platform.Facts, unmet []string, err error) {
	chosen, err = platform.Load(string(cmp.Or(named, lang.Illumos)))
	if err != nil {
		return nil, nil, err
	}
	unmet, err = t.unmetNeeds(chosen)
	if err != nil || named != "" || unmet == nil {
		return chosen, unmet, err
	}
	for _, system := range chosen.Systems() {
		left, err := t.unmetNeeds(system)
		if err != nil {
			return nil, nil, err
		}
		if len(left) < len(unmet) {
			chosen = system
			unmet = left
		}
	}
	return chosen, unmet, nil
}
