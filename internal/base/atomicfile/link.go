package atomicfile

import (
	"os"
	"path/filepath"
)

// maxLinks is as many symbolic links as Linux follows.
const maxLinks = 40

// FollowLinks returns the name that writing to path would create or change: path itself, unless it is a
// symbolic link. Unlike [filepath.EvalSymlinks] it also follows a link to a name that is still free.
func FollowLinks(path string) string {
	for range maxLinks {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if filepath.IsAbs(target) {
			path = target
			continue
		}
		// A .. in the target counts from where the link really is.
		dir, err := filepath.EvalSymlinks(filepath.Dir(path))
		if err != nil {
			break
		}
		path = filepath.Join(dir, target)
	}
	return path
}

// RealPath returns an absolute path without symbolic links, for a file that need not exist yet.
func RealPath(path string) string {
	path = FollowLinks(path)
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	for dir, below := path, ""; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if resolved, err := filepath.EvalSymlinks(dir); err == nil {
			return filepath.Join(resolved, below)
		}
		below = filepath.Join(filepath.Base(dir), below)
	}
	return path
}
