package assemble

import (
	"pkgbuild/internal/store/bundle"
	"pkgbuild/manifest"
)

// The bits of a mode that the defaults would change in a way that matters.
const (
	groupRead, otherRead   = 0o040, 0o004
	setUID, setGID, sticky = 0o4000, 0o2000, 0o1000
)

// modeCensus counts the bits of a tree's files and directories. What most of them have or lack comes from
// the builder's umask, or from a set-group-id directory above them, and says nothing of one entry.
type modeCensus struct {
	entries, dirs          int
	groupReads, otherReads int
	setGIDDirs             int
}

func takeCensus(entries []*bundle.Entry) modeCensus {
	var c modeCensus
	for _, e := range entries {
		if e.Type != manifest.File && e.Type != manifest.Dir {
			continue
		}
		c.entries++
		if e.Mode&groupRead != 0 {
			c.groupReads++
		}
		if e.Mode&otherRead != 0 {
			c.otherReads++
		}
		if e.Type == manifest.Dir {
			c.dirs++
			if e.Mode&setGID != 0 {
				c.setGIDDirs++
			}
		}
	}
	return c
}

// isUnusual reports whether someone must have chosen the entry's mode.
func (c modeCensus) isUnusual(e *bundle.Entry) bool {
	mostOthers := func(have int) bool { return have > 0 && 2*have >= c.entries-1 }
	switch {
	case e.Path == "" || e.Type != manifest.File && e.Type != manifest.Dir:
		return false
	case e.Mode&(setUID|sticky) != 0:
		return true
	case e.Mode&setGID != 0 && (e.Type == manifest.File || 2*c.setGIDDirs <= c.dirs):
		return true
	}
	return e.Mode&groupRead == 0 && mostOthers(c.groupReads) || e.Mode&otherRead == 0 && mostOthers(c.otherReads)
}
