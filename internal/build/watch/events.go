package watch

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/fsnotify/fsnotify"
)

// events turns file system events into one wake-up.
type events struct {
	watcher  *fsnotify.Watcher
	wake     chan struct{}
	relevant atomic.Pointer[relevance]
	done     chan struct{}
}

func newEvents() (*events, error) {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return nil, fmt.Errorf("file events are unavailable: %w", err)
	}
	e := &events{watcher: watcher, wake: make(chan struct{}, 1), done: make(chan struct{})}
	e.filter(Inputs{})
	go e.forward()
	return e, nil
}

func (e *events) forward() {
	defer close(e.done)
	for {
		select {
		case event, open := <-e.watcher.Events:
			if !open {
				return
			}
			if !e.relevant.Load().has(event) {
				continue
			}
		case _, open := <-e.watcher.Errors:
			// An error such as an overflow may hide events, so it calls for a new snapshot.
			if !open {
				return
			}
		}
		select {
		case e.wake <- struct{}{}:
		default:
		}
	}
}

func (e *events) close() {
	_ = e.watcher.Close()
	<-e.done
}

func (e *events) pending() bool { return len(e.wake) > 0 }

func (e *events) clear() {
	select {
	case <-e.wake:
	default:
	}
}

// watch makes the watched folders those given, and reports whether any is new. A folder that has
// gone or cannot be read is passed over: its parent will tell when that changes.
func (e *events) watch(folders map[string]bool) (added bool, _ error) {
	if holdsDescriptors && countEntries(folders) > descriptorBudget() {
		return false, errors.New("this system would keep a descriptor open for each file, and there are too many")
	}
	watched := map[string]bool{}
	for _, dir := range e.watcher.WatchList() {
		watched[dir] = true
		if !folders[dir] {
			_ = e.watcher.Remove(dir)
		}
	}
	before := len(e.watcher.WatchList())
	for dir := range folders {
		if !watched[dir] && isRemote(dir) {
			return false, fmt.Errorf("%s is on a file system that does not report others' changes", dir)
		}
		// Adding again is cheap, and catches a folder that has been replaced under its name.
		switch err := e.watcher.Add(dir); {
		case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EMFILE):
			return false, errors.New("the limit on watched folders is reached (on Linux, raise fs.inotify.max_user_watches)")
		case err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) && !errors.Is(err, syscall.ENOTDIR):
			return false, fmt.Errorf("cannot watch %s: %w", dir, err)
		}
	}
	return len(e.watcher.WatchList()) > before, nil
}

// relevance tells the events that may concern the inputs from their neighbours', so that a busy
// log file beside a recipe cannot keep a build waiting. All its paths are absolute.
type relevance struct {
	cwd           string
	paths         map[string]bool // the inputs, and the folders that lead to them
	trees, listed map[string]bool
	files         map[string]bool // the inputs that count even if trees leave them out, as they do the lock file
	ignore        func(string) bool
}

func (e *events) filter(inputs Inputs) {
	r := &relevance{paths: map[string]bool{}, trees: map[string]bool{}, listed: map[string]bool{}, files: map[string]bool{}, ignore: inputs.Ignore.Below("/")}
	r.cwd, _ = filepath.Abs(".")
	add := func(names []string, set map[string]bool) {
		for _, name := range names {
			for _, path := range withTarget(name) {
				path = r.abs(path)
				set[path] = true
				for !r.paths[path] {
					r.paths[path] = true
					path = filepath.Dir(path)
				}
			}
		}
	}
	add(inputs.Trees, r.trees)
	add(inputs.Listed, r.listed)
	add(inputs.Files, r.files)
	add(inputs.Minor, r.files)
	e.relevant.Store(r)
}

func (r *relevance) has(event fsnotify.Event) bool {
	path := r.abs(event.Name)
	if r.ignore(path) && !r.files[path] {
		return false
	}
	if r.paths[path] || r.listed[filepath.Dir(path)] && event.Has(fsnotify.Create|fsnotify.Remove|fsnotify.Rename) {
		return true
	}
	for ; strings.Count(path, "/") > 1; path = filepath.Dir(path) {
		if r.trees[filepath.Dir(path)] {
			return true
		}
	}
	return false
}

func (r *relevance) abs(name string) string {
	if filepath.IsAbs(name) {
		return filepath.Clean(name)
	}
	return filepath.Join(r.cwd, name)
}
