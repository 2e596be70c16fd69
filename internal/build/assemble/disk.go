package assemble

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/confine"
	"pkgbuild/internal/build"
	"pkgbuild/internal/store/bundle"
	"pkgbuild/internal/store/payload"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// disk lists each tree once, however many packages share it, and remembers what was looked at.
type disk struct {
	ignore   bundle.Ignored
	listed   bundle.Listings
	boundary *confine.Boundary
	devices  sync.Map // of the file systems that files are taken from, once they have been found to be ordinary

	mu      sync.Mutex
	trees   map[string]func() (*tree, error)
	files   map[string]bool
	bundles []*bundle.Bundle
	protos  map[string]lang.Path
	taken   map[string]bool // paths in proto areas
}

func newDisk(ignore bundle.Ignored, listed bundle.Listings, boundary *confine.Boundary) *disk {
	return &disk{
		ignore: ignore, listed: listed, boundary: boundary, trees: map[string]func() (*tree, error){}, files: map[string]bool{},
		protos: map[string]lang.Path{}, taken: map[string]bool{},
	}
}

func (d *disk) close() {
	for _, b := range d.bundles {
		b.Close()
	}
}

func (d *disk) once(key string, load func() (*tree, error)) (*tree, error) {
	d.mu.Lock()
	if d.trees[key] == nil {
		d.trees[key] = sync.OnceValues(load)
	}
	load = d.trees[key]
	d.mu.Unlock()
	return load()
}

// open lists a folder or an archive.
func (d *disk) open(ctx context.Context, at lang.Path) (*tree, error) {
	if err := d.boundary.Check(at.Name); err != nil {
		return nil, confine.Refusal(at.Position, at.Name, err)
	}
	t, err := d.once(at.Name, func() (*tree, error) {
		if info, err := os.Stat(at.Name); err == nil && !info.IsDir() {
			return d.readArchive(ctx, at.Name)
		}
		entries, err := d.listed.Walk(ctx, at.Name, d.ignore)
		t := &tree{entries: make([]*bundle.Entry, len(entries))}
		for i := range entries {
			t.entries[i] = &entries[i]
		}
		return t, err
	})
	pathErr, ok := errors.AsType[*fs.PathError](err)
	switch {
	case !ok:
		return t, err
	case errors.Is(err, fs.ErrNotExist) && pathErr.Path == filepath.Clean(at.Name):
		return nil, diag.Errorf(at.Position, "%s does not exist", at.Name).
			Hintf("Stage the files there first, for example with: make install DESTDIR=$PWD/%s", at.Name)
	}
	return nil, diag.Errorf(at.Position, "cannot read %s: %v", pathErr.Path, pathErr.Err).
		Hintf("Check its permissions, and that nothing else is changing the tree.")
}

func (d *disk) readArchive(ctx context.Context, name string) (*tree, error) {
	b, err := bundle.Open(ctx, name)
	if err != nil {
		return nil, err
	}
	d.mu.Lock()
	d.bundles = append(d.bundles, b)
	d.mu.Unlock()
	return archiveTree(name, b)
}

// overlay joins proto areas: the first that has a path wins.
func (d *disk) overlay(ctx context.Context, protos []lang.Path) (*tree, error) {
	var problems diag.List
	var trees []*tree
	key := ""
	for _, proto := range protos {
		t, err := d.open(ctx, proto)
		problems.Add(err)
		trees = append(trees, t)
		key = key + "\x00" + proto.Name
		d.mu.Lock()
		if first, ok := d.protos[proto.Name]; !ok || proto.Position.String() < first.Position.String() {
			d.protos[proto.Name] = proto
		}
		d.mu.Unlock()
	}
	if len(problems) > 0 {
		return nil, problems
	} else if len(trees) == 1 {
		return trees[0], nil
	}
	return d.once(key+"\x00", func() (*tree, error) { return overlaid(trees), nil })
}

func (d *disk) stat(name string) (*payload.File, error) {
	if err := d.boundary.Check(name); err != nil {
		return nil, err
	}
	d.noteFiles(name)
	return payload.Stat(name)
}

// checkDevice refuses a file of the kernel's that was found by walking a tree, in which that file system is mounted.
func (d *disk) checkDevice(f *payload.File) error {
	if _, allowed := d.devices.Load(f.Stamp.Device); allowed || f.Data != nil {
		return nil
	}
	if err := d.boundary.Check(f.Name); err != nil {
		return err
	}
	d.devices.Store(f.Stamp.Device, true)
	return nil
}

// openStripped is open without the first folders of each path.
func (d *disk) openStripped(ctx context.Context, at lang.Path, strip int) (*tree, error) {
	t, err := d.open(ctx, at)
	if err != nil || strip == 0 {
		return t, err
	}
	t, err = d.once(fmt.Sprint(at.Name, "\x00", strip), func() (*tree, error) { return t.stripped(strip) })
	if err != nil {
		return nil, diag.Errorf(at.Position, "with strip = %d, %v", strip, err).Hintf("Lower strip, or list the paths of %s to see how deep they are.", at.Name)
	}
	return t, nil
}

func (d *disk) noteFiles(names ...string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, name := range names {
		d.files[name] = true
	}
}

func (d *disk) noteTaken(entries ...*bundle.Entry) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, e := range entries {
		if e != nil && e.Type != manifest.Dir {
			d.taken[e.Path] = true
		}
	}
}

// Inputs returns the trees (folders or archives) and the single files that have been looked at,
// whether or not they exist. Like Untaken, it is for when no package is being assembled.
func (as *Assembler) Inputs() (trees, files []string) {
	for _, name := range slices.Sorted(maps.Keys(as.disk.trees)) {
		if !strings.Contains(name, "\x00") {
			trees = append(trees, name)
		}
	}
	return trees, slices.Sorted(maps.Keys(as.disk.files))
}

// Untaken returns the files and links of the proto areas that no package has taken or excluded, and
// that no earlier proto area hides.
func (as *Assembler) Untaken() []build.Untaken {
	var untaken []build.Untaken
	for _, name := range slices.Sorted(maps.Keys(as.disk.protos)) {
		t, err := as.disk.trees[name]()
		if err != nil {
			continue
		}
		for _, e := range t.entries {
			if e.Type != manifest.Dir && !as.disk.taken[e.Path] && !as.disk.files[e.File.Name] {
				untaken = append(untaken, build.Untaken{Proto: as.disk.protos[name], Path: e.Path})
			}
		}
	}
	return untaken
}

func missingFile(at lang.Path, err error) error {
	if refusal := confine.Refusal(at.Position, at.Name, err); refusal != nil {
		return refusal
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return diag.Errorf(at.Position, "cannot read %s: %v", at.Name, pathErr.Err).
			Hintf("A path on disk is relative to the file that names it.")
	}
	return diag.Errorf(at.Position, "%v", err).Hintf("Name one file here; a files block takes a folder.")
}
