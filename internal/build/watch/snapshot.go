package watch

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"pkgbuild/internal/store/bundle"
	"pkgbuild/internal/store/payload"
	"pkgbuild/manifest"
)

// state is what is known of one path. A folder's times are left out, since they follow from its
// entries, and change with the ignored ones too.
type state struct {
	path  string
	stamp payload.Stamp
}

// input is the state of one tree, file or listing.
type input struct {
	root   payload.Stamp // of a tree's folder, only the inode
	states []state       // sorted
	minor  bool
	failed bool // it could not be listed
}

type inputKey struct {
	name   string
	listed bool
}

type snapshot struct {
	inputs   map[inputKey]*input
	folders  map[string]bool // in which a change would matter
	listings bundle.Listings
	watched  time.Time // when taking this snapshot last added a watch; zero if it added none
}

func take(ctx context.Context, inputs Inputs) *snapshot {
	s := &snapshot{inputs: map[inputKey]*input{}, folders: map[string]bool{}}
	s.listings = bundle.Listings{Ignored: inputs.Ignore, Trees: map[string][]bundle.Entry{}}
	for _, name := range inputs.Minor {
		s.addFile(name).minor = true
	}
	for _, name := range inputs.Files {
		s.addFile(name)
	}
	for _, name := range inputs.Trees {
		s.addTree(ctx, name, inputs.Ignore)
	}
	for _, name := range inputs.Listed {
		s.addListing(name, inputs.Ignore)
	}
	return s
}

// addParents notes the folders that lead to a path, and to where it points if it is a link.
func (s *snapshot) addParents(name string) {
	for _, name := range withTarget(name) {
		for dir := filepath.Dir(name); !s.folders[dir]; dir = filepath.Dir(dir) {
			s.folders[dir] = true
			if filepath.Base(dir) == ".." {
				break
			}
		}
	}
}

func withTarget(name string) []string {
	if resolved, err := filepath.EvalSymlinks(name); err == nil && resolved != filepath.Clean(name) {
		return []string{filepath.Clean(name), resolved}
	}
	return []string{filepath.Clean(name)}
}

func (s *snapshot) addFile(name string) *input {
	in := &input{}
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		in.root.Inode = payload.StampOf(info).Inode
	} else if err == nil {
		in.states = []state{{stamp: payload.StampOf(info)}}
	}
	s.addParents(name)
	s.inputs[inputKey{name: name}] = in
	return in
}

func (s *snapshot) addTree(ctx context.Context, name string, ignore bundle.Ignored) {
	in := s.addFile(name)
	if in.root.Inode == 0 {
		return
	}
	s.folders[filepath.Clean(name)] = true
	entries, emptied, err := ignore.Walk(ctx, name)
	for _, dir := range emptied {
		s.folders[dir] = true // It would count as soon as it had an entry.
	}
	in.failed = err != nil
	in.states = make([]state, len(entries))
	if err == nil {
		s.listings.Trees[name] = entries
	}
	for i, e := range entries {
		in.states[i].path = e.Path
		if e.Type == manifest.Dir {
			s.folders[e.File.Name] = true
		} else {
			in.states[i].stamp = e.File.Stamp
		}
	}
	// Watch the path that could not be read, since a change of its mode may make it readable.
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		s.addParents(pathErr.Path)
	}
}

func (s *snapshot) addListing(name string, ignore bundle.Ignored) {
	in := &input{minor: true}
	skip := ignore.Below(name)
	entries, _ := os.ReadDir(name)
	for _, e := range entries {
		if !skip(filepath.Join(name, e.Name())) {
			in.states = append(in.states, state{path: e.Name()})
		}
	}
	s.addParents(filepath.Join(name, "x"))
	s.inputs[inputKey{name, true}] = in
}

type difference int

const (
	same difference = iota
	minor
	major
)

// compare takes two snapshots of the same inputs.
func compare(before, after *snapshot) difference {
	d := same
	for key, now := range after.inputs {
		was := before.inputs[key]
		if was == nil || was.failed != now.failed || was.root != now.root || !slices.Equal(was.states, now.states) {
			if !now.minor {
				return major
			}
			d = minor
		}
	}
	return d
}

// rebased returns the state in which the caller last saw the inputs of s. An input that old has
// keeps its old state. A new input has its present state, unless it was written to after since;
// it is then left out, so that it counts as changed.
func (s *snapshot) rebased(old *snapshot, since time.Time) *snapshot {
	known := &snapshot{inputs: maps.Clone(s.inputs)}
	for key, in := range s.inputs {
		if was := old.inputs[key]; was != nil {
			known.inputs[key] = was
		} else if slices.ContainsFunc(in.states, func(st state) bool { return st.stamp.Changed > since.UnixNano() }) {
			delete(known.inputs, key)
		}
	}
	return known
}

// losses counts the paths that s lacks, and reports whether a tree was made anew or has lost
// most of them.
func (s *snapshot) losses(before *snapshot) (lost int, wiped bool) {
	for key, was := range before.inputs {
		now := s.inputs[key]
		if now == nil || was.root.Inode == 0 || was.minor {
			continue
		}
		gone, fresh := 0, 0
		for _, st := range was.states {
			i, found := slices.BinarySearchFunc(now.states, st.path, func(st state, path string) int { return strings.Compare(st.path, path) })
			if !found {
				gone++
			} else if now.states[i].stamp.Changed != st.stamp.Changed {
				fresh++
			}
		}
		// Inodes are reused, so a new root may look like the old. Its files will not.
		lost += gone
		wiped = wiped || now.root != was.root || gone > 0 && 2*(gone+fresh) > len(was.states)
	}
	return lost, wiped
}
