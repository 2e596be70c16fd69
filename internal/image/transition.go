package image

import (
	"context"
	"fmt"
	"maps"
	"path"
	"slices"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// transition takes an image to a chosen set of packages and settings.
type transition struct {
	img     *Image
	config  *Config
	target  []repo.Entry // sorted by name
	avoid   []string
	named   []solver.Want // to remember as installed by name
	repairs map[*manifest.Action]plan.Repair
	accept  bool

	packages  []*plan.Package // of target
	texts     [][]byte        // their manifests; nil for those already installed
	verifiers verifiers
}

func (t *transition) run(ctx context.Context) (*Result, error) {
	img := t.img
	now := time.Now()
	old, err := img.State(ctx)
	if err != nil {
		return nil, err
	}
	if err := t.readManifests(ctx); err != nil {
		return nil, err
	}
	if err := t.checkSignatures(ctx); err != nil {
		return nil, err
	}
	view := img.view()
	planned, err := plan.Make(ctx, view, plan.Operation{
		Old: old, New: img.stateOf(t.packages, t.config), Repairs: t.repairs, Content: img.content,
		Arch: t.config.Filter.Variants["variant.arch"], Now: now,
	})
	if err != nil {
		return nil, err
	}
	result := &Result{Changes: []Change{}, Plan: *planned}
	for _, l := range planned.Licenses {
		text, err := img.LicenseText(ctx, l.Package, l.Action)
		if err != nil {
			return nil, err
		}
		result.Licenses = append(result.Licenses, LicenseText{l.Package.FMRI, l.Action.Key(), l.MustAccept, text})
	}
	if !img.opts.Write {
		return result, nil
	}
	if !t.accept && slices.ContainsFunc(result.Licenses, func(l LicenseText) bool { return l.MustAccept }) {
		return result, ErrLicense
	}
	t.writeState(view, now)
	if err := img.commit(ctx, view.Tree); err != nil {
		return nil, err
	}
	img.packages = t.packages
	return result, nil
}

// readManifests fills in t.packages and t.texts. A package that stays as it is keeps its pointer,
// which is how the planner knows that it has not changed.
func (t *transition) readManifests(ctx context.Context) error {
	img := t.img
	filter := t.config.Filter
	refiltered := !maps.Equal(filter.Variants, img.Config.Filter.Variants) || !maps.Equal(filter.Facets, img.Config.Filter.Facets)
	installed := map[manifest.FMRI]*plan.Package{}
	for _, pkg := range img.packages {
		installed[pkg.FMRI] = pkg
	}
	t.target = slices.Clone(t.target)
	t.packages = make([]*plan.Package, len(t.target))
	t.texts = make([][]byte, len(t.target))
	return parallel.Each(ctx, len(t.target), img.stores.workers(), func(ctx context.Context, i int) (err error) {
		f := t.target[i].FMRI
		t.packages[i] = installed[f]
		if t.packages[i] != nil {
			if refiltered {
				t.packages[i], err = plan.NewPackage(f, t.packages[i].Manifest, filter.Admits)
			}
			return err
		}
		t.texts[i], err = img.manifestText(ctx, t.target[i])
		if err != nil {
			return err
		}
		m, err := parseManifest(f, t.texts[i])
		if err != nil {
			return err
		}
		if img.opts.Write { // what is installed is described by its manifest, whatever a catalog said
			t.target[i] = repo.NewEntry(f, m)
			t.target[i].ManifestHash = catalog.HashManifest(t.texts[i])
		}
		t.packages[i], err = plan.NewPackage(f, m, filter.Admits)
		return err
	})
}

func (t *transition) checkSignatures(ctx context.Context) error {
	t.verifiers = verifiers{}
	var problems diag.List
	for i, pkg := range t.packages {
		if t.texts[i] == nil {
			continue
		}
		err := t.img.checkSignatures(ctx, t.verifiers, pkg)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			problems.Add(fmt.Errorf("%s: %w", pkg.FMRI.Short(), err))
		}
	}
	return problems.Err()
}

func (t *transition) writeState(view plan.Image, now time.Time) {
	img, tree := t.img, view.Tree
	for _, c := range changesBetween(img.installed, t.target) {
		if c.From.Name != "" {
			tree.Remove(path.Dir(img.storedManifest(c.From)))
		}
	}
	updated := records{Packages: map[string]Record{}, Avoid: t.avoid, Known: img.records.Known}
	updated.setOwners(view.Owners)
	now = now.UTC().Truncate(time.Second)
	for i, e := range t.target {
		record, known := img.records.Packages[e.FMRI.Name]
		if t.texts[i] != nil {
			tree.WriteBytes(img.storedManifest(e.FMRI), t.texts[i])
			record.Updated = now
			if !known {
				record = Record{Installed: now}
			}
			if t.config.Rank(e.FMRI.Publisher) < 0 {
				t.config.Publishers = append(t.config.Publishers, Publisher{Name: e.FMRI.Publisher})
			}
		}
		updated.Packages[e.FMRI.Name] = record
	}
	for _, w := range t.named {
		if record, ok := updated.Packages[w.Name()]; ok {
			record.Manual = true
			updated.Packages[w.Name()] = record
		}
	}
	for publisher, v := range t.verifiers {
		img.writeCertificates(tree, publisher, v.Certificates())
	}
	img.writeCatalog(tree, installedDir, t.target)
	img.writeRecords(tree, updated)
	img.writeConfig(tree, t.config)
}
