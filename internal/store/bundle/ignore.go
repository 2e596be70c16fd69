package bundle

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/manifest"
)

// Ignored is what is part of no tree.
type Ignored struct {
	paths []string // absolute; what a build itself writes
	// EditorFiles also leaves out the files that come and go while someone edits.
	EditorFiles bool
}

func (ignored Ignored) equal(other Ignored) bool {
	return ignored.EditorFiles == other.EditorFiles && slices.Equal(ignored.paths, other.paths)
}

// Ignore returns the given files and folders, whether or not they exist. A symbolic link counts together
// with what it leads to.
func Ignore(paths ...string) Ignored {
	var all Ignored
	for _, path := range paths {
		if abs, err := filepath.Abs(path); err == nil {
			link := filepath.Join(atomicfile.RealPath(filepath.Dir(abs)), filepath.Base(abs))
			all.paths = append(all.paths, slices.Compact([]string{abs, link, atomicfile.RealPath(abs)})...)
		}
	}
	return all
}

// relativeTo returns the ignored paths that are inside root, as they are called from there.
func (ignored Ignored) relativeTo(root string) []string {
	abs, _ := filepath.Abs(root)
	var inside []string
	for _, top := range slices.Compact([]string{abs, atomicfile.RealPath(abs)}) {
		for _, path := range ignored.paths {
			if rel, err := filepath.Rel(top, path); err == nil && filepath.IsLocal(rel) && !slices.Contains(inside, rel) {
				inside = append(inside, rel)
			}
		}
	}
	return inside
}

// Below returns a function that says which paths on disk below root are left out, with all scratch files.
func (ignored Ignored) Below(root string) (skip func(path string) bool) {
	var exact, temporary []string
	for _, rel := range ignored.relativeTo(root) {
		path := filepath.Join(root, rel)
		exact = append(exact, path)
		temporary = append(temporary, filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".tmp"))
	}
	return func(path string) bool {
		for i := range exact {
			if path == exact[i] || strings.HasPrefix(path, temporary[i]) {
				return true
			}
		}
		base := path[strings.LastIndexByte(path, '/')+1:]
		return strings.HasPrefix(base, scratch.Prefix) || ignored.EditorFiles && EditorGlob(base) != ""
	}
}

// Walk is [Walk] without the ignored paths, and without the folders that hold nothing but those, as out
// does for out/repo. It returns the paths on disk of such folders apart.
func (ignored Ignored) Walk(ctx context.Context, root string) (entries []Entry, emptied []string, _ error) {
	entries, err := Walk(ctx, root, ignored.Below(root))
	if err != nil {
		return nil, nil, err
	}
	search := func(path string) (int, bool) {
		return slices.BinarySearchFunc(entries, path, func(e Entry, path string) int { return strings.Compare(e.Path, path) })
	}
	for _, rel := range ignored.relativeTo(root) {
		for dir := filepath.Dir(rel); dir != "."; dir = filepath.Dir(dir) {
			at, found := search(dir)
			first, _ := search(dir + "/")
			hasEntries := first < len(entries) && strings.HasPrefix(entries[first].Path, dir+"/")
			if found && entries[at].Type == manifest.Dir && !hasEntries {
				emptied = append(emptied, entries[at].File.Name)
				entries = slices.Delete(entries, at, at+1)
			}
		}
	}
	return entries, emptied, nil
}
