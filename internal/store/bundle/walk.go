package bundle

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sync/errgroup"

	"pkgbuild/internal/store/payload"
	"pkgbuild/manifest"
)

// Walk lists all that is below root, in byte order of the paths, without following links. It
// leaves out what skip, which may be nil, says of a path on disk.
func Walk(ctx context.Context, root string, skip func(path string) bool) ([]Entry, error) {
	g, ctx := errgroup.WithContext(ctx)
	// Most folders are small. With several for each core at hand, a core that has finished one need not wait for the next.
	g.SetLimit(8 * runtime.GOMAXPROCS(0))
	w := &walker{group: g, skip: skip}
	g.Go(func() error { return w.visit(ctx, filepath.Clean(root), "") })
	if err := g.Wait(); err != nil {
		return nil, err
	}
	// Entries are large, so pointers are sorted.
	var order []*Entry
	for _, batch := range w.batches {
		for i := range batch {
			order = append(order, &batch[i])
		}
	}
	slices.SortFunc(order, func(a, b *Entry) int { return strings.Compare(a.Path, b.Path) })
	entries := make([]Entry, len(order))
	for i, e := range order {
		entries[i] = *e
	}
	return entries, nil
}

type walker struct {
	group *errgroup.Group
	skip  func(string) bool

	mu      sync.Mutex
	batches [][]Entry
}

func (w *walker) visit(ctx context.Context, dir, prefix string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	entries, err := w.list(dir, prefix)
	if err != nil {
		return err
	}
	w.mu.Lock()
	w.batches = append(w.batches, entries)
	w.mu.Unlock()
	for i := range entries {
		e := &entries[i]
		if e.Type != manifest.Dir {
			continue
		}
		// A folder goes to another goroutine if one is free. To wait for one could deadlock.
		visitBelow := func() error { return w.visit(ctx, e.File.Name, e.Path+"/") }
		started := w.group.TryGo(visitBelow)
		if started {
			continue
		}
		if err := visitBelow(); err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) list(dir, prefix string) ([]Entry, error) {
	d, err := os.OpenFile(dir, os.O_RDONLY|syscall.O_DIRECTORY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer d.Close()
	infos, err := d.Readdir(-1) // stats relative to the open folder, which beats a path for each
	if err != nil {
		return nil, err
	}
	base := strings.TrimSuffix(dir, "/") + "/"
	if dir == "." {
		base = ""
	}
	entries := make([]Entry, 0, len(infos))
	for _, info := range infos {
		onDisk := base + info.Name()
		if w.skip != nil && w.skip(onDisk) {
			continue
		}
		path := onDisk[len(base)-len(prefix):] // prefix and name, without a second string
		e, err := newEntry(onDisk, path, info)
		if err != nil {
			return nil, err
		}
		entries = append(entries, e)
	}
	return entries, nil
}

func newEntry(onDisk, path string, info fs.FileInfo) (e Entry, err error) {
	e = Entry{Path: path, Type: manifest.Unknown, Mode: unixMode(info.Mode())}
	e.File = payload.File{Name: onDisk, Stamp: payload.StampOf(info), Executable: e.Mode&0o111 != 0}
	if st, ok := info.Sys().(*syscall.Stat_t); ok {
		e.UID = st.Uid
		e.GID = st.Gid
		e.Shared = st.Nlink > 1 && info.Mode().IsRegular()
	}
	switch info.Mode().Type() {
	case 0:
		e.Type = manifest.File
	case fs.ModeDir:
		e.Type = manifest.Dir
	case fs.ModeSymlink:
		e.Type = manifest.Link
		e.Target, err = os.Readlink(onDisk)
	}
	return e, err
}

// LinkTarget returns how a hard link at path names file: relative to the link's folder.
func LinkTarget(path, file string) string {
	target, err := filepath.Rel(filepath.Dir("/"+path), "/"+file)
	if err != nil {
		return "/" + file
	}
	return target
}
