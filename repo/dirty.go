package repo

import (
	"maps"
	"slices"
	"sync"

	"pkgbuild/internal/base/atomicfile"
)

// maxSingleSyncs is how many files are flushed one by one where their whole file system can be flushed
// instead. That is quicker for more, but also waits for what other programs wrote.
const maxSingleSyncs = 24

// dirtySet holds files and folders that are not yet durable.
type dirtySet struct {
	anchors []string // for each of their file systems, a folder that outlives them
	mu      sync.Mutex
	paths   map[string]bool
}

// cover makes ready for paths on the file system of a folder, if that exists.
func (d *dirtySet) cover(dir string) {
	if isDir(dir) && !slices.ContainsFunc(d.anchors, func(anchor string) bool { return sameMount(anchor, dir) }) {
		d.anchors = append(d.anchors, dir)
	}
}

func (d *dirtySet) add(paths ...string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.paths == nil {
		d.paths = map[string]bool{}
	}
	for _, path := range paths {
		if !d.isWholeFileSystem() {
			d.paths[path] = true
		}
	}
}

func (d *dirtySet) isWholeFileSystem() bool {
	return atomicfile.SyncsFileSystem && len(d.paths) > maxSingleSyncs
}

func (d *dirtySet) sync() error {
	defer clear(d.paths)
	if !d.isWholeFileSystem() {
		return atomicfile.SyncEach(slices.Sorted(maps.Keys(d.paths)))
	}
	for _, anchor := range d.anchors {
		if err := atomicfile.SyncAll(anchor); err != nil {
			return err
		}
	}
	return nil
}
