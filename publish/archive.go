package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"pkgbuild/archive"
	"pkgbuild/diag"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/internal/build/plan"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// openArchive starts a new archive. The one that it will replace says what is unchanged, and
// lends its payloads.
func (b *builder) openArchive(ctx context.Context, o *output) error {
	info, err := os.Stat(o.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return diag.Errorf(o.position, "the archive %s is not a file", o.path).Hintf("Name a file, such as hello.p5p.")
	case info.Size() > 0:
		if err := b.openEarlierArchive(ctx, o); err != nil {
			return err
		}
	}
	if b.opts.DryRun {
		return nil
	}
	w, err := archive.Create(o.path, b.now)
	if err == nil {
		o.txn = w
	}
	return err
}

func (b *builder) openEarlierArchive(ctx context.Context, o *output) error {
	r, err := archive.Open(o.path)
	if err == nil {
		var names *repo.Catalog
		names, err = r.Names(ctx)
		if err == nil {
			o.earlier, o.catalog = r, names
			return nil
		}
		_ = r.Close()
	}
	if !strings.HasSuffix(o.path, ".p5p") || ctx.Err() != nil {
		return fmt.Errorf("%s is in the way, and is not replaced: %w", o.path, err)
	}
	b.plan.Warnings.Add(diag.Warningf(o.position, "%s cannot be read, so it is replaced", o.path).Hintf("%s", diag.From(err)[0].Summary))
	return nil
}

// closeArchives adds to each archive what its packages need, and sees whether it is up to date.
func (b *builder) closeArchives(ctx context.Context) error {
	for _, o := range b.outputs {
		if o.dependencies {
			if err := b.addDependencies(ctx, o); err != nil {
				return err
			}
		}
		if o.kind == Archive {
			stale := len(o.catalog.Entries) != len(o.takes)+len(o.foreign) ||
				slices.ContainsFunc(o.foreign, func(s autodepend.Selected) bool { _, has := o.catalog.Find(s.Entry.FMRI); return !has })
			if stale || len(o.adds) > 0 || o.isMispacked(ctx) { // an archive is written whole
				o.adds = slices.DeleteFunc(slices.Clone(b.plan.Packages), func(pkg *plan.Package) bool { return !o.takes[pkg] })
			}
		}
	}
	return nil
}

// isMispacked reports whether the earlier archive is one that we can read and pkg cannot.
func (o *output) isMispacked(ctx context.Context) bool {
	r, ok := o.earlier.(*archive.Reader)
	return ok && r.Check(ctx) != nil
}

func (b *builder) addDependencies(ctx context.Context, o *output) error {
	request := autodepend.ClosureRequest{Platform: b.project.Platform, Sources: b.plan.Sources, Position: o.position}
	if o.position.File == "" { // nobody has asked this archive to be complete
		request.Outside = func(name string) {
			b.plan.Warnings.Add(diag.Warningf(o.position, "%s is required, but is not in %s", name, o.path).
				Hintf("To include it, add a source block. To say that targets have it, list it in that block's assume."))
		}
	}
	own := map[manifest.FMRI]*plan.Package{}
	for _, pkg := range b.plan.Packages {
		// The solver reads only these, and hashing a large manifest is not free.
		e := repo.NewEntry(pkg.FMRI, &manifest.Manifest{Actions: slices.Collect(pkg.Manifest.OfType(manifest.Set, manifest.Depend))})
		own[pkg.FMRI] = pkg
		request.Project = append(request.Project, e)
		if o.takes[pkg] {
			request.Roots = append(request.Roots, e)
		}
	}
	needed, err := autodepend.Closure(ctx, request)
	if err != nil {
		return fmt.Errorf("archive %s: %w", o.path, err)
	}
	for _, s := range needed {
		if pkg := own[s.Entry.FMRI]; s.Source != nil {
			o.foreign = append(o.foreign, s)
		} else if !o.takes[pkg] {
			o.takes[pkg] = true
			if _, has := o.catalog.Find(pkg.FMRI); !has {
				o.adds = append(o.adds, pkg)
				b.reports[pkg].Status = Published
			}
		}
	}
	return nil
}

// borrow copies the payloads that were not compressed because the earlier archive has them.
func (o *output) borrow(ctx context.Context, publisher string, m *manifest.Manifest) error {
	for a := range m.OfType(manifest.File, manifest.License) {
		d := repo.Digest(a.Payload)
		want, trusted := o.stores[publisher].TakeTrusted(d)
		if !trusted {
			continue
		}
		r, err := o.earlier.Payload(ctx, publisher, d)
		if err != nil {
			return errors.Join(err, repo.ErrConflict) // the next attempt borrows nothing
		}
		got := repo.NewStoredHasher()
		err = o.txn.PutPayload(ctx, publisher, d, io.TeeReader(r, got), want.Size)
		r.Close()
		if err != nil || got.Stored() != want {
			return errors.Join(err, repo.ErrConflict)
		}
	}
	return nil
}
