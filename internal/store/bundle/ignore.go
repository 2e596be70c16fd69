package bundle

import (
	"path/filepath"
	"strings"

	"pkgbuild/internal/base/scratch"
)

// Ignored is what a build itself writes, which is part of no tree. The paths are absolute.
type Ignored []string

// Ignore returns the given files and folders, whether or not they exist.
func Ignore(paths ...string) Ignored {
	var all Ignored
	for _, path := range paths {
		if abs, err := filepath.Abs(path); err == nil {
			all = append(all, abs)
		}
	}
	return all
}

// Below returns the function that makes [Walk] leave them out of root, with all scratch files.
func (ignored Ignored) Below(root string) (skip func(path string) bool) {
	abs, _ := filepath.Abs(root)
	var exact, temporary []string
	for _, path := range ignored {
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
		return strings.HasPrefix(path[strings.LastIndexByte(path, '/')+1:], scratch.Prefix)
	}
}
