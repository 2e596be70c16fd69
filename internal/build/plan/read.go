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
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/cache"
	"pkgbuild/internal/store/payload"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Stores says where the payloads of each package go, by its declared name.
type Stores map[string][]*payload.Store

// request asks for one file, however many actions use it.
type request struct {
	payload.Item
	at      diag.Position // of the first action that uses it
	file    build.File
	scanErr error
}

// requests is the files that are to be read together.
type requests struct {
	list   []*request
	byFile map[*payload.File]*request
}

// add returns the request for a file, which is to reach the stores too.
func (rs *requests) add(a *manifest.Action, source *payload.File, stores []*payload.Store) *request {
	r := rs.byFile[source]
	if r == nil {
		r = &request{Item: payload.Item{File: source, Stores: stores, Skim: true}, at: a.Origin.Position}
		r.file.Source = source
		rs.byFile[source] = r
		rs.list = append(rs.list, r)
	}
	for _, s := range stores {
		if !slices.Contains(r.Stores, s) {
			r.Stores = append(slices.Clip(r.Stores), s)
		}
	}
	return r
}

// read hashes and scans the files that the cache does not know, and gives them to their stores while
// it has them in hand. The packages that it returns lack only their inferred dependencies. They
// take over the actions of the assembly.
func (w *Workspace) read(ctx context.Context, assembly Assembly, stores Stores) ([]*build.Package, Log, error) {
	wanted := requestsOf(assembly, stores)
	if err := w.scan(ctx, wanted.list); err != nil {
		return nil, Log{}, err
	}
	packages, log, err := each(ctx, assembly.Packages, func(pkg Assembled) (*build.Package, Log, error) {
		return join(pkg, wanted.byFile)
	})
	log.Warnings.Add(unhashableObjects(wanted.list))
	return packages, log, err
}

func requestsOf(assembly Assembly, stores Stores) requests {
	files := 0
	for _, pkg := range assembly.Packages {
		files += len(pkg.drafts[0].Files)
	}
	wanted := requests{byFile: make(map[*payload.File]*request, files)}
	for _, pkg := range assembly.Packages {
		for _, draft := range pkg.drafts {
			for a := range draft.Manifest.OfType(manifest.File, manifest.License) {
				r := wanted.add(a, draft.Files[a], stores[pkg.Name])
				if pkg.Depth > build.Skim {
					r.Skim = false
				}
			}
		}
	}
	return wanted
}

// scan fills in the file of each request, from the cache or by reading. It goes by content alone,
// since one file may be delivered at several paths, and at another in the next build.
func (w *Workspace) scan(ctx context.Context, wanted []*request) error {
	known := w.cache()
	var unknown []*request
	for _, r := range wanted {
		if e := known.Get(r.File); e != nil {
			r.file.Content = &e.Content
			r.file.Facts = e.Facts
			continue
		}
		r.Inspect = func(content io.ReaderAt) { r.file.Facts, r.scanErr = depend.Scan(content, r.File.Stamp.Size) }
		unknown = append(unknown, r)
	}
	started := time.Now()
	if err := w.ingest(ctx, unknown); err != nil {
		return err
	}
	for _, r := range unknown {
		if r.scanErr != nil {
			return r.explain(r.scanErr)
		}
		r.file.Content = r.Content
		if !r.Skim {
			known.Put(r.File, &cache.Entry{Stamp: r.File.Stamp, Content: *r.Content, Facts: r.file.Facts}, started)
		}
	}
	w.background.Go(known.Save)
	return nil
}

// Store gives the stores those payloads of the packages that they still lack, which are the ones that
// the cache spared [Workspace.Complete] from reading.
func (w *Workspace) Store(ctx context.Context, packages []*build.Package, stores Stores) error {
	wanted := requests{byFile: map[*payload.File]*request{}}
	for _, pkg := range packages {
		if len(stores[pkg.Name]) == 0 {
			continue
		}
		for a := range pkg.Manifest.OfType(manifest.File, manifest.License) {
			isUnasked := func(s *payload.Store) bool { return s.State(repo.Digest(a.Payload)) == payload.Unknown }
			if !slices.ContainsFunc(stores[pkg.Name], isUnasked) {
				continue
			}
			r := wanted.add(a, pkg.Files[a].Source, stores[pkg.Name])
			r.Content = pkg.Files[a].Content
			r.Skim = false
		}
	}
	return w.ingest(ctx, wanted.list)
}

func (w *Workspace) ingest(ctx context.Context, wanted []*request) error {
	var total int64
	items := make([]*payload.Item, len(wanted))
	for i, r := range wanted {
		items[i] = &r.Item
		total += r.File.Stamp.Size
	}
	opts := w.opts.Payloads
	if w.opts.Progress != nil {
		var done atomic.Int64
		opts.Progress = func(bytes int64) { w.opts.Progress(done.Add(bytes), total) }
	}
	err := payload.Ingest(ctx, items, opts)
	if failed, ok := errors.AsType[*payload.Error](err); ok {
		return wanted[slices.Index(items, failed.Item)].explain(failed.Err)
	}
	return err
}

// explain blames the action for an error that is its file's fault. Any other is an output's.
func (r *request) explain(err error) error {
	pathErr, onDisk := errors.AsType[*fs.PathError](err)
	switch {
	case errors.Is(err, payload.ErrChanged):
		return diag.Errorf(r.at, "%v", err).Hintf("Build again when nothing is writing to it.")
	case onDisk && pathErr.Path == r.File.Name:
		return diag.Errorf(r.at, "cannot read %s: %v", pathErr.Path, pathErr.Err).
			Hintf("Make it readable. The mode in the package comes from the recipe.")
	}
	return err
}

// unhashableObjects warns of the ELF files whose sections cannot be hashed. Resolving
// warns of those that cannot be scanned either.
func unhashableObjects(read []*request) diag.List {
	var warnings diag.List
	for _, r := range read {
		scanned := r.file.Facts == nil || r.file.Facts.BadELF == ""
		if cause := r.file.Content.BadELF; cause != "" && scanned && !r.Skim {
			warnings.Add(diag.Warningf(r.at, "%s starts as an ELF file, but %s", r.File.Name, cause).Hintf("It is packaged as plain data."))
		}
	}
	return warnings
}
