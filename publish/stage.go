package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/store/recv"
	"pkgbuild/internal/store/sign"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// stage does all the writing that can be done before anything becomes visible.
func (a *attempt) stage(ctx context.Context, deliveries []delivery, packages []*build.Package) error {
	stores := plan.Stores{}
	for _, d := range deliveries {
		for _, pkg := range d.toWrite {
			stores[pkg.Name] = append(stores[pkg.Name], d.store(pkg.FMRI.Publisher))
		}
	}
	if err := a.workspace.Store(ctx, packages, stores); err != nil {
		return err
	}
	for _, d := range deliveries {
		var err error
		if d.kind == Archive {
			err = a.stageArchive(ctx, d)
		} else {
			err = a.stageRepository(ctx, d)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *attempt) stageRepository(ctx context.Context, d delivery) error {
	if err := a.checkReused(ctx, d); err != nil {
		return err
	}
	return a.putPackages(ctx, d)
}

func (a *attempt) stageArchive(ctx context.Context, d delivery) error {
	if len(d.toWrite) == 0 {
		return d.stageSidecars(ctx)
	}
	if err := a.putPackages(ctx, d); err != nil {
		return err
	}
	if err := d.copyForeign(ctx); err != nil {
		return err
	}
	if err := d.writer.Prepare(ctx); err != nil {
		return err
	}
	return d.stageSidecars(ctx)
}

func (a *attempt) putPackages(ctx context.Context, d delivery) error {
	put := func(ctx context.Context, i int) error { return a.putPackage(ctx, d.output, d.toWrite[i]) }
	return parallel.Each(ctx, len(d.toWrite), runtime.GOMAXPROCS(0), put)
}

func (a *attempt) putPackage(ctx context.Context, o *output, pkg *build.Package) error {
	publisher := pkg.FMRI.Publisher
	text := o.stores[publisher].Encode(pkg.Manifest)
	if o.kind == Archive {
		if err := o.borrow(ctx, publisher, pkg.Manifest); err != nil {
			return err
		}
	}
	if a.signer != nil {
		m, err := manifest.Parse(pkg.FMRI.Name, string(text)) // what is signed is what clients will read
		if err != nil {
			return err
		}
		signature, err := sign.Sign(ctx, a.signer, o.txn, publisher, m)
		if err != nil {
			return fmt.Errorf("sign %s: %w", pkg.FMRI.Name, err)
		}
		text = append(signature.Append(text), '\n')
	}
	return o.txn.PutManifest(ctx, pkg.FMRI, text)
}

// borrow copies the payloads that were not compressed because the earlier archive has them. If one is
// missing or damaged there, the error is a conflict, since the next attempt borrows nothing.
func (o *output) borrow(ctx context.Context, publisher string, m *manifest.Manifest) error {
	actions := slices.Collect(m.OfType(manifest.File, manifest.License))
	return parallel.Each(ctx, len(actions), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
		return o.borrowPayload(ctx, publisher, repo.Digest(actions[i].Payload))
	})
}

func (o *output) borrowPayload(ctx context.Context, publisher string, digest repo.Digest) error {
	want, trusted := o.stores[publisher].TakeTrusted(digest)
	if !trusted {
		return nil
	}
	gzipped, err := o.earlier.Payload(ctx, publisher, digest)
	if err != nil {
		return errors.Join(err, repo.ErrConflict)
	}
	defer gzipped.Close()
	got := repo.NewStoredHasher()
	err = o.txn.PutPayload(ctx, publisher, digest, io.TeeReader(gzipped, got), want.Size)
	if err != nil || got.Stored() != want {
		return errors.Join(err, repo.ErrConflict)
	}
	return nil
}

// copyForeign copies other people's packages into an archive, byte for byte. It keeps their order,
// since the first to bring a payload decides its bytes.
func (d delivery) copyForeign(ctx context.Context) error {
	var jobs []recv.Job
	for _, s := range d.foreign {
		i := slices.IndexFunc(jobs, func(job recv.Job) bool { return job.Source == s.Source })
		if i < 0 {
			i = len(jobs)
			jobs = append(jobs, recv.Job{Source: s.Source})
		}
		jobs[i].Entries = append(jobs[i].Entries, s.Entry)
	}
	for _, job := range jobs {
		if err := job.Into(ctx, d.txn); err != nil {
			return err
		}
	}
	return nil
}
