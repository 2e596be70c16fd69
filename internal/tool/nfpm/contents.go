package nfpm

import (
	"cmp"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"pkgbuild/manifest"
)

// entryKind says which block an entry becomes.
type entryKind int

const (
	oneFile entryKind = iota
	manyFiles
	directory
	symlink
	ghost // a file that the package owns and does not install
)

// entry is an item of contents, or one of GoReleaser's binaries.
type entry struct {
	setting     setting
	kind        entryKind
	source      text // on disk; for a link, its target
	destination text // clean, and without a leading slash

	// For manyFiles, source and destination are folders.
	pattern  text     // a glob below source; "" for all
	flatten  bool     // the files lose their folders
	excluded []string // paths in the package

	owner, group    text
	mode, timestamp string
	facet           string
	preserve        bool
	isLicense       bool
}

func (c *converter) readContents() {
	contents := c.overridable("contents").items()
	// What two formats deliver at one path is taken from the first.
	rank := func(item setting) int { return slices.Index(c.formats, item.get("packager").String()) }
	slices.SortStableFunc(contents, func(a, b setting) int { return cmp.Compare(max(0, rank(a)), max(0, rank(b))) })
	for _, item := range contents {
		if packager := item.get("packager").String(); packager != "" && rank(item) < 0 {
			item.dismiss()
			c.note(item, "If illumos needs it too, add a block for it.", "%s is left out, as it is only for %s", item.get("dst"), packager)
			continue
		}
		c.readEntry(item)
	}
	c.readOldContents()
	if s := c.config.get("templated_contents"); s.isSet() {
		s.dismiss()
		c.note(s, `Write a file block for each, with content = templatefile("FILE", { ... }).`, "templated_contents is left out")
	}
}

// readOldContents reads the settings that nfpm had before contents.
func (c *converter) readOldContents() {
	for _, key := range []string{"files", "config_files"} {
		all := c.overridable(key)
		all.dismiss()
		for _, s := range all.fields() {
			c.addFiles(&entry{setting: s, preserve: key == "config_files"}, literal(s.key), c.expand(s), false)
		}
	}
	links := c.overridable("symlinks")
	links.dismiss()
	for _, s := range links.fields() {
		c.add(&entry{setting: s, kind: symlink, source: c.expand(s), destination: literal(s.key)})
	}
	for _, s := range c.overridable("empty_folders").items() {
		c.add(&entry{setting: s, kind: directory, destination: c.expand(s)})
	}
}

func (c *converter) readEntry(item setting) {
	e := &entry{setting: item}
	source := c.expandPath(item, item.get("src"))
	destination := c.expandPath(item, item.get("dst"))
	kind := item.get("type")
	words := strings.Split(kind.String(), "|")
	c.readFileInfo(e, item.get("file_info"))
	switch {
	case destination == "":
		item.errorf("Add dst, the path in the package.", "the entry has no dst")
		return
	case source == "" && words[0] != "dir" && words[0] != "ghost":
		item.errorf("Add src, or a type that needs none: dir or ghost.", "the entry has no src")
		return
	}
	switch words[0] {
	case "dir":
		e.kind = directory
	case "ghost":
		e.kind = ghost
	case "symlink":
		e.kind = symlink
		e.source = source
	case "config":
		e.preserve = true
	case "doc", "readme":
		e.facet = "facet.doc"
	case "license", "licence":
		e.isLicense = true
	case "", "file", "tree":
	default:
		kind.errorf("nfpm has config, config|noreplace, config|missingok, tree, dir, symlink, ghost, doc, readme and license.", "unknown type %q", kind)
		return
	}
	if e.kind == oneFile {
		c.addFiles(e, source, destination, slices.Contains(words, "tree"))
		return
	}
	e.destination = destination
	c.add(e)
}

func (c *converter) readFileInfo(e *entry, info setting) {
	e.owner = c.account(info.get("owner"))
	e.group = c.account(info.get("group"))
	e.mode = c.mode(info.get("mode"))
	if language := info.get("lang").String(); language != "" {
		e.facet = "facet.locale." + language
	}
	for _, s := range info.fields() {
		// Any other mtime, such as a template for the commit's date, stays unread and so is noted.
		if s.key != "mtime" {
			continue
		}
		if t, err := time.Parse(time.RFC3339, s.String()); err == nil {
			s.dismiss()
			e.timestamp = t.UTC().Format(manifest.TimestampLayout)
		}
	}
}

func (c *converter) account(s setting) text {
	name := c.expand(s)
	id, err := strconv.Atoi(string(name))
	switch {
	case err != nil:
		return name
	case id == 0:
		return "root"
	}
	c.note(s, "IPS knows accounts by their names. Write one in the recipe.", "the %s %d is left out", s.key, id)
	return ""
}

// mode returns a mode as a recipe writes it, or "".
func (c *converter) mode(s setting) string {
	written := s.String()
	if written == "" {
		return ""
	}
	mode, err := strconv.ParseUint(written, 0, 32)
	octal, octalErr := strconv.ParseUint(written, 8, 32)
	// As a decimal number, 644 would be the odd mode 01204, so its author has forgotten the leading 0.
	if octalErr == nil && written[0] != '0' && mode > 0o777 {
		c.note(s, "Write it with a leading 0 for nfpm too.", "the mode %s is taken as octal, although nfpm reads it as decimal", written)
		mode = octal
	}
	if err != nil || mode > 0o7777 {
		s.errorf("Write it in octal, such as 0644.", "%q is not a mode", written)
	}
	if mode == 0 {
		return "" // which nfpm takes for unset
	}
	return fmt.Sprintf("%04o", mode)
}

const globCharacters = "*?[{"

// addFiles adds an entry whose source is a file, a folder or a glob, by nfpm's rules for each.
func (c *converter) addFiles(e *entry, source, destination text, isTree bool) {
	intoFolder := strings.HasSuffix(string(destination), "/")
	info, err := os.Lstat(c.onDisk(source))
	isGlob := strings.ContainsAny(string(source), globCharacters) && !c.config.get("disable_globbing").isTrue() && err != nil
	isFolder := isTree || strings.HasSuffix(string(source), "/") || err == nil && info.IsDir()
	e.source = text(path.Clean(string(source)))
	e.destination = destination
	switch {
	case isGlob:
		e.kind = manyFiles
		e.source, e.pattern = splitGlob(e.source)
		e.flatten = !isTree && c.flattens(e, intoFolder)
	case isFolder:
		e.kind = manyFiles
		e.flatten = !isTree && c.flattens(e, intoFolder)
	case intoFolder:
		e.destination += c.baseName(e.source)
	}
	if target, err := os.Readlink(c.onDisk(source)); err == nil && e.kind == oneFile {
		e.kind = symlink
		e.source = text(target)
	}
	c.add(e)
}

// baseName returns the last part of a path, which may be known only when the recipe is built.
func (c *converter) baseName(name text) text {
	base := text(path.Base(string(name)))
	if base.isLiteral() || base != name {
		return base
	}
	return c.embed(expression{"basename(" + c.quote(name) + ")", path.Base(c.sample(name))})
}

// onDisk returns where a path of the configuration is now, with the variables' defaults.
func (c *converter) onDisk(name text) string {
	sample := c.sample(name)
	if filepath.IsAbs(sample) {
		return sample
	}
	return filepath.Join(c.root, sample)
}

// add keeps an entry, unless illumos has no use for it.
func (c *converter) add(e *entry) {
	e.destination = c.relocate(e.setting, text(path.Clean("/" + string(e.destination))[1:]))
	if e.kind == manyFiles {
		if c.filterFiles(e) {
			c.entries = append(c.entries, e)
		}
		return
	}
	name := c.sample(e.destination)
	isTaken := slices.ContainsFunc(c.entries, func(other *entry) bool { return other.kind != manyFiles && other.destination == e.destination })
	switch {
	case name == "" && e.kind == directory:
	case name == "":
		e.setting.errorf("Give the path of the file itself.", "the entry would replace the root directory")
	case c.divert(e, name, c.onDisk(e.source)):
		e.setting.dismiss()
	case isTaken:
		c.note(e.setting, "The recipe has the first.", "a second entry for /%s is left out", name)
	default:
		c.entries = append(c.entries, e)
	}
}
