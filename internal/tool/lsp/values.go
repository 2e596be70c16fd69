package lsp

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"pkgbuild/depend"
	"pkgbuild/internal/base/confine"
	"pkgbuild/internal/build"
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
	p, a := s.projectOf(c.document), c.attribute()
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

// packagePaths returns the entries of the folder that is being typed, in the staged trees and in the packages.
func (p *project) packagePaths(c *cursor, typed string) []string {
	var paths []string
	for _, tree := range p.treesAt(c) {
		paths = append(paths, p.list(tree, typed)...)
	}
	folder := typed[:strings.LastIndexByte(typed, '/')+1]
	for _, pkg := range p.packagesAt(c) {
		for _, a := range pkg.Manifest.Actions {
			rest, inFolder := strings.CutPrefix(a.Key(), strings.TrimPrefix(folder, "/"))
			if !a.Type.HasPath() || !inFolder {
				continue
			}
			name, _, isDeeper := strings.Cut(rest, "/")
			if isDeeper || a.Type == manifest.Dir {
				name += "/"
			}
			if len(paths) == 0 || paths[len(paths)-1] != folder+name {
				paths = append(paths, folder+name)
			}
		}
	}
	return paths
}

// treesAt returns the staged trees of the package at the cursor. What its text spells out counts too, since
// the recipe may never have loaded.
func (p *project) treesAt(c *cursor) []string {
	var trees []string
	if top := c.top(); top != nil && top.attribute("proto") != nil {
		for _, name := range top.attribute("proto").literals() {
			trees = append(trees, filepath.Join(filepath.Dir(c.path), name))
		}
	}
	for _, recipe := range p.recipesAt(c) {
		protos := recipe.Protos
		for _, variant := range recipe.Variants {
			for _, value := range variant.Values {
				protos = slices.Concat(protos, value.Protos)
			}
		}
		for _, proto := range protos {
			trees = append(trees, proto.Name)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(trees)))
}

// recipesAt returns the packages that the block at the cursor stands for. Outside one, that is all of them.
func (p *project) recipesAt(c *cursor) []*lang.Package {
	if p.loaded == nil {
		return nil
	}
	top := c.top()
	own := slices.DeleteFunc(slices.Clone(p.loaded.Packages), func(recipe *lang.Package) bool {
		if top == nil || top.name() != "package" || recipe.Position.File != c.path {
			return true
		}
		return recipe.FMRI.Name != top.label() && recipe.Position.Line != int(c.position(top.start).Line)+1
	})
	if len(own) == 0 {
		return p.loaded.Packages
	}
	return own
}

func (p *project) packagesAt(c *cursor) []*build.Package {
	names := map[string]bool{}
	for _, recipe := range p.recipesAt(c) {
		names[recipe.FMRI.Name] = true
	}
	return slices.DeleteFunc(slices.Clone(p.packages), func(pkg *build.Package) bool { return !names[pkg.Name] })
}

// list returns the entries of the folder that is being typed below base, each as it would be typed.
func (p *project) list(base, typed string) []string {
	folder := typed[:strings.LastIndexByte(typed, '/')+1]
	dir, err := p.open(filepath.Join(base, folder))
	if err != nil {
		return nil
	}
	defer dir.Close()
	entries, _ := dir.ReadDir(-1) // those that could be read will do
	var paths []string
	for _, entry := range entries {
		name := folder + entry.Name()
		if entry.IsDir() {
			name += "/"
		}
		paths = append(paths, name)
	}
	return paths
}

func (p *project) open(name string) (*os.File, error) {
	if p.dir == "" {
		return nil, fs.ErrNotExist
	}
	allowed := []string{p.dir}
	if p.loaded != nil {
		allowed = p.loaded.Allowed
	}
	if err := confine.New(allowed...).Check(name); err != nil {
		return nil, err
	}
	return os.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0) // a named pipe must not stop the server
}
