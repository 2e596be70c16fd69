package export

import (
	"context"
	"runtime"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/staging"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/recv"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// updatePackages makes the folder hold the manifests and payloads of some packages, and returns those
// that its catalog does not list as they are. listed has the manifest hashes of that catalog.
func (x *folderExport) updatePackages(ctx context.Context, entries []repo.Entry, listed map[manifest.FMRI]string) ([]catalog.Package, error) {
	outdated, err := x.findOutdated(ctx, entries, listed)
	if err != nil {
		return nil, err
	}
	copied, err := recv.Job{Source: x.Source, Entries: outdated}.ToTree(ctx, x.tree)
	if err != nil {
		return nil, err
	}
	x.result.Payloads += copied.Payloads
	x.result.Bytes += copied.Bytes

	packages := make([]*staging.Package, len(outdated))
	err = parallel.Each(ctx, len(outdated), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) (err error) {
		packages[i], err = x.tree.describe(ctx, outdated[i].FMRI)
		return err
	})
	if err != nil {
		return nil, err
	}
	var changed []catalog.Package
	for _, p := range packages {
		x.tree.keepPackage(p)
		if p.ManifestHash != listed[p.FMRI] {
			changed = append(changed, p.Package)
		}
	}
	return changed, nil
}

// findOutdated returns the entries that must be copied, and marks the files of the others as kept.
// An earlier export checked the payloads of what it listed, so for those the size is proof enough.
func (x *folderExport) findOutdated(ctx context.Context, entries []repo.Entry, listed map[manifest.FMRI]string) ([]repo.Entry, error) {
	current := make([]bool, len(entries))
	err := parallel.Each(ctx, len(entries), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
		e := entries[i]
		if err := layout.CheckFMRI(e.FMRI); err != nil {
			return err
		}
		if e.ManifestHash != listed[e.FMRI] {
			return nil
		}
		p, err := x.tree.describe(ctx, e.FMRI)
		current[i] = err == nil && p.ManifestHash == e.ManifestHash && x.tree.hasPayloads(p)
		if current[i] {
			x.tree.keepPackage(p)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	var outdated []repo.Entry
	for i, e := range entries {
		if !current[i] {
			outdated = append(outdated, e)
		}
	}
	return outdated, nil
}

// describe reads the folder's own manifest of a package.
func (t *tree) describe(ctx context.Context, f manifest.FMRI) (*staging.Package, error) {
	text, err := t.Manifest(ctx, f)
	if err != nil {
		return nil, err
	}
	return staging.Describe(f, text)
}

// hasPayloads reports whether each payload of a package is there, with the size that the manifest gives.
func (t *tree) hasPayloads(p *staging.Package) bool {
	for _, use := range p.Uses {
		info, err := t.root.Stat(protocol.Payload(use.Publisher, repo.Digest(use.Digest)))
		if err != nil || use.Size != 0 && use.Size != info.Size() {
			return false
		}
	}
	return true
}

func (t *tree) keepPackage(p *staging.Package) {
	t.keep(protocol.Manifest(p.FMRI))
	for _, use := range p.Uses {
		t.keep(protocol.Payload(use.Publisher, repo.Digest(use.Digest)))
	}
}
