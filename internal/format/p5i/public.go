package p5i

import (
	"maps"
	"slices"

	"pkgbuild/internal/base/location"
)

// Public returns the publisher as anyone may see it: its origins and mirrors have no name, password or query.
func (p Publisher) Public() Publisher {
	p.Origins = anonymous(p.Origins)
	p.Mirrors = anonymous(p.Mirrors)
	p.Repositories = slices.Clone(p.Repositories)
	for i := range p.Repositories {
		r := maps.Clone(p.Repositories[i])
		for _, key := range []string{"origins", "mirrors"} {
			addresses := member[[]string](r, key)
			if public := anonymous(addresses); !slices.Equal(public, addresses) {
				r[key] = Encode(public)
			}
		}
		p.Repositories[i] = r
	}
	return p
}

func anonymous(addresses []string) []string {
	public := slices.Clone(addresses)
	for i, text := range public {
		loc, err := location.Parse(text)
		if err == nil && loc.Kind() == location.Web && (loc.URL().User != nil || loc.URL().RawQuery != "") {
			public[i] = loc.Anonymous().String()
		}
	}
	return public
}
