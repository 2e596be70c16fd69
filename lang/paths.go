package lang

import (
	"path"
	"path/filepath"
	"strings"

	"pkgbuild/lang/internal/eval"
)

// diskPath resolves a path against the folder of the file that names it, which may be that of a defaults block.
func (b *block) diskPath(str locatedString) Path {
	if str.text == "" {
		b.errorf(str.at, `Write "." for the recipe's own folder.`, "the path is empty")
	}
	return Path{Name: b.l.Path(filepath.Dir(str.at.Filename), str.text), Position: b.l.Position(str.at)}
}

func (b *block) path(name string) *Path {
	str, ok := b.stringAttr(name)
	if !ok {
		return nil
	}
	return new(b.diskPath(str))
}

func (b *block) paths(name string) (paths []Path) {
	for _, str := range b.stringList(name) {
		paths = append(paths, b.diskPath(str))
	}
	return paths
}

// location returns a URL as it is written, and resolves anything else as a path on disk.
func (b *block) location(str locatedString) string {
	if strings.Contains(str.text, "://") {
		return str.text
	}
	return b.diskPath(str).Name
}

// packagePath cleans a path or a glob within a package. The root is "".
func (b *block) packagePath(str locatedString) string {
	clean := path.Clean(strings.TrimLeft(str.text, "/"))
	if clean == ".." || strings.HasPrefix(clean, "../") {
		b.errorf(str.at, "Write it from the root of the system, as in usr/bin/hello.", "the path %q leads out of the package", str.text)
	}
	if clean == "." {
		return ""
	}
	return clean
}

func (b *block) globs(strs []locatedString) (globs []Glob) {
	for _, str := range strs {
		pattern := b.packagePath(str)
		if err := eval.CheckGlob(pattern); err != nil {
			b.errorf(str.at, `Globs have *, **, ?, [a-z] and {a,b}. Write \\ before such a character to take it literally.`,
				"the glob %q is not valid: %v", str.text, err)
		} else if pattern == "" {
			b.errorf(str.at, `Write "**" for everything.`, "the glob %q matches no path", str.text)
		} else {
			globs = append(globs, Glob{Pattern: pattern, Position: b.l.Position(str.at)})
		}
	}
	return globs
}

// nameGlob drops the scheme, which people copy from FMRIs.
func nameGlob(str locatedString) string {
	return strings.TrimPrefix(strings.TrimPrefix(str.text, "pkg:"), "/")
}

func nameGlobs(strs []locatedString) (globs []string) {
	for _, str := range strs {
		globs = append(globs, nameGlob(str))
	}
	return globs
}
