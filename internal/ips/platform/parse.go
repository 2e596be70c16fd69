package platform

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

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

// leastArguments says how many arguments each verb needs. A verb that it lacks is unknown.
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
