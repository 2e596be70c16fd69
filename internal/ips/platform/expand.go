package platform

import (
	"path"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/manifest"
)

// isa is an architecture, with the directory of its 64-bit files. ARM has only those, so its directory is ".".
type isa struct{ arch, dir string }

var isas = []isa{{"i386", "amd64"}, {"sparc", "sparcv9"}, {"aarch64", "."}}

func (i isa) expand(name string) string {
	if !strings.Contains(name, "$ISA") {
		return name
	}
	return path.Clean(strings.ReplaceAll(name, "$ISA", i.dir))
}

func expandBraces(words []string) []string {
	var out []string
	for _, word := range words {
		out = appendExpanded(out, word)
	}
	return out
}

func appendExpanded(out []string, word string) []string {
	before, rest, opened := strings.Cut(word, "{")
	choices, after, closed := strings.Cut(rest, "}")
	if !opened || !closed {
		return append(out, word)
	}
	for choice := range strings.SplitSeq(choices, ",") {
		out = appendExpanded(out, before+choice+after)
	}
	return out
}

// expand returns the directories together with the entries of the statements. Of those that say the
// same for one architecture, the first stays.
func expand(dirs []Entry, content []statement) []Entry {
	entries := slices.Clone(dirs)
	for _, s := range content {
		entries = append(entries, s.entries()...)
	}
	sortByPath(entries)
	var distinct []Entry
	start := 0 // of the entries with the current path
	for _, e := range entries {
		if start < len(distinct) && distinct[start].Path != e.Path {
			start = len(distinct)
		}
		repeats := func(other Entry) bool {
			return other.Package == e.Package && other.Template.Get(ArchVariant) == e.Template.Get(ArchVariant)
		}
		if !slices.ContainsFunc(distinct[start:], repeats) {
			distinct = append(distinct, e)
		}
	}
	return distinct
}

// entries returns the files, links and services that a statement stands for.
func (s statement) entries() []Entry {
	if s.verb == "present" {
		s.pkg = ""
	}
	list := newList(s)
	args := expandBraces(s.args)
	switch s.verb {
	case "library":
		list.addLibraries(args[0], args[1:])
		list.addLibraries(args[0]+"/$ISA", args[1:])
	case "library64":
		list.addLibraries(args[0]+"/$ISA", args[1:])
	case "link":
		for _, arg := range args {
			name, target, _ := strings.Cut(arg, "=")
			list.add(manifest.Link, name, target)
		}
	case "service":
		for _, instance := range args {
			service, _, _ := strings.Cut(instance, ":")
			list.add(manifest.Set, servicePrefix+service, "")
			list.add(manifest.Set, servicePrefix+instance, "")
		}
	default:
		for _, name := range args {
			if strings.HasPrefix(name, servicePrefix) {
				list.add(manifest.Set, name, "")
			} else {
				list.add(manifest.File, name, "")
			}
		}
	}
	return list.entries
}

// list gathers the entries of one statement.
type list struct {
	statement
	entries []Entry
	kinds   map[shape]*Kind
}

// shape is what tells the kinds of one statement apart.
type shape struct {
	action     manifest.Type
	arch, bits string
}

func newList(s statement) *list { return &list{statement: s, kinds: map[shape]*Kind{}} }

// addLibraries adds each file, and a link without the version to the first of its name. What is in
// lib has links in usr/lib too.
func (l *list) addLibraries(dir string, sonames []string) {
	linked := map[string]bool{}
	for _, soname := range sonames {
		l.add(manifest.File, dir+"/"+soname, "")
		names := []string{soname}
		if plain := strings.TrimSuffix(soname, path.Ext(soname)); !linked[plain] {
			linked[plain] = true
			names = append(names, plain)
			l.add(manifest.Link, dir+"/"+plain, soname)
		}
		if dir == "lib" || strings.HasPrefix(dir, "lib/") {
			for _, name := range names {
				l.add(manifest.Link, "usr/"+dir+"/"+name, strings.Repeat("../", 2+strings.Count(dir, "/"))+dir+"/"+soname)
			}
		}
	}
}

// add adds an entry for each architecture in which it differs. The width of a shared object follows
// from its directory.
func (l *list) add(t manifest.Type, name, target string) {
	wide := strings.Contains(name, "$ISA")
	object := t == manifest.File && strings.Contains(path.Base(name)+".", ".so.")
	if !wide && !object && !strings.Contains(target, "$ISA") {
		l.addFor(shape{action: t}, name, target)
		return
	}
	for _, isa := range isas {
		s := shape{action: t, arch: isa.arch}
		if object {
			s.bits = "32"
			if wide || isa.dir == "." || strings.Contains(name, "/"+isa.dir+"/") {
				s.bits = "64"
			}
		}
		if isa.dir != "." || !wide || object {
			l.addFor(s, isa.expand(name), isa.expand(target))
		}
	}
}

func (l *list) addFor(s shape, name, target string) {
	if l.kinds[s] == nil {
		template := manifest.NewAction(s.action)
		if s.action == manifest.Set {
			template.Set("name", depend.ServicesAttribute)
		}
		if s.arch != "" {
			template.Set(ArchVariant, s.arch)
		}
		if s.bits != "" {
			template.Set("elfarch", s.arch)
			template.Set("elfbits", s.bits)
		}
		l.kinds[s] = &Kind{Template: template, Origin: l.origin}
	}
	l.entries = append(l.entries, Entry{Path: name, Package: l.pkg, Target: target, Kind: l.kinds[s]})
}
