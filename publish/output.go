package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"pkgbuild/archive"
	"pkgbuild/diag"
	"pkgbuild/internal/base/filelock"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/payload"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// outputSettings say what is wanted of an output.
type outputSettings struct {
	kind           Kind
	declared       bool // by a recipe, and not by the options
	position       diag.Position
	globs          []string
	dependencies   bool // it also holds all that its packages need
	sbom, checksum bool
}

// output is a repository or an archive during one attempt.
type output struct {
	outputSettings
	loc   location.Location // what messages and reports call it
	path  string            // on disk, unless it is remote
	takes map[string]bool   // by declared name

	turn     *filelock.Lock // on an archive, once its folder exists
	replaces fs.FileInfo    // the file that an archive was when it was opened, or nil
	sidecars []*sidecar     // the files beside an archive
	sha256   string         // of an archive as it will be
	earlier  repo.Source    // what it held before; nil for an archive that is new
	catalog  *repo.Catalog
	txn      repo.Transaction          // nil in a dry run
	writer   *archive.Writer           // the transaction of an archive
	preview  *preview                  // the transaction, if the output is to be verified
	stores   map[string]*payload.Store // by publisher

	texts        parallel.Once[manifest.FMRI, string] // earlier manifests
	surveyed     parallel.Once[manifest.FMRI, bool]   // whether their payloads look whole
	stopFetching func()
}

// open reads the catalog of an output, and starts its transaction.
func (a *attempt) open(ctx context.Context, o *output, assembly plan.Assembly) error {
	var taken []manifest.FMRI
	for _, pkg := range assembly.Packages {
		if o.takes[pkg.Name] {
			taken = append(taken, pkg.FMRI)
		}
	}
	for _, inc := range a.workspace.Project.Incorporations {
		if o.takes[inc.FMRI.Name] {
			taken = append(taken, inc.FMRI)
		}
	}
	o.stores = map[string]*payload.Store{}
	o.catalog = &repo.Catalog{}
	var err error
	if o.kind == Archive {
		err = a.openArchive(ctx, o)
	} else {
		err = a.openRepository(ctx, o, cmp.Or(a.workspace.Project.Publisher, taken[0].Publisher))
	}
	if err != nil {
		return err
	}
	if a.opts.Verify && !a.opts.DryRun {
		o.preview = newPreview(o.txn)
		o.txn = o.preview
	}
	o.prefetch(ctx, taken, a.surveysPayloads(o))
	// What a repository's manifests say of its payloads is checked later, and more deeply without a cache.
	if a.first && (o.kind == Repository || a.opts.CacheDir != "") && !a.opts.DryRun {
		o.trustEarlier(taken)
	}
	return nil
}

func (a *attempt) openRepository(ctx context.Context, o *output, defaultPublisher string) error {
	target, err := origin.OpenOrCreateAt(ctx, o.loc, defaultPublisher, origin.Options{Getenv: a.opts.Getenv})
	if err != nil {
		return err
	}
	o.earlier = target
	if _, canRemove := target.(origin.Remover); !canRemove && a.opts.Keep > 0 {
		return diag.Errorf(o.position, "old timestamps cannot be removed from %s", o.loc).Hintf("Leave out --keep, and prune on the depot's host.")
	}
	o.catalog, err = target.Catalog(ctx)
	if err != nil || a.opts.DryRun {
		return err
	}
	o.txn, err = target.Begin(ctx, repo.TransactionOptions{Time: a.opts.Time})
	return err
}

// openArchive starts a new archive. The one that it will replace says what is unchanged, and
// lends its payloads.
func (a *attempt) openArchive(ctx context.Context, o *output) error {
	info, err := os.Stat(o.path)
	o.replaces = info
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return diag.Errorf(o.position, "the archive %s is not a file", o.path).Hintf("Name a file, such as hello.p5p.")
	case info.Size() > 0:
		if err := a.openEarlierArchive(ctx, o); err != nil {
			return err
		}
	}
	if a.opts.DryRun {
		return nil
	}
	o.writer, err = archive.Create(o.path, a.now)
	if err != nil {
		return err
	}
	o.txn = o.writer
	return nil
}

// openEarlierArchive replaces a file that it cannot read only if the name says that it was an archive.
func (a *attempt) openEarlierArchive(ctx context.Context, o *output) error {
	reader, names, err := openNames(ctx, o.path)
	if err == nil {
		o.earlier = reader
		o.catalog = names
		return nil
	}
	if !strings.HasSuffix(o.path, ".p5p") || ctx.Err() != nil {
		return fmt.Errorf("%s is in the way, and is not replaced: %w", o.path, err)
	}
	a.log.Warnings.Add(diag.Warningf(o.position, "%s cannot be read, so it is replaced", o.path).Hintf("%s", diag.From(err)[0].Summary))
	return nil
}

func openNames(ctx context.Context, path string) (*archive.Reader, *repo.Catalog, error) {
	reader, err := archive.Open(path)
	if err != nil {
		return nil, nil, err
	}
	names, err := reader.Names(ctx)
	if err != nil {
		_ = reader.Close()
		return nil, nil, err
	}
	return reader, names, nil
}

func (o *output) store(publisher string) *payload.Store {
	if o.stores[publisher] == nil {
		o.stores[publisher] = payload.NewStore(o.txn, publisher)
		o.stores[publisher].ExpectDamage = true // see checkReused
	}
	return o.stores[publisher]
}

// had reports whether the output held a package before this attempt.
func (o *output) had(f manifest.FMRI) bool {
	_, found := o.catalog.Find(f)
	return found
}

func (o *output) close() {
	if o.stopFetching != nil {
		o.stopFetching()
	}
	if o.txn != nil {
		o.txn.Abort()
	}
	if o.earlier != nil {
		o.earlier.Close()
	}
	for _, s := range o.sidecars {
		s.discard()
	}
	if o.turn != nil {
		o.turn.Remove()
	}
}
