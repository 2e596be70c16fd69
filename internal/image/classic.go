package image

import (
	"context"
	"fmt"
	"strings"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/image/journal"
	"pkgbuild/internal/image/plan"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// readClassicInstalled lists an image of format 3 or 4 that the classic pkg made. It does not sign
// such catalogs, so only the names are taken from it, and the rest from the manifests.
func (img *Image) readClassicInstalled() (entries []repo.Entry, err error) {
	name := img.state(installedDir, catalog.BasePart)
	if !img.exists(name) {
		return nil, nil
	}
	data, err := img.readFile(name, catalog.MaxFileSize)
	if err != nil {
		return nil, err
	}
	listed, err := catalog.ListUnchecked(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", img.abs(name), err)
	}
	seen := map[string]bool{}
	for _, f := range listed {
		if err := layout.CheckFMRI(f); err != nil || seen[f.Name] {
			return nil, fmt.Errorf("%s is damaged: it has %s twice, or not in full", img.abs(name), f.Name)
		}
		seen[f.Name] = true
		text, err := img.installedText(repo.Entry{FMRI: f})
		if err != nil {
			return nil, err
		}
		described, err := catalog.Describe(f, text, nil)
		if err != nil {
			return nil, err
		}
		entries = append(entries, repo.Entry(described.Entry))
	}
	return entries, nil
}

// UpdateFormat converts the image in dir from format 3 to 4, after which it is pkgbuild's. The error
// is [ErrNothingToDo] if it already is.
func UpdateFormat(ctx context.Context, dir string, opts Options) error {
	opts.Write = true
	img := newImage(opts)
	img.converting = true
	defer img.Close()
	if err := img.open(ctx, dir); err != nil {
		return err
	}
	if img.Config.version == layoutVersion {
		return ErrNothingToDo
	}
	return img.logged("update-format", func(*Event) error { return img.convert(ctx) })
}

func (img *Image) convert(ctx context.Context) error {
	packages, err := img.Packages(ctx)
	if err != nil {
		return err
	}
	tree := journal.NewTree(img.root)
	move := func(from, to string) {
		if n := tree.Remove(from); n != nil {
			tree.MkdirAll(to[:strings.LastIndexByte(to, '/')])
			tree.Put(to, n)
		}
	}
	for _, pkg := range packages {
		move(img.manifestPath(pkg.FMRI), img.storedManifest(pkg.FMRI))
		for a := range pkg.Manifest.OfType(manifest.License) {
			for _, name := range []string{manifest.Escape(a.Key()), strings.ReplaceAll(a.Key(), "/", "%2F")} {
				move(img.state(layout.Manifest(pkg.FMRI), "license."+name), plan.LicensePath(img.stateDir, pkg, a))
			}
		}
	}
	// The rest was caches, of which the catalogs return with the next refresh.
	for _, name := range []string{config3Name, "download", "file", "index", "pkg", "tmp"} {
		tree.Remove(img.state(name))
	}
	for _, p := range img.Config.Publishers {
		tree.Remove(img.state(layout.Publisher(p.Name), layout.Catalog))
	}
	for _, name := range stateFolders {
		tree.MkdirAll(img.state(name))
	}
	img.writeCatalog(tree, installedDir, img.installed)
	img.writeKnown(tree, nil)
	img.writeConfig(tree, img.Config)
	return img.commit(ctx, tree)
}
