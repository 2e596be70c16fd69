package lsp

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"pkgbuild/internal/base/confine"
	"pkgbuild/internal/build"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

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
		for _, proto := range build.Protos(recipe) {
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

func (p *project) hasFile(path string) bool {
	f, err := p.open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	info, err := f.Stat()
	return err == nil && info.Mode().IsRegular()
}
