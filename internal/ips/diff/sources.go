package diff

import (
	"cmp"
	"maps"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Versions are two versions of a package to compare. A side that lacks the package is nil.
type Versions struct{ Before, After *repo.Entry }

// Choose pairs, by name, the newest versions that the patterns select in two catalogs. If each
// selects one package, those two are paired whatever their names.
func Choose(before, after *repo.Catalog, old, current manifest.Pattern) ([]Versions, error) {
	left, right := matches(before, old), matches(after, current)
	if len(left) == 0 && len(right) == 0 || old != current && (len(left) == 0 || len(right) == 0) {
		if len(left) > 0 {
			old = current
		}
		return nil, noMatch(old)
	}
	if len(left) == 1 && len(right) == 1 && old != current {
		only := func(m map[string][]repo.Entry) *repo.Entry { return newest(slices.Collect(maps.Values(m))[0]) }
		return []Versions{{only(left), only(right)}}, nil
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(left)), maps.Keys(right))
	var pairs []Versions
	for _, name := range slices.Compact(sorted(names)) {
		pairs = append(pairs, Versions{newest(left[name]), newest(right[name])})
	}
	return pairs, nil
}

// ChooseLatest pairs the newest version of each package that the pattern selects with the one
// before it.
func ChooseLatest(c *repo.Catalog, pattern manifest.Pattern) ([]Versions, error) {
	selected := matches(c, pattern)
	if len(selected) == 0 {
		return nil, noMatch(pattern)
	}
	var pairs []Versions
	for _, name := range slices.Sorted(maps.Keys(selected)) {
		last := newest(selected[name])
		all := c.Versions(last.FMRI.Publisher, name)
		at := slices.IndexFunc(all, func(e repo.Entry) bool { return e.FMRI == last.FMRI })
		pairs = append(pairs, Versions{newest(all[:at]), last})
	}
	return pairs, nil
}

func noMatch(p manifest.Pattern) error {
	return diag.Errorf(diag.Position{}, "no package matches %s", p).Hintf("pkgbuild repo list -s SOURCE shows what there is.")
}

// matches returns the selected versions of each name, oldest first.
func matches(c *repo.Catalog, pattern manifest.Pattern) map[string][]repo.Entry {
	matched, _ := c.Match(pattern)
	slices.SortStableFunc(matched, func(a, b repo.Entry) int { return a.FMRI.Version.Compare(b.FMRI.Version) })
	byName := map[string][]repo.Entry{}
	for _, e := range matched {
		byName[e.FMRI.Name] = append(byName[e.FMRI.Name], e)
	}
	return byName
}

func newest(entries []repo.Entry) *repo.Entry {
	if len(entries) == 0 {
		return nil
	}
	return &entries[len(entries)-1]
}

// Name returns the name of the package, as it is now if it still exists.
func (v Versions) Name() string { return cmp.Or(v.After, v.Before).FMRI.Name }

// Identical reports whether the catalogs already show the two manifests to be the same.
func (v Versions) Identical() bool {
	return v.Before != nil && v.After != nil && v.Before.ManifestHash != "" && v.Before.ManifestHash == v.After.ManifestHash
}
