package platform

import (
	"sync"

	"pkgbuild/depend"
	"pkgbuild/manifest"
)

const servicePrefix = "svc:/"

// Provider is a platform as a resolver sees it. It makes packages and actions only of the paths that
// it is asked about. What is in no particular package is in one that has no name.
type Provider struct {
	facts *Facts

	mu         sync.Mutex
	packages   map[string]*depend.Package
	deliveries map[string][]depend.Delivery
}

// Provider returns a new provider.
func (f *Facts) Provider() *Provider {
	return &Provider{facts: f, packages: map[string]*depend.Package{}, deliveries: map[string][]depend.Delivery{}}
}

// Variants implements [depend.Base].
func (p *Provider) Variants() manifest.Variants {
	if len(p.facts.layers) == 0 {
		return nil
	}
	return manifest.Variants{ArchVariant: Architectures()}
}

// At implements [depend.Base].
func (p *Provider) At(name string) []depend.Delivery {
	entries := p.facts.At(name)
	if len(entries) == 0 || entries[0].Type() == manifest.Dir {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.deliveries[name] == nil {
		for _, e := range entries {
			p.deliveries[name] = append(p.deliveries[name], depend.Delivery{Package: p.named(e.Package), Action: e.Action()})
		}
	}
	return p.deliveries[name]
}

func (p *Provider) named(name string) *depend.Package {
	if p.packages[name] == nil {
		known, _ := p.facts.Package(name)
		p.packages[name] = &depend.Package{FMRI: known.FMRI, Manifest: &manifest.Manifest{}, Rank: depend.BaseRank}
	}
	return p.packages[name]
}

// Manifests returns each package as a manifest, whose files have no payload. A large snapshot takes
// much memory in this form.
func (f *Facts) Manifests() []*manifest.Manifest {
	var all []*manifest.Manifest
	byName := map[string]*manifest.Manifest{}
	for _, name := range f.PackageNames() {
		pkg, _ := f.Package(name)
		m := &manifest.Manifest{Actions: []*manifest.Action{
			manifest.NewSet("pkg.fmri", pkg.FMRI.String()), manifest.NewSet(ArchVariant, Architectures()...),
		}}
		byName[name] = m
		all = append(all, m)
	}
	for e := range f.withPrefix("") {
		if m := byName[e.Package]; m != nil {
			m.Actions = append(m.Actions, e.Action())
		}
	}
	return all
}
