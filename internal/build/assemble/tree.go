package assemble

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/store/bundle"
	"pkgbuild/manifest"
)

// tree is entries in byte order of their clean paths.
type tree struct {
	entries []*bundle.Entry
	lost    []string // the files that stripping has left without a name

	counting sync.Once
	modes    modeCensus
	naming   sync.Once
	byName   map[string][]string // the paths that end in each name
}

// hasUnusualMode reports whether an entry stands out among those of the tree.
func (t *tree) hasUnusualMode(e *bundle.Entry) bool {
	t.counting.Do(func() { t.modes = takeCensus(t.entries) })
	return t.modes.isUnusual(e)
}

func byPath(e *bundle.Entry, path string) int { return strings.Compare(e.Path, path) }

func (t *tree) find(path string) *bundle.Entry {
	if i, ok := slices.BinarySearchFunc(t.entries, path, byPath); ok {
		return t.entries[i]
	}
	return nil
}

// withPrefix returns the entries whose paths start with the given text.
func (t *tree) withPrefix(prefix string) []*bundle.Entry {
	from, _ := slices.BinarySearchFunc(t.entries, prefix, byPath)
	to, _ := slices.BinarySearchFunc(t.entries, prefix+"\xff\xff", byPath)
	return t.entries[from:to]
}

// candidates returns the entries that a glob may match, in order. Thousands of packages may each take a little of one tree,
// so it goes by the glob's literal start or, if that narrows less, by a name in it.
func (t *tree) candidates(glob string) []*bundle.Entry {
	wild := strings.IndexAny(glob, wildcards)
	if wild < 0 {
		return t.withPrefix(glob)
	}
	best := t.withPrefix(strings.TrimSuffix(glob[:wild], "/")) // dir/** matches dir
	if strings.ContainsAny(glob, `[{\`) {                      // a slash within those need not end a name
		return best
	}
	for _, name := range strings.Split(glob[wild:], "/")[1:] {
		if name == "" || strings.ContainsAny(name, wildcards) {
			continue
		}
		if named, ok := t.atOrBeneath(name, len(best)); ok {
			best = named
		}
	}
	return best
}

const wildcards = `*?[{\`

// atOrBeneath returns the entries whose paths have a name, if there are fewer than limit.
func (t *tree) atOrBeneath(name string, limit int) (found []*bundle.Entry, ok bool) {
	t.naming.Do(t.indexNames)
	for _, top := range t.byName[name] {
		found = append(found, t.withPrefix(top+"/")...)
		if e := t.find(top); e != nil {
			found = append(found, e)
		}
		if len(found) >= limit {
			return nil, false
		}
	}
	return newTree(found).entries, true
}

// indexNames takes in the folders that an archive only implies.
func (t *tree) indexNames() {
	t.byName = map[string][]string{}
	seen := map[string]bool{}
	for _, e := range t.entries {
		for name := e.Path; name != "." && !seen[name]; name = path.Dir(name) {
			seen[name] = true
			t.byName[path.Base(name)] = append(t.byName[path.Base(name)], name)
		}
	}
}

// newTree sorts entries. Of those with one path, the first stays.
func newTree(entries []*bundle.Entry) *tree {
	slices.SortStableFunc(entries, func(a, b *bundle.Entry) int { return byPath(a, b.Path) })
	return &tree{entries: slices.CompactFunc(entries, func(a, b *bundle.Entry) bool { return a.Path == b.Path })}
}

func overlaid(trees []*tree) *tree {
	var all []*bundle.Entry
	for _, t := range trees {
		all = append(all, t.entries...)
	}
	merged := newTree(all)
	var visible []*bundle.Entry
	for _, e := range merged.entries { // a file or link also hides what a later tree has below it
		hidden := false
		for dir := path.Dir(e.Path); dir != "." && !hidden; dir = path.Dir(dir) {
			above := merged.find(dir)
			hidden = above != nil && above.Type != manifest.Dir
		}
		if !hidden {
			visible = append(visible, e)
		}
	}
	return &tree{entries: visible}
}

func archiveTree(name string, b *bundle.Bundle) (*tree, error) {
	at := diag.Position{File: name}
	if b.Format == bundle.SVR4 {
		return nil, diag.Errorf(at, "this is an SVR4 package").Hintf("Convert it with `pkgbuild send generate`.")
	}
	var entries []*bundle.Entry
	files := map[string]*bundle.Entry{}
	for i := range b.Entries {
		e := &b.Entries[i]
		if slices.Contains(strings.Split(e.Path, "/"), "..") {
			return nil, diag.Errorf(at, "the member %q points outside the archive", e.Path).Hintf("Make the archive again without it.")
		}
		e.Path = rooted(e.Path)
		e.File.Stamp.Inode = uint64(i)
		if e.Type == manifest.Hardlink { // which name becomes the file is decided later, as for a folder
			other := files[rooted(e.Target)]
			if other == nil {
				return nil, diag.Errorf(at, "the hard link %q names %q, which is no earlier file", e.Path, e.Target).
					Hintf("Make the archive again.")
			}
			e.Type = manifest.File
			e.File = other.File
			e.Shared = true
			other.Shared = true
		}
		if e.Type == manifest.File {
			files[e.Path] = e
		}
		if e.Path != "" {
			entries = append(entries, e)
		}
	}
	slices.Reverse(entries) // a later member replaces an earlier one
	return newTree(entries), nil
}

// stripped returns the tree without the first count components of each path.
func (t *tree) stripped(count int) (*tree, error) {
	var entries []*bundle.Entry
	var lost []string
	sources := map[string]*bundle.Entry{}
	for _, e := range t.entries {
		if strings.Count(e.Path, "/") < count {
			if e.Type != manifest.Dir {
				lost = append(lost, e.Path)
			}
			continue
		}
		moved := *e
		moved.Path = strings.SplitN(e.Path, "/", count+1)[count]
		if other := sources[moved.Path]; other != nil && (other.Type != manifest.Dir || e.Type != manifest.Dir) {
			return nil, fmt.Errorf("%s and %s would have the same path", other.Path, e.Path)
		}
		sources[moved.Path] = e
		entries = append(entries, &moved)
	}
	if entries == nil {
		return nil, errors.New("nothing is left")
	}
	result := newTree(entries)
	result.lost = lost
	return result, nil
}

func rooted(name string) string { return path.Clean("/" + name)[1:] }

// near suggests a sibling with a like name.
func (t *tree) near(name, fallback string) string {
	var siblings []string
	for _, e := range t.withPrefix(strings.TrimPrefix(path.Dir(name), ".")) {
		if len(siblings) < 1000 && path.Dir(e.Path) == path.Dir(name) {
			siblings = append(siblings, e.Path)
		}
	}
	return wording.Hint(name, siblings, fallback)
}
