package nfpm

import (
	"path"
	"path/filepath"
	"slices"

	"github.com/bmatcuk/doublestar/v4"

	"pkgbuild/internal/format/hcltext"
)

// preserveValue keeps an administrator's changes in place, as dpkg and rpm's noreplace do.
const preserveValue = `"renamenew"`

// diskPath returns the expression by which the recipe names a path of the configuration.
func (c *converter) diskPath(name text) string { return c.quote(c.fromRecipe(name)) }

func (c *converter) fromRecipe(name text) text {
	if filepath.IsAbs(c.sample(name)) {
		return name
	}
	return text(path.Join(hcltext.Relative(c.Dir, c.root), string(name)))
}

func (c *converter) writeEntry(body *hcltext.Body, e *entry) {
	switch {
	case e.kind == manyFiles && e.flatten:
		c.writeFlattened(body, e)
	case e.kind == manyFiles:
		c.writeFiles(body, e)
	default:
		c.writeAction(body, e)
	}
}

func (c *converter) writeAction(body *hcltext.Body, e *entry) {
	var block hcltext.Body
	if !e.destination.isLiteral() {
		block.Set("path", c.quote(e.destination))
	}
	kind := "file"
	switch e.kind {
	case symlink:
		kind = "link"
		block.Set("target", c.quote(e.source))
	case directory:
		kind = "dir"
		c.writeOwnership(&block, e)
	case ghost:
		block.Set("content", `""`)
		c.writeOwnership(&block, e)
		block.Set("preserve", `"abandon"`) // which pkg neither installs nor checks
	default:
		block.Set("source", c.diskPath(e.source))
		c.writeFileAttributes(&block, e)
	}
	body.Block(kind+" "+hcltext.Quote(c.sample(e.destination)), &block)
}

func (c *converter) writeOwnership(block *hcltext.Body, e *entry) {
	if e.owner != "" && e.owner != "root" {
		block.Set("owner", c.quote(e.owner))
	}
	if e.group != "" {
		block.Set("group", c.quote(e.group))
	}
	if e.mode != "" {
		block.Set("mode", hcltext.Quote(e.mode))
	}
}

func (c *converter) writeFileAttributes(block *hcltext.Body, e *entry) {
	c.writeOwnership(block, e)
	if e.preserve {
		block.Set("preserve", preserveValue)
	}
	if e.timestamp != "" {
		block.Set("timestamp", hcltext.Quote(e.timestamp))
	}
	writeFacet(block, e)
}

func writeFacet(block *hcltext.Body, e *entry) {
	if e.facet != "" {
		block.Set("attributes", hcltext.Map(hcltext.Quote(e.facet)+" = true"))
	}
}

// includeGlob returns the glob that matches the files of an entry, by their paths in the package.
func (c *converter) includeGlob(e *entry) text {
	glob := path.Join(hcltext.EscapeGlob(string(e.destination)), string(e.pattern))
	inFolder := func(name string) bool { return !doublestar.MatchUnvalidated(c.sample(e.pattern), name) }
	if e.pattern == "" || slices.ContainsFunc(c.matches(e), inFolder) {
		glob = path.Join(glob, "**")
	}
	return text(glob)
}

func (c *converter) writeFiles(body *hcltext.Body, e *entry) {
	var block hcltext.Body
	block.Set("from", c.diskPath(e.source))
	if e.destination != "" {
		block.Set("to", c.quote(e.destination))
	}
	if e.pattern != "" {
		block.Set("include", c.quote(c.includeGlob(e)))
	}
	if e.excluded != nil {
		block.Set("exclude", hcltext.List(c.exclusions(e)...))
	}
	c.writeOwnership(&block, e)
	writeFacet(&block, e)
	body.Block("files", &block)

	// These are for the files alone, and a files block would give them to the folders too.
	var forFiles []string
	if e.preserve {
		forFiles = append(forFiles, "preserve = "+preserveValue)
	}
	if e.timestamp != "" {
		forFiles = append(forFiles, "timestamp = "+hcltext.Quote(e.timestamp))
	}
	if forFiles != nil {
		var transform hcltext.Body
		transform.Set("actions", `"file"`)
		transform.Set("paths", c.quote(c.includeGlob(e)))
		transform.Set("default", hcltext.Map(forFiles...))
		body.Block("transform", &transform)
	}
}

// exclusions returns the globs for what an entry leaves out, with the folders that would then be empty.
func (c *converter) exclusions(e *entry) []string {
	folder := c.sample(e.destination)
	needed := map[string]bool{".": true, folder: true}
	for _, relative := range c.matches(e) {
		if name := path.Join(folder, relative); !slices.Contains(e.excluded, name) {
			for dir := path.Dir(name); !needed[dir]; dir = path.Dir(dir) {
				needed[dir] = true
			}
		}
	}
	var globs []string
	for _, name := range e.excluded {
		glob := hcltext.EscapeGlob(name)
		for dir := path.Dir(name); !needed[dir]; dir = path.Dir(dir) {
			glob = hcltext.EscapeGlob(dir) + "/**"
		}
		globs = append(globs, hcltext.Quote(glob))
	}
	return slices.Compact(globs)
}

// writeFlattened makes a file block for each match, since a files block keeps the folders.
func (c *converter) writeFlattened(body *hcltext.Body, e *entry) {
	each := c.embed(expression{hcl: "file.value"})
	base := c.embed(expression{hcl: "basename(file.value)"})
	pattern := c.includeGlob(&entry{source: e.source, pattern: e.pattern})
	matches := "fileset(" + c.diskPath(e.source) + ", " + c.quote(pattern) + ")"
	if e.excluded != nil {
		var names []string
		for _, name := range e.excluded {
			names = append(names, hcltext.Quote(path.Base(name)))
		}
		matches = "[for name in " + matches + " : name if !contains(" + hcltext.List(names...) + ", basename(name))]"
	}
	var dynamic, content hcltext.Body
	dynamic.Set("for_each", matches)
	dynamic.Set("labels", hcltext.List(c.quote(text(path.Join(string(e.destination), string(base))))))
	content.Set("source", c.quote(c.fromRecipe(e.source)+"/"+each))
	c.writeFileAttributes(&content, e)
	dynamic.Block("content", &content)
	body.Block(`dynamic "file"`, &dynamic)
}
