package bucket

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/staging"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// publication is a transaction on its way into the state.
type publication struct {
	*transaction
	packages []*staging.Package // in order of FMRI

	unchecked     claims          // see findUnchecked
	withUnchecked []manifest.FMRI // the packages that use those payloads

	// uploaded is the state that was read before all the objects were last seen to be in place.
	uploaded *state
	// keyTaken says, for each of packages, whether its manifest's key then held other bytes: those of
	// the version that it replaces, of a rival, or of a publisher that was killed.
	keyTaken []bool
}

func (t *transaction) Commit(ctx context.Context) error {
	defer t.Abort() //nolint:errcheck // the next transaction sweeps up what is left
	packages, err := t.area.Seal()
	if err != nil {
		return err
	}
	if len(packages) == 0 {
		return nil
	}
	p := &publication{transaction: t, packages: packages, unchecked: claims{}, keyTaken: make([]bool, len(packages))}
	if err := p.findUnchecked(); err != nil {
		return err
	}
	return t.bucket.commit(ctx, func(current, next *state) error { return p.apply(ctx, current, next) })
}

// apply is the [change] that publishes the packages.
func (p *publication) apply(ctx context.Context, current, next *state) error {
	if err := p.checkReplaced(current); err != nil {
		return err
	}
	if err := p.addToCatalogs(next); err != nil {
		return err
	}
	if p.uploaded == nil || p.uploaded.Epoch != current.Epoch {
		if next.isSweeping(p.objectKeys()) {
			return errSweeping
		}
		if err := p.upload(ctx, current); err != nil {
			return err
		}
		p.uploaded = current
		// Uploading took time, in which the state has probably changed.
		if !p.bucket.isNewest(ctx, current) {
			return errOvertaken
		}
	}
	// A manifest whose key is taken travels in the state, and is written over the other bytes afterwards.
	for i, pkg := range p.packages {
		if !p.keyTaken[i] {
			continue
		}
		text, err := io.ReadAll(p.area.Manifest(pkg.FMRI))
		if err != nil {
			return err
		}
		next.Files[protocol.Manifest(pkg.FMRI)] = newFile(text)
		next.Epoch = current.Epoch + 1
	}
	return nil
}

// checkReplaced refuses to replace a manifest that has changed since Begin.
func (p *publication) checkReplaced(s *state) error {
	if p.beganCatalog == nil {
		return nil
	}
	current, err := p.bucket.listOf(s)
	if err != nil {
		return err
	}
	for _, pkg := range p.packages {
		then, _ := p.beganCatalog.Find(pkg.FMRI)
		now, _ := current.Find(pkg.FMRI)
		if err := pkg.CheckUnchanged(then.ManifestHash, now.ManifestHash); err != nil {
			return err
		}
	}
	return nil
}

// objectKeys returns the keys of the manifests and payloads that the packages need.
func (p *publication) objectKeys() map[string]bool {
	keys := map[string]bool{}
	for _, pkg := range p.packages {
		keys[protocol.Manifest(pkg.FMRI)] = true
		for _, use := range pkg.Uses {
			keys[objectKey(use.Key)] = true
		}
	}
	return keys
}

func (p *publication) addToCatalogs(next *state) error {
	now := p.opts.Time
	if now.IsZero() {
		now = time.Now()
	}
	byPublisher := map[string][]*staging.Package{}
	for _, pkg := range p.packages {
		byPublisher[pkg.FMRI.Publisher] = append(byPublisher[pkg.FMRI.Publisher], pkg)
	}
	for _, publisher := range slices.Sorted(maps.Keys(byPublisher)) {
		if err := p.addToCatalog(next, publisher, byPublisher[publisher], now); err != nil {
			return err
		}
	}
	return nil
}

func (p *publication) addToCatalog(next *state, publisher string, packages []*staging.Package, now time.Time) error {
	c, err := next.catalog(publisher, now)
	if err != nil {
		return p.bucket.damaged(err)
	}
	var add []catalog.Package
	var added, unlisted []manifest.FMRI
	for _, pkg := range packages {
		listed, err := c.Has(pkg.FMRI)
		switch {
		case err != nil:
			return p.bucket.damaged(err)
		case listed && !p.opts.Replace:
			return fmt.Errorf("%s: %w", pkg.FMRI, repo.ErrExists)
		case listed || !p.opts.NoCatalog: // a replaced manifest is listed again, since its hash has changed
			add = append(add, pkg.Package)
			added = append(added, pkg.FMRI)
		default:
			unlisted = append(unlisted, pkg.FMRI)
		}
	}
	next.removeUnlisted(added)
	next.addUnlisted(unlisted)
	if err := c.Change(now, nil, add); err != nil {
		return p.bucket.damaged(err)
	}
	return next.setCatalog(publisher, c)
}
