package platform

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"

	"pkgbuild/depend"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// A file of facts has a statement a line, which indented lines continue. These are about the whole file:
//
//	base NAME                  the platform that it is laid over
//	publisher NAME URL
//	absent NAME...             paths, services and packages of the base that this system lacks
//
// These say how the facts that follow are known:
//
//	from TEXT                  where they were read
//	unconfirmed TEXT           why they are believed
//
// These belong to no package:
//
//	shared OWNER GROUP MODE PATH...   directories that many packages deliver; * matches within a name
//	tree OWNER GROUP MODE PATH...     the habit for these directories, and all below them
//	present PATH...                   files and services that every system has
//
// These start a package, or go on with one that was named before:
//
//	package NAME               every system has it installed
//	available NAME             it is in the repository
//
// These add to that package. Accounts may also come before any, if every system has them.
//
//	group NAME:GID...
//	user NAME:UID:GID...
//	dir OWNER GROUP MODE PATH...
//	file PATH...
//	link PATH=TARGET...
//	library DIR SONAME...      each in both widths, with the links that go with it
//	library64 DIR SONAME...    the same, for the 64-bit ones alone
//	service NAME:INSTANCE...
//
// a{b,c} stands for ab and ac. A word with $ISA stands for one for each architecture, with the
// directory of its 64-bit files.

// isa is an architecture. That of ARM has only one width, so it keeps no directory for the wider one.
type isa struct{ arch, dir string }

var isas = []isa{{"i386", "amd64"}, {"sparc", "sparcv9"}, {"aarch64", "."}}

// statement is a line, with what holds where it stands.
type statement struct {
	verb   string
	args   []string
	pkg    string
	origin Origin
}

// parse reads all but the files, links and services, which are many, and are expanded on first use.
// Of other systems than its own, a build asks only about directories.
func parse(name lang.Platform, text string) (*layer, error) {
	l := &layer{name: name, packages: map[string]Package{}, absent: map[string]bool{}}
	var content []statement
	var s statement
	for line := range strings.Lines(strings.ReplaceAll(text, "\n  ", " ")) {
		words := strings.Fields(line)
		if len(words) == 0 || strings.HasPrefix(line, "#") {
			continue
		}
		s.verb = words[0]
		s.args = words[1:]
		if err := s.check(); err != nil {
			return nil, fmt.Errorf("at %.40q: %w", line, err)
		}
		switch s.verb {
		case "from", "unconfirmed":
			s.origin = Origin{Text: strings.Join(s.args, " "), Confirmed: s.verb == "from"}
		case "package", "available":
			s.pkg = s.args[0]
			installed := s.verb == "package" || l.packages[s.pkg].Installed
			l.packages[s.pkg] = Package{FMRI: manifest.FMRI{Name: s.pkg}, Installed: installed}
		case "base":
			l.base = lang.Platform(s.args[0])
		case "publisher":
			l.publishers = append(l.publishers, Publisher{Name: s.args[0], Origin: s.args[1]})
		case "absent":
			l.addAbsent(s)
		case "user", "group":
			if err := l.addAccounts(s); err != nil {
				return nil, fmt.Errorf("at %.40q: %w", line, err)
			}
		case "dir", "shared", "tree":
			l.addDirectories(s)
		default:
			content = append(content, s)
		}
	}
	sortByPath(l.dirs)
	l.paths.blocks = []block{{entries: sync.OnceValue(func() []Entry { return expand(l.dirs, content) })}}
	return l, nil
}

// leastArguments has every verb.
var leastArguments = map[string]int{
	"base": 1, "publisher": 2, "absent": 1, "from": 1, "unconfirmed": 1, "shared": 4, "tree": 4, "present": 1, "package": 1,
	"available": 1, "group": 1, "user": 1, "dir": 4, "file": 1, "link": 1, "library": 2, "library64": 2, "service": 1,
}

func (s statement) check() error {
	least, known := leastArguments[s.verb]
	switch {
	case !known || len(s.args) < least:
		return errors.New("the statement is unknown or incomplete")
	case s.origin.Text == "" && s.verb != "base" && s.verb != "from" && s.verb != "unconfirmed":
		return errors.New("it has no origin")
	case s.pkg == "" && slices.Contains([]string{"dir", "file", "link", "library", "library64", "service"}, s.verb):
		return errors.New("no package has started")
	}
	return nil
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

func (i isa) expand(name string) string {
	if !strings.Contains(name, "$ISA") {
		return name
	}
	return path.Clean(strings.ReplaceAll(name, "$ISA", i.dir))
}

func (l *layer) addAbsent(s statement) {
	for _, name := range expandBraces(s.args) {
		for _, isa := range isas {
			l.absent[isa.expand(name)] = true
		}
	}
}

func (l *layer) addAccounts(s statement) error {
	for _, arg := range s.args {
		name, ids, _ := strings.Cut(arg, ":")
		id, gid, _ := strings.Cut(ids, ":")
		a := Account{Type: manifest.Type(s.verb), Name: name, Package: s.pkg, Origin: s.origin}
		var err error
		a.ID, err = strconv.Atoi(id)
		if err == nil && a.Type == manifest.User {
			a.GID, err = strconv.Atoi(gid)
		}
		if err != nil {
			return err
		}
		l.accounts = append(l.accounts, a)
	}
	return nil
}

func (l *layer) addDirectories(s statement) {
	if s.verb != "dir" {
		s.pkg = ""
	}
	list := newList(s)
	for _, name := range expandBraces(s.args[3:]) {
		list.add(manifest.Dir, name, "")
	}
	for _, kind := range list.kinds {
		kind.Template.Set("owner", s.args[0])
		kind.Template.Set("group", s.args[1])
		kind.Template.Set("mode", s.args[2])
		kind.ByHabit = s.verb == "tree"
	}
	for _, e := range list.entries {
		switch {
		case s.verb == "tree":
			l.trees = append(l.trees, e)
		case strings.Contains(e.Path, "*"):
			l.patterns = append(l.patterns, e)
		default:
			l.dirs = append(l.dirs, e)
		}
	}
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
