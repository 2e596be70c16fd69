package bundle

import (
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/internal/base/scratch"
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

// Ignore returns the given files and folders, whether or not they exist.
func Ignore(paths ...string) Ignored {
	var all Ignored
	for _, path := range paths {
		if abs, err := filepath.Abs(path); err == nil {
			all.paths = append(all.paths, abs)
		}
	}
	return all
}

// Below returns the function that makes [Walk] leave them out of root, with all scratch files.
func (ignored Ignored) Below(root string) (skip func(path string) bool) {
	abs, _ := filepath.Abs(root)
	var exact, temporary []string
	for _, path := range ignored.paths {
		if rel, err := filepath.Rel(abs, path); err == nil && filepath.IsLocal(rel) {
			path = filepath.Join(root, rel)
			exact = append(exact, path)
			temporary = append(temporary, filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".tmp"))
		}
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
