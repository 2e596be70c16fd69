package pkgsend

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/store/bundle"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/payload"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// PublishOptions are the flags of pkgsend publish.
type PublishOptions struct {
	Dirs          []string // where payloads are sought, before Bundles; with neither, the working directory
	Bundles       []*bundle.Bundle
	Timestamps    []string
	KeepTimestamp bool      // of the manifest's FMRI
	Time          time.Time // for the FMRI and the catalog; zero means now
	NoCatalog     bool
	Payloads      payload.Options
}

// maxAttempts bounds how often losing a race with another publisher is tried again.
const maxAttempts = 20

// Publish stores the manifest and its payloads, and returns the package's full FMRI.
func Publish(ctx context.Context, target repo.Target, m *manifest.Manifest, opts PublishOptions) (manifest.FMRI, error) {
	f, err := m.FMRI()
	if err != nil {
		return f, err
	}
	at := m.FMRIAction().Origin.Position
	if f.Version.IsZero() {
		return f, diag.Errorf(at, "%s has no version", f).Hintf("Write %s@1.0, or the like.", f.Name)
	}
	p := &publication{target: target, opts: opts, at: at, body: withoutComputed(m)}
	if err := errors.Join(p.body.Validate(), p.findPayloads()); err != nil {
		return f, err
	}
	fixed := opts.KeepTimestamp && f.Version.Timestamp() != ""
	for attempt := 1; ; attempt++ {
		full, err := p.complete(ctx, f, fixed)
		if err == nil {
			err = p.commit(ctx, full)
		}
		lostRace := errors.Is(err, repo.ErrConflict) || errors.Is(err, repo.ErrExists) && !fixed
		if !lostRace || attempt == maxAttempts {
			return full, err
		}
	}
}

// computedAttributes describe a payload. A manifest that was published before has stale ones.
var computedAttributes = []string{"chash", "elfarch", "elfbits", "elfhash", "pkg.content-hash", "pkg.csize", "pkg.size"}

// withoutComputed returns a copy of a manifest without what publishing works out anew: the FMRI
// and the attributes of payloads. Signatures go too, since the new FMRI would break them.
func withoutComputed(m *manifest.Manifest) *manifest.Manifest {
	body := m.Clone()
	body.Actions = slices.DeleteFunc(body.Actions, func(a *manifest.Action) bool {
		return a.Type == manifest.Signature || a.NamesPackage()
	})
	for a := range body.OfType(manifest.File, manifest.License) {
		a.DeleteFunc(func(name string) bool { return slices.Contains(computedAttributes, name) })
	}
	return body
}

type publication struct {
	target repo.Target
	opts   PublishOptions
	at     diag.Position // of pkg.fmri
	body   *manifest.Manifest
	items  map[*manifest.Action]*payload.Item
}

func (p *publication) findPayloads() error {
	dirs := p.opts.Dirs
	if len(dirs)+len(p.opts.Bundles) == 0 {
		dirs = []string{""}
	}
	var bundled []map[string]*payload.File
	for _, b := range p.opts.Bundles {
		bundled = append(bundled, filesOf(b))
	}
	p.items = map[*manifest.Action]*payload.Item{}
	var problems diag.List
	for a := range p.body.OfType(manifest.File, manifest.License) {
		f, err := findPayload(a.PayloadName(), dirs, bundled)
		if err != nil {
			problems.Add(diag.Errorf(a.Origin.Position, "%s %s: %v", a.Type, a.Key(), err).
				Hintf("Name the folder that holds it with -d."))
			continue
		}
		p.items[a] = &payload.Item{File: f}
		if a.Type == manifest.File {
			stamp(a, f, p.opts.Timestamps)
		}
	}
	return problems.Err()
}

func findPayload(name string, dirs []string, bundled []map[string]*payload.File) (*payload.File, error) {
	if name == "" {
		return nil, errors.New("the action names no payload")
	}
	for _, dir := range dirs {
		if f, err := payload.Stat(filepath.Join(dir, name)); !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
			return f, err
		}
	}
	for _, files := range bundled {
		if f := files[cleanName(name)]; f != nil {
			return f, nil
		}
	}
	return nil, errors.New("the payload " + name + " is not in " + cmp.Or(strings.Join(dirs, ", "), "the working directory or a bundle"))
}

// listing returns the target's catalog. A distribution's is slow to read, so if the target is a folder and the
// timestamp is to be chosen, it returns only the default publisher. The manifests on disk then show which
// timestamps are taken.
func (p *publication) listing(ctx context.Context, fixed bool) (*repo.Catalog, error) {
	if _, isFolder := p.target.(*repo.Repository); !isFolder || fixed {
		return p.target.Catalog(ctx)
	}
	config, err := origin.Config(ctx, p.target)
	if err != nil || config == nil {
		return p.target.Catalog(ctx)
	}
	return &repo.Catalog{Default: config.Default()}, nil
}

// complete gives the FMRI its publisher and a timestamp that is not taken.
func (p *publication) complete(ctx context.Context, f manifest.FMRI, fixed bool) (manifest.FMRI, error) {
	catalog, err := p.listing(ctx, fixed)
	if err != nil {
		return f, err
	}
	f.Publisher = cmp.Or(f.Publisher, catalog.Default)
	if f.Publisher == "" {
		return f, diag.Errorf(p.at, "%s names no publisher, and the repository has no default one", f).
			Hintf("Write pkg://PUBLISHER/%s, or run: pkgbuild repo set -s REPO publisher/prefix=PUBLISHER", f.Name)
	}
	if err := manifest.CheckPublisher(f.Publisher); err != nil {
		return f, diag.Errorf(p.at, "%v", err)
	}
	taken := func() bool {
		_, found := slices.BinarySearchFunc(catalog.Entries, f, func(e repo.Entry, f manifest.FMRI) int { return e.FMRI.Compare(f) })
		if !found && !fixed { // It may be stored, and not catalogued.
			_, err := p.target.Manifest(ctx, f)
			return err == nil
		}
		return found
	}
	if fixed {
		if taken() {
			return f, diag.Errorf(p.at, "%s is already published", f).Hintf("Give it another version or timestamp.")
		}
		return f, nil
	}
	// A taken second is stepped over, not waited out, so that the newer package sorts later.
	moment := cmp.Or(p.opts.Time, time.Now())
	f.Version = f.Version.WithTime(moment)
	for taken() {
		moment = moment.Add(time.Second)
		f.Version = f.Version.WithTime(moment)
	}
	return f, nil
}

func (p *publication) commit(ctx context.Context, f manifest.FMRI) error {
	txn, err := p.target.Begin(ctx, repo.TransactionOptions{Time: p.opts.Time, NoCatalog: p.opts.NoCatalog})
	if err != nil {
		return err
	}
	defer txn.Abort()
	store := payload.NewStore(txn, f.Publisher)
	var items []*payload.Item
	for a := range p.body.OfType(manifest.File, manifest.License) {
		p.items[a].Stores = []*payload.Store{store}
		items = append(items, p.items[a])
	}
	if err := payload.Ingest(ctx, items, p.opts.Payloads); err != nil {
		return err
	}
	var problems diag.List
	for a, item := range p.items {
		item.Content.Apply(a)
		if item.Content.BadELF != "" {
			problems.Add(diag.Errorf(a.Origin.Position, "%s starts as an ELF file, but %s", item.File.Name, item.Content.BadELF).
				Hintf("Build it again, or leave it out. `pkgbuild build` packages such a file as plain data."))
		}
	}
	if err := problems.Err(); err != nil {
		return err
	}
	text := append(manifest.NewSet("pkg.fmri", f.String()).Append(nil), '\n')
	if err := txn.PutManifest(ctx, f, append(text, store.Encode(p.body)...)); err != nil {
		return err
	}
	return txn.Commit(ctx)
}
