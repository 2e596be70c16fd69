package plan

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"
	"sync/atomic"
	"time"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/build/cache"
	"pkgbuild/internal/ips/merge"
	"pkgbuild/internal/store/payload"
	"pkgbuild/manifest"
)

// reading is one file, however many actions use it.
type reading struct {
	payload.Item
	action *manifest.Action // the first
	facts  *depend.Facts
	err    error
}

// word stands for the content in an action: its digest or, if it was only skimmed, its name.
func (r *reading) word() string {
	if r.Content.Digest == "" {
		return "unread:" + r.File.Name
	}
	return string(r.Content.Digest)
}

// Read hashes and scans the payloads that the cache does not know, and gives them to their
// packages' stores while it has them in hand. Then each package has a manifest, though without its
// inferred dependencies.
func (p *Plan) Read(ctx context.Context, storesOf func(*Package) []*payload.Store) error {
	known := p.cache()
	files := 0
	for _, pkg := range p.Packages {
		for _, d := range pkg.drafts {
			files += len(d.Files)
		}
	}
	readings := make(map[*payload.File]*reading, files)
	var unknown []*payload.Item
	for _, pkg := range p.Packages {
		stores := storesOf(pkg)
		for _, d := range pkg.drafts {
			for a := range d.Manifest.OfType(manifest.File, manifest.License) {
				r := readings[d.Files[a]]
				if r == nil {
					r = newReading(a, d.Files[a], known)
					readings[r.File] = r
					if r.Content == nil {
						unknown = append(unknown, &r.Item)
					}
				}
				r.Skim = r.Skim && !pkg.Selected && !pkg.Whole
				r.Stores = union(r.Stores, stores)
				pkg.readings = append(pkg.readings, r)
			}
		}
	}
	started := time.Now()
	if err := p.ingest(ctx, unknown); err != nil {
		if failed, ok := errors.AsType[*payload.Error](err); ok {
			return readError(readings[failed.Item.File].action, failed)
		}
		return err
	}
	for _, item := range unknown {
		r := readings[item.File]
		if r.err != nil {
			return readError(r.action, &payload.Error{Item: item, Err: r.err})
		}
		if r.File.Data == nil && !r.Skim {
			known.Put(r.File.Name, &cache.Entry{Stamp: r.File.Stamp, Content: *r.Content, Facts: r.facts}, started)
		}
	}
	p.saving.Go(known.Save)
	p.warnOfFalseELF(readings)
	return p.eachRecipe(ctx, (*Package).describe)
}

func union(have, more []*payload.Store) []*payload.Store {
	if len(have) == 0 {
		return more
	}
	for _, s := range more {
		if !slices.Contains(have, s) {
			have = append(slices.Clip(have), s)
		}
	}
	return have
}

// newReading scans by content alone, since one file may be delivered at several paths, and at
// another in the next build.
func newReading(a *manifest.Action, f *payload.File, cache *cache.Cache) *reading {
	r := &reading{Item: payload.Item{File: f, Skim: true}, action: a}
	if f.Data == nil {
		if e := cache.Get(f.Name, f.Stamp); e != nil {
			r.Content, r.facts = &e.Content, e.Facts
			return r
		}
	}
	r.Inspect = func(content io.ReaderAt) { r.facts, r.err = depend.Scan(content, f.Stamp.Size) }
	return r
}

func (p *Plan) ingest(ctx context.Context, items []*payload.Item) error {
	opts := p.opts.Payloads
	if p.opts.Progress != nil {
		var total int64
		var done atomic.Int64
		for _, item := range items {
			total += item.File.Stamp.Size
		}
		opts.Progress = func(bytes int64) { p.opts.Progress(done.Add(bytes), total) }
	}
	return payload.Ingest(ctx, items, opts)
}

// Store makes sure that the stores have all the payloads of packages that were read whole.
func (p *Plan) Store(ctx context.Context, storesOf func(*Package) []*payload.Store) error {
	var items []*payload.Item
	readings := map[*payload.Item]*reading{}
	for _, pkg := range p.Packages {
		stores := storesOf(pkg)
		for i := 0; i < len(pkg.readings) && len(stores) > 0; i++ {
			r := pkg.readings[i]
			if readings[&r.Item] == nil {
				readings[&r.Item] = r
				items = append(items, &r.Item)
				r.Stores = nil
			}
			r.Stores = union(r.Stores, stores)
		}
	}
	err := p.ingest(ctx, items)
	if failed, ok := errors.AsType[*payload.Error](err); ok {
		return readError(readings[failed.Item].action, failed)
	}
	return err
}

func readError(a *manifest.Action, failed *payload.Error) error {
	pathErr, onDisk := errors.AsType[*fs.PathError](failed.Err)
	switch {
	case errors.Is(failed.Err, payload.ErrChanged):
		return diag.Errorf(a.Origin.Position, "%v", failed.Err).Hintf("Build again when nothing is writing to it.")
	case onDisk && pathErr.Path == failed.Item.File.Name:
		return diag.Errorf(a.Origin.Position, "cannot read %s: %v", pathErr.Path, pathErr.Err).
			Hintf("Make it readable. The mode in the package comes from the recipe.")
	}
	return failed.Err // the output's fault, not the file's
}

// warnOfFalseELF covers the files whose sections cannot be hashed. Resolve warns of those that
// cannot be scanned.
func (p *Plan) warnOfFalseELF(readings map[*payload.File]*reading) {
	for _, r := range readings {
		if r.Content.BadELF != "" && !r.Skim && (r.facts == nil || r.facts.BadELF == "") {
			p.Warnings.Add(diag.Warningf(r.action.Origin.Position, "%s starts as an ELF file, but %s", r.File.Name, r.Content.BadELF).
				Hintf("It is packaged as plain data."))
		}
	}
}

// describe puts the hashes into the drafts, and merges them into one manifest.
func (pkg *Package) describe() (err error) {
	pkg.facts = map[string]*depend.Facts{}
	var inputs []merge.Input
	unseen := pkg.readings // in the order of the actions
	for _, d := range pkg.drafts {
		for a := range d.Manifest.OfType(manifest.File, manifest.License) {
			r := unseen[0]
			unseen = unseen[1:]
			r.Content.Apply(a)
			a.Payload = r.word()
			if r.facts != nil {
				pkg.facts[a.Payload] = r.facts
			}
		}
		pkg.warnings.Add(checkArchitecture(d.Manifest, d.Variant[archVariant]))
		inputs = append(inputs, merge.Input{Values: d.Variant, Manifest: d.Manifest})
	}
	pkg.Manifest = inputs[0].Manifest
	if len(pkg.Recipe.Variants) > 0 {
		name := pkg.Manifest.Find("pkg.fmri")
		pkg.Manifest, err = merge.Manifests(inputs)
		if err != nil {
			return err
		}
		pkg.Manifest.Actions = slices.Insert(pkg.Manifest.Actions, 0, name)
	}
	pkg.drafts = nil
	pkg.Stamp(time.Time{})
	declareArchitecture(pkg.Manifest)
	return nil
}

// Stamp gives the package a timestamp, or none for the zero time.
func (pkg *Package) Stamp(t time.Time) {
	pkg.FMRI.Version = pkg.FMRI.Version.WithTime(t)
	pkg.Manifest.Find("pkg.fmri").Set("value", pkg.FMRI.String())
}
