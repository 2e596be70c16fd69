package publish

import (
	"context"
	"fmt"
	"runtime"

	"pkgbuild/archive"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/store/payload"
	"pkgbuild/internal/store/sign"
	"pkgbuild/manifest"
)

// stage puts the manifests into the transactions, and does all the writing that can be done
// before anything becomes visible.
func (b *builder) stage(ctx context.Context) error {
	stores := map[*plan.Package][]*payload.Store{}
	for _, o := range b.outputs {
		for _, pkg := range o.adds {
			stores[pkg] = append(stores[pkg], o.store(pkg.FMRI.Publisher))
		}
	}
	if err := b.plan.Store(ctx, func(pkg *plan.Package) []*payload.Store { return stores[pkg] }); err != nil {
		return err
	}
	for _, o := range b.outputs {
		if len(o.adds) == 0 {
			continue
		}
		put := func(ctx context.Context, i int) error { return b.putPackage(ctx, o, o.adds[i]) }
		if err := parallel.Each(ctx, len(o.adds), runtime.GOMAXPROCS(0), put); err != nil {
			return err
		}
		if err := o.copyForeign(ctx); err != nil {
			return err
		}
		if w, ok := o.txn.(*archive.Writer); ok {
			if err := w.Prepare(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *builder) putPackage(ctx context.Context, o *output, pkg *plan.Package) error {
	publisher := pkg.FMRI.Publisher
	text := o.stores[publisher].Encode(pkg.Manifest)
	if o.kind == Archive {
		if err := o.borrow(ctx, publisher, pkg.Manifest); err != nil {
			return err
		}
	}
	if b.signer != nil {
		m, err := manifest.Parse(pkg.FMRI.Name, string(text)) // what is signed is what clients will read
		if err != nil {
			return err
		}
		signature, err := sign.Sign(ctx, b.signer, o.txn, publisher, m)
		if err != nil {
			return fmt.Errorf("sign %s: %w", pkg.FMRI.Name, err)
		}
		text = append(signature.Append(text), '\n')
	}
	return o.txn.PutManifest(ctx, pkg.FMRI, text)
}

// commit makes the outputs visible: first the repositories, which may yet refuse, and then the
// archives, which have only to be renamed. That is the order of b.outputs.
func (b *builder) commit(ctx context.Context) error {
	if b.hooks.ready != nil {
		if err := b.hooks.ready(); err != nil {
			return err
		}
	}
	for _, o := range b.outputs {
		if len(o.adds) > 0 {
			if err := o.txn.Commit(ctx); err != nil {
				return err
			}
			o.written = true
			ctx = context.WithoutCancel(ctx) // too late to stop
		}
	}
	return b.plan.Sources.SaveLock()
}
