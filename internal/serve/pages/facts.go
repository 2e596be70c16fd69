package pages

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// fact is a named value, which may lead somewhere.
type fact struct{ Name, Value, Link string }

func factsOf(f manifest.FMRI, m *manifest.Manifest, signatures []signature) []fact {
	var categories []string
	for _, value := range m.Values("info.classification") {
		categories = append(categories, value[strings.IndexByte(value, ':')+1:])
	}
	facts := []fact{
		{Name: "Version", Value: f.Version.Short()},
		{Name: "Upstream version", Value: m.Get("pkg.human-version")},
		{Name: "Published", Value: f.Version.Time().Format(timeLayout)},
		{Name: "Architectures", Value: strings.Join(m.Values(platform.ArchVariant), ", ")},
	}
	facts = append(facts, sizeFacts(m)...)
	facts = append(facts,
		fact{Name: "Category", Value: strings.Join(categories, ", ")},
		fact{Name: "Home page", Value: m.Get("info.upstream-url")},
		fact{Name: "Source", Value: m.Get("info.source-url")},
		fact{Name: "Maintainer", Value: m.Get("info.maintainer")},
	)
	for _, sig := range signatures {
		facts = append(facts, fact{Name: "Signature", Value: sig.String()})
	}
	facts = append(facts, fact{Name: "FMRI", Value: f.String()})
	for i, f := range facts {
		if strings.HasPrefix(f.Value, "https://") || strings.HasPrefix(f.Value, "http://") {
			facts[i].Link = f.Value
		}
	}
	return slices.DeleteFunc(facts, func(f fact) bool { return f.Value == "" })
}

// sizeFacts gives the size of the package in a new image of each architecture, or one size if they agree.
func sizeFacts(m *manifest.Manifest) []fact {
	declared := m.Variants()
	var facts []fact
	for _, arch := range declared[platform.ArchVariant] {
		facts = append(facts, fact{Name: "Size on " + arch, Value: sizeOn(arch, m, declared)})
	}
	switch {
	case len(facts) == 0:
		return []fact{{Name: "Size", Value: sizeOn("i386", m, declared)}}
	case !slices.ContainsFunc(facts, func(f fact) bool { return f.Value != facts[0].Value }):
		return []fact{{Name: "Size", Value: facts[0].Value}}
	}
	return facts
}

func sizeOn(arch string, m *manifest.Manifest, declared manifest.Variants) string {
	image := solver.GlobalZone(arch)
	// A variant that an image has not set is false. If the package cannot have that, its first value stands in.
	for name, values := range declared {
		if !slices.Contains(values, cmp.Or(image.Variants[name], "false")) {
			image.Variants[name] = values[0]
		}
	}
	admitted := slices.DeleteFunc(slices.Clone(m.Actions), func(a *manifest.Action) bool { return !image.Admits(a) })
	size, compressed := Sizes(&manifest.Manifest{Actions: admitted})
	if size == 0 {
		return ""
	}
	return wording.Size(size) + " (" + wording.Size(compressed) + " to download)"
}

// Sizes adds up the payloads of a package, as installed and as downloaded.
func Sizes(m *manifest.Manifest) (size, compressed int64) {
	for a := range m.OfType(manifest.File, manifest.License) {
		n, _ := strconv.ParseInt(a.Get("pkg.size"), 10, 64)
		size += n
		compressed += repo.StoredOf(a).Size
	}
	return size, compressed
}
