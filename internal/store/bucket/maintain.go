package bucket

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/manifest"
)

// Create makes an empty repository, where there is none.
func (b *Bucket) Create(ctx context.Context) error {
	return b.commit(ctx, func(current, _ *state) error {
		if current.exists() {
			return fmt.Errorf("%s already holds a repository", b.store)
		}
		return nil
	})
}

// Refresh lists the packages that were committed without the catalog, and finishes the work of a
// writer that was killed after its commit.
func (b *Bucket) Refresh(ctx context.Context, publisher string) (skipped diag.List, _ error) {
	err := b.commit(ctx, func(current, next *state) error {
		unlisted := current.unlisted(publisher)
		if len(unlisted) == 0 {
			return errUnchanged
		}
		c, err := next.catalog(publisher, time.Now())
		if err != nil {
			return b.damaged(err)
		}
		var packages []catalog.Package
		packages, skipped, err = b.describeAll(ctx, current, unlisted)
		if err != nil {
			return err
		}
		if err := c.Change(time.Now(), nil, packages); err != nil {
			return b.damaged(err)
		}
		next.removeUnlisted(unlisted)
		return next.setCatalog(publisher, c)
	})
	return skipped, err
}

// Rebuild makes a publisher's catalog again from the manifests of its packages. Those that a killed
// publisher stored without committing them stay out, since they may be half of a build.
func (b *Bucket) Rebuild(ctx context.Context, publisher string) (skipped diag.List, _ error) {
	err := b.commit(ctx, func(current, next *state) error {
		listed, err := b.listOf(current)
		if err != nil {
			return err
		}
		if !slices.Contains(current.Publishers, publisher) {
			return errUnchanged
		}
		all := current.unlisted(publisher)
		for _, e := range listed.Entries {
			if e.FMRI.Publisher == publisher {
				all = append(all, e.FMRI)
			}
		}
		var packages []catalog.Package
		packages, skipped, err = b.describeAll(ctx, current, all)
		if err != nil {
			return err
		}
		next.removeUnlisted(all)
		return next.setCatalog(publisher, catalog.New(time.Now(), packages...))
	})
	return skipped, err
}

func (b *Bucket) describeAll(ctx context.Context, s *state, packages []manifest.FMRI) ([]catalog.Package, diag.List, error) {
	return catalog.DescribeAll(ctx, packages, func(f manifest.FMRI) ([]byte, error) { return b.manifest(ctx, s, f) })
}

// SetPublishers records what pkg is told of some publishers, and creates those that are new.
func (b *Bucket) SetPublishers(ctx context.Context, publishers []p5i.Publisher) error {
	return b.commit(ctx, func(current, next *state) error {
		for _, p := range publishers {
			if slices.Contains(next.Publishers, p.Name) {
				continue
			}
			if err := manifest.CheckPublisher(p.Name); err != nil {
				return err
			}
			if err := next.setCatalog(p.Name, catalog.New(time.Now())); err != nil {
				return err
			}
		}
		var before, after []p5i.Publisher
		for _, name := range next.Publishers {
			p := p5i.Find(name, current.P5I)
			before = append(before, p)
			if i := slices.IndexFunc(publishers, func(p p5i.Publisher) bool { return p.Name == name }); i >= 0 {
				p = publishers[i]
			}
			after = append(after, p)
		}
		next.P5I = p5i.Format(after...)
		if current.exists() && len(next.Publishers) == len(current.Publishers) && bytes.Equal(next.P5I, p5i.Format(before...)) {
			return errUnchanged
		}
		return nil
	})
}
