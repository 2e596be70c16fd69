package export

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// folderExport is one run of ToFolder.
type folderExport struct {
	Job
	tree   *tree
	result Result
	// The catalog files to write, in order. The folder has a catalog of its own, which changes by
	// the difference from the source's: so pkg can refresh from update logs whatever the source is.
	catalogFiles []catalog.File
}

// ToFolder makes a folder hold exactly these packages. Other files in it are left alone.
func (j Job) ToFolder(ctx context.Context, dir string) (_ Result, err error) {
	publishers, err := describePublishers(ctx, j.Source, j.Catalog)
	if err != nil {
		return Result{}, err
	}
	x := &folderExport{Job: j, result: Result{Packages: len(j.Catalog.Entries)}}
	x.tree, err = openTree(ctx, dir)
	if err != nil {
		return Result{}, err
	}
	defer func() { err = errors.Join(err, x.tree.Close()) }()
	gone, err := x.findGonePublishers(ctx)
	if err != nil {
		return Result{}, err
	}
	if err := x.copyPackages(ctx); err != nil {
		return Result{}, err
	}
	if err := x.writePages(ctx, publishers); err != nil {
		return Result{}, err
	}
	// What the catalogs name is durable before they are written, and they are before anything is deleted.
	if err := atomicfile.SyncAll(dir); err != nil {
		return Result{}, err
	}
	if err := ctx.Err(); err != nil {
		return Result{}, err
	}
	if err := x.writeCatalogs(publishers); err != nil {
		return Result{}, err
	}
	if err := atomicfile.SyncAll(dir); err != nil {
		return Result{}, err
	}
	err = x.clean(gone)
	return x.result, err
}

func (x *folderExport) copyPackages(ctx context.Context) error {
	// This file marks the folder as an export, so it comes first.
	if _, err := x.tree.update(protocol.VersionsDir+protocol.Index, protocol.StaticVersions().Data); err != nil {
		return err
	}
	// This one keeps GitHub Pages from hiding _assets.
	if _, err := x.tree.update(".nojekyll", nil); err != nil {
		return err
	}
	if x.Time.IsZero() {
		x.Time = time.Now()
	}
	x.tree.list = &repo.Catalog{Entries: x.Catalog.Entries}
	entries := query.ByPublisher(x.Catalog)
	for _, p := range x.Catalog.Publishers {
		if err := manifest.CheckPublisher(p.Name); err != nil {
			return err
		}
		if err := x.copyPublisher(ctx, p.Name, entries[p.Name]); err != nil {
			return err
		}
	}
	return nil
}

func (x *folderExport) copyPublisher(ctx context.Context, publisher string, entries []repo.Entry) error {
	own, listed, err := x.readCatalog(publisher)
	if err != nil {
		return err
	}
	add, err := x.updatePackages(ctx, entries, listed)
	if err != nil {
		return err
	}
	for _, e := range entries {
		delete(listed, e.FMRI)
	}
	remove := slices.SortedFunc(maps.Keys(listed), manifest.FMRI.Compare)
	if len(remove) > 0 {
		if err := origin.CheckWhole(ctx, x.Source, publisher); err != nil {
			return err
		}
	}
	if own == nil {
		own = catalog.New(x.Time, add...)
	} else {
		err = own.Change(x.Time, remove, add)
	}
	if err != nil {
		return err
	}
	x.result.Added += len(add)
	x.result.Removed += len(remove)
	for _, f := range own.Encode() {
		x.catalogFiles = append(x.catalogFiles, catalog.File{Name: protocol.CatalogDir(publisher) + f.Name, Data: f.Data})
	}
	for _, name := range own.Attrs.Names() {
		x.tree.keep(protocol.CatalogDir(publisher) + name)
	}
	x.tree.list.Publishers = append(x.tree.list.Publishers, repo.Publisher{Name: publisher, Updated: own.Attrs.LastModified.Time})
	return nil
}

// readCatalog returns the folder's catalog and the hashes that it lists, or nil if there is none or an
// export was killed while it wrote one. Clients see from the date of a new one that it is new.
func (x *folderExport) readCatalog(publisher string) (*catalog.Catalog, map[manifest.FMRI]string, error) {
	c, err := catalog.Read(func(name string) ([]byte, error) { return x.tree.root.ReadFile(protocol.CatalogDir(publisher) + name) })
	var entries []catalog.Entry
	if err == nil {
		entries, err = c.Entries()
	}
	if err == nil {
		err = c.CheckLogs()
	}
	if errors.Is(err, catalog.ErrDamaged) {
		x.Time = time.Now() // a fixed one could be that of the damaged catalog
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, catalog.ErrDamaged) {
		return nil, nil, nil
	}
	listed := make(map[manifest.FMRI]string, len(entries))
	for _, e := range entries {
		listed[e.FMRI] = e.ManifestHash
	}
	return c, listed, err
}

func (x *folderExport) writeCatalogs(publishers []p5i.Publisher) error {
	// The source's other settings are its own affair, and may name paths of its machine.
	public := repoconfig.New(4)
	if x.Catalog.HasPublisher(x.Catalog.Default) {
		public.SetDefault(x.Catalog.Default)
	}
	files := x.catalogFiles
	for _, d := range protocol.Documents(publishers, protocol.NewStatus(x.tree.list, public)) {
		files = append(files, catalog.File{Name: d.Dir + protocol.Index, Data: d.Data})
	}
	for _, f := range files {
		if _, err := x.tree.update(f.Name, f.Data); err != nil {
			return err
		}
	}
	return nil
}

// findGonePublishers returns those that the folder has and is to lose. It fails if the source may only
// seem to lack one.
func (x *folderExport) findGonePublishers(ctx context.Context) ([]string, error) {
	entries, err := fs.ReadDir(x.tree.root.FS(), ".")
	if err != nil {
		return nil, err
	}
	var gone []string
	for _, entry := range entries {
		name := entry.Name()
		isPublisher := manifest.CheckPublisher(name) == nil && entry.IsDir() && x.tree.has(protocol.CatalogDir(name)+catalog.AttrsName)
		if !isPublisher || x.Catalog.HasPublisher(name) {
			continue
		}
		if err := origin.CheckWhole(ctx, x.Source, name); err != nil {
			return nil, err
		}
		gone = append(gone, name)
	}
	return gone, nil
}

// clean deletes what earlier exports wrote and nothing names any more.
func (x *folderExport) clean(gone []string) error {
	for _, publisher := range gone {
		_, listed, _ := x.readCatalog(publisher)
		x.result.Removed += len(listed)
	}
	publishers := slices.Clone(gone)
	for _, p := range x.Catalog.Publishers {
		publishers = append(publishers, p.Name)
	}
	// The pages go first, since it is the catalog that marks a folder as a publisher's.
	if err := x.cleanPages(publishers); err != nil {
		return err
	}
	for _, publisher := range publishers {
		if err := x.tree.clean(publisher, func(name string) bool { return isPackageFile(publisher, name) }); err != nil {
			return err
		}
	}
	return nil
}

// isPackageFile reports whether a name is that of a manifest, a payload or a file of the catalog.
func isPackageFile(publisher, name string) bool {
	_, isManifest := protocol.ParseManifest(name)
	return isManifest || protocol.IsPayload(name) || catalog.IsFileName(strings.TrimPrefix(name, protocol.CatalogDir(publisher)))
}
