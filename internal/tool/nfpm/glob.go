package nfpm

import (
	"cmp"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// splitGlob returns the folder in which a glob starts, and the rest of it, which is "" if it takes everything.
func splitGlob(glob text) (folder, pattern text) {
	slash := strings.LastIndex(string(glob[:strings.IndexAny(string(glob), globCharacters)]), "/")
	folder = text(path.Clean(string(glob[:slash+1])))
	pattern = glob[slash+1:]
	if pattern == "*" || pattern == "**" || pattern == "**/*" {
		return folder, ""
	}
	return folder, pattern
}

// matches returns the files of an entry that are on disk now, relative to its source. As for nfpm, a
// folder that matches stands for its contents.
func (c *converter) matches(e *entry) (names []string) {
	root := c.onDisk(e.source) + "/" // which follows a link to the folder
	glob := path.Join(c.sample(e.pattern), "**")
	visited := 0
	// A folder that cannot be read is for the build to report.
	_ = filepath.WalkDir(root, func(name string, d fs.DirEntry, _ error) error {
		visited++
		relative, _ := filepath.Rel(root, name)
		switch {
		case visited > maxVisited:
			return fs.SkipAll
		case d == nil || relative == ".":
		case d.IsDir() && !mayLeadTo(glob, relative):
			return fs.SkipDir
		case !d.IsDir() && doublestar.MatchUnvalidated(glob, relative):
			names = append(names, relative)
		}
		return nil
	})
	return names
}

// mayLeadTo reports whether a folder may have a match of a glob below it. It spares a glob such as *.md the
// walk through a whole checkout.
func mayLeadTo(glob, folder string) bool {
	parts := strings.Split(glob, "/")
	depth := min(len(parts), 1+strings.Count(folder, "/"))
	start := path.Join(parts[:depth]...)
	return strings.Contains(start, "**") || strings.Contains(start, "{") || doublestar.MatchUnvalidated(start, folder)
}

// maxVisited bounds the search for units and Linux's files below one folder.
const maxVisited = 200_000

// flattens reports whether an entry's files lose folders that they have below its source. That is so if the
// destination ends in a slash, and nfpm also drops the folders that all matches of a glob share.
func (c *converter) flattens(e *entry, intoFolder bool) bool {
	matches := c.matches(e)
	if len(matches) == 0 {
		return strings.Contains(string(e.pattern), "/") && (intoFolder || !strings.Contains(string(e.pattern), "**"))
	}
	elsewhere := func(dir string) bool {
		return slices.ContainsFunc(matches, func(name string) bool { return path.Dir(name) != dir })
	}
	return elsewhere(".") && (intoFolder || e.pattern != "" && !elsewhere(path.Dir(matches[0])))
}

// filterFiles takes units, and files that only Linux has a use for, out of an entry with many files. It reports
// whether anything is left.
func (c *converter) filterFiles(e *entry) bool {
	folder := c.sample(e.destination)
	matches := c.matches(e)
	if len(matches) == 0 {
		// What it will match is not known, so its folder has to tell.
		return !c.divert(e, path.Join(folder, path.Base(c.sample(cmp.Or(e.pattern, "*")))), c.onDisk(e.source))
	}
	for _, relative := range matches {
		name := path.Join(folder, relative)
		if e.flatten {
			name = path.Join(folder, path.Base(relative))
		}
		if c.divert(e, name, filepath.Join(c.onDisk(e.source), relative)) {
			e.excluded = append(e.excluded, name)
		}
	}
	return len(e.excluded) < len(matches)
}
