package lsp

import (
	"path/filepath"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"pkgbuild/depend"
	"pkgbuild/internal/build/check"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/format/schema"
	"pkgbuild/internal/format/smf"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// values offers what may stand between the quotes of a value or a label.
func (s *server) values(c *cursor, typed string) []offer {
	p := s.projectOf(c.document)
	a := c.attribute()
	if strings.HasSuffix(c.text[:c.offset-len(typed)], `package["`) {
		a = schema.Attribute{Values: p.packageNames()}
	}
	names := slices.Clone(a.Values)
	switch a.Kind {
	case schema.PackagePath:
		return pathOffers(p.packagePaths(c, typed))
	case schema.DiskPath:
		return pathOffers(p.list(filepath.Dir(c.path), typed))
	case schema.PackageName:
		names = slices.Concat(p.packageNames(), p.platform().PackageNames())
	case schema.Service:
		names = p.services()
	case schema.CheckID:
		names = check.IDs()
	case schema.Platform:
		for _, name := range lang.Platforms() {
			names = append(names, string(name))
		}
	case schema.Privilege:
		names = smf.Privileges()
	case schema.User:
		names = p.accounts(manifest.User)
	case schema.Group:
		names = p.accounts(manifest.Group)
	case schema.Other, schema.Boolean:
	}
	var offers []offer
	seen := map[string]bool{}
	for _, name := range names {
		if !seen[name] {
			seen[name] = true
			offers = append(offers, offer{label: name, kind: protocol.CompletionItemKindEnumMember})
		}
	}
	return offers
}

func pathOffers(paths []string) []offer {
	var offers []offer
	for _, name := range slices.Compact(slices.Sorted(slices.Values(paths))) {
		quoted := hcltext.Quote(name)
		o := offer{label: name, kind: protocol.CompletionItemKindFile, text: quoted[1 : len(quoted)-1]}
		if strings.HasSuffix(name, "/") {
			o.kind = protocol.CompletionItemKindFolder
		}
		offers = append(offers, o)
	}
	return offers
}

// platform returns what all systems share if the recipe's own cannot be loaded, which the analysis reports.
func (p *project) platform() *platform.Facts {
	if p.facts == nil {
		p.facts, _ = platform.Load(string(lang.Illumos)) // it is built in
	}
	return p.facts
}

func (p *project) packageNames() []string {
	var names []string
	if p.loaded != nil {
		for _, pkg := range p.loaded.Packages {
			names = append(names, pkg.FMRI.Name)
		}
	}
	return names
}

func (p *project) services() []string {
	var fmris []string
	for _, pkg := range p.packages {
		fmris = append(fmris, pkg.Manifest.Values(depend.ServicesAttribute)...)
	}
	return slices.DeleteFunc(append(fmris, p.platform().Services()...), func(fmri string) bool { return smf.ParseFMRI(fmri).Instance == "" })
}

func (p *project) accounts(kind manifest.Type) []string {
	var names []string
	for _, pkg := range p.packages {
		for a := range pkg.Manifest.OfType(kind) {
			names = append(names, a.Key())
		}
	}
	for _, account := range p.platform().Accounts() {
		if account.Type == kind {
			names = append(names, account.Name)
		}
	}
	return names
}
