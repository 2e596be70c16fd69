package image

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"runtime"
	"slices"
	"syscall"
	"time"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/image/journal"
	"pkgbuild/internal/image/plan"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Paths within the state directory.
const (
	installedDir = "state/installed"
	knownDir     = "state/known"
	recordsName  = "state/pkgbuild.json"
)

// records is the state for which format 4 has no place.
type records struct {
	Packages map[string]Record   `json:"packages"`
	Avoid    []string            `json:"avoid"`
	Owners   map[string][]string `json:"owners"` // the paths of each "uid:gid" that could not be applied
	Known    string              `json:"known"`  // a digest of state/known, which spares writing it again
}

// Record is what an image remembers of an installed package.
type Record struct {
	Manual    bool      `json:"manual"` // installed by name
	Installed time.Time `json:"installed"`
	Updated   time.Time `json:"updated,omitzero"`
}

func (r records) owners() plan.Owners {
	owners := plan.Owners{}
	for ids, paths := range r.Owners {
		var owner plan.Owner
		if _, err := fmt.Sscanf(ids, "%d:%d", &owner.UID, &owner.GID); err == nil {
			for _, name := range paths {
				owners[name] = owner
			}
		}
	}
	return owners
}

func (r *records) setOwners(owners plan.Owners) {
	r.Owners = map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(owners)) {
		ids := fmt.Sprintf("%d:%d", owners[name].UID, owners[name].GID)
		r.Owners[ids] = append(r.Owners[ids], name)
	}
}

// Installed returns the installed packages, by name.
func (img *Image) Installed() []repo.Entry { return img.installed }

// Find returns the installed version of a package.
func (img *Image) Find(name string) (repo.Entry, bool) {
	i, ok := slices.BinarySearchFunc(img.installed, name, func(e repo.Entry, name string) int { return cmp.Compare(e.FMRI.Name, name) })
	if !ok {
		return repo.Entry{}, false
	}
	return img.installed[i], true
}

// Record returns what is remembered of an installed package.
func (img *Image) Record(name string) Record { return img.records.Packages[name] }

// Avoided returns the names that group dependencies do not bring in.
func (img *Image) Avoided() []string { return img.records.Avoid }

func (img *Image) readFile(name string, limit int64) ([]byte, error) {
	f, err := img.root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("the image in %s is damaged: %w", img.Dir(), err)
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || info.Size() > limit {
		return nil, fmt.Errorf("%s is not a file of at most %d MiB", img.abs(name), limit>>20)
	}
	data := make([]byte, info.Size())
	_, err = io.ReadFull(f, data)
	return data, err
}

func (img *Image) load() (err error) {
	if err := img.readConfig(); err != nil {
		return err
	}
	img.records = records{}
	img.packages = nil
	if img.Config.format == 0 {
		img.installed, err = img.readClassicInstalled()
	} else {
		img.installed, err = img.readCatalog(installedDir)
		if err == nil {
			err = img.readRecords()
		}
	}
	slices.SortFunc(img.installed, func(a, b repo.Entry) int { return cmp.Compare(a.FMRI.Name, b.FMRI.Name) })
	return err
}

func (img *Image) readRecords() error {
	name := img.state(recordsName)
	data, err := img.readFile(name, catalog.MaxFileSize)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, &img.records); err != nil {
		return fmt.Errorf("%s is damaged: %w", img.abs(name), err)
	}
	return nil
}

func (img *Image) readCatalog(dir string) ([]repo.Entry, error) {
	c, err := catalog.Read(func(name string) ([]byte, error) { return img.readFile(img.state(dir, name), catalog.MaxFileSize) })
	if err != nil {
		return nil, fmt.Errorf("%s: %w", img.abs(img.state(dir)), err)
	}
	listed, err := c.Entries()
	entries := make([]repo.Entry, len(listed))
	for i, e := range listed {
		entries[i] = repo.Entry(e)
	}
	return entries, err
}

func (img *Image) writeCatalog(tree *journal.Tree, dir string, entries []repo.Entry) {
	packages := make([]catalog.Package, len(entries))
	for i, e := range entries {
		packages[i].Entry = catalog.Entry(e)
	}
	tree.Remove(img.state(dir))
	for _, file := range catalog.New(time.Now(), packages...).Encode() {
		tree.WriteBytes(img.state(dir, file.Name), file.Data)
	}
}

func (img *Image) writeConfig(tree *journal.Tree, config *Config) {
	name := img.state(plan.ConfigName)
	tree.WriteBytes(name, config.bytes())
	if n := tree.Lookup(name); n != nil && config.holdsSecret() {
		tree.SetAttrs(n, journal.WithMode(0o600))
	}
}

func (img *Image) writeRecords(tree *journal.Tree, r records) {
	data, _ := json.MarshalIndent(r, "", " ") // plain values only
	tree.WriteBytes(img.state(recordsName), append(data, '\n'))
}

func (img *Image) manifestPath(f manifest.FMRI) string {
	if img.Config.version == 3 {
		return img.state(layout.Manifest(f), "manifest")
	}
	return img.storedManifest(f)
}

func (img *Image) storedManifest(f manifest.FMRI) string {
	return img.state(layout.Publisher(f.Publisher), layout.Manifest(f))
}

func (img *Image) installedText(e repo.Entry) ([]byte, error) {
	name := img.manifestPath(e.FMRI)
	text, err := img.readFile(name, textfile.MaxSize)
	if err == nil && e.ManifestHash != "" && catalog.HashManifest(text) != e.ManifestHash {
		return nil, fmt.Errorf("%s is damaged: it is not the manifest that was installed", img.abs(name))
	}
	return text, err
}

// Packages returns the installed packages with their actions, in the order of Installed.
func (img *Image) Packages(ctx context.Context) ([]*plan.Package, error) {
	if img.packages != nil {
		return img.packages, nil
	}
	packages := make([]*plan.Package, len(img.installed))
	err := parallel.Each(ctx, len(packages), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
		m, err := img.Manifest(ctx, img.installed[i])
		if err == nil {
			packages[i], err = plan.NewPackage(img.installed[i].FMRI, m, img.Config.Filter.Admits)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	img.packages = packages
	return packages, nil
}

// State returns the installed packages, with those of the system, indexed by path.
func (img *Image) State(ctx context.Context) (*plan.State, error) {
	packages, err := img.Packages(ctx)
	if err != nil {
		return nil, err
	}
	return img.stateOf(packages, img.Config), nil
}

func (img *Image) stateOf(packages []*plan.Package, config *Config) *plan.State {
	var base []*plan.Package
	for _, m := range img.opts.System.Packages {
		f, _ := m.FMRI() // one without a name is only anonymous in messages
		base = append(base, plan.BasePackage(f, m, config.Filter.Admits))
	}
	return plan.NewState(slices.Concat(base, packages), config.Mediators)
}
