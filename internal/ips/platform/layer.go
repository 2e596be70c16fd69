package platform

import (
	"cmp"
	"slices"
	"sort"
	"strings"
	"sync/atomic"

	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// layer is what one file says: a built-in one, or a snapshot.
type layer struct {
	name, base lang.Platform // base is "" if there is none
	publishers []Publisher
	packages   map[string]Package
	accounts   []Account
	paths      table
	dirs       []Entry         // the directories among the paths of a built-in layer, which can be had without the rest
	patterns   []Entry         // directories whose path has a *
	trees      []Entry         // directories that stand for all those below them too
	absent     map[string]bool // the paths and packages of the base that this system lacks
}

func (l *layer) isSnapshot() bool { return l.name.IsSnapshot() }

func (l *layer) overBase(name string) (*Facts, error) {
	base, err := Load(string(cmp.Or(l.base, lang.NoPlatform)))
	if err != nil {
		return nil, err
	}
	f := &Facts{Name: name, layers: slices.Concat([]*layer{l}, base.layers)}
	f.accounts = f.mergeAccounts()
	return f, nil
}

// Entry is something that a system has at a path. A service is an entry too, whose path is its FMRI.
type Entry struct {
	Path    string
	Package string // "" if it is in no particular one
	Target  string // of a link
	*Kind
}

// Kind is the rest of an entry, which thousands of them share.
type Kind struct {
	// Template is the action, without its path and target. A built-in file has no owner or mode.
	Template *manifest.Action
	Origin   Origin
	// ByHabit marks a directory that no package is known to deliver, though any that did would do it so.
	ByHabit bool
}

// Origin says how a fact is known.
type Origin struct {
	Text      string `json:"text"`
	Confirmed bool   `json:"confirmed"` // Text names the source; otherwise it says why the fact is believed
}

// Type returns the type of the action that delivers the entry, which is set for a service.
func (e Entry) Type() manifest.Type { return e.Template.Type }

// Action returns the entry as a new action.
func (e Entry) Action() *manifest.Action {
	a := e.Template.Clone()
	if a.Type == manifest.Set {
		a.Set("value", e.Path)
		return a
	}
	a.Set("path", e.Path)
	if e.Target != "" {
		a.Set("target", e.Target)
	}
	return a
}

// table is entries in the order of their paths. It is cut into blocks, so that a build which asks about
// a few paths of a large snapshot need unpack only a few. The entries of one path are in one block.
type table struct {
	blocks []block
	damage atomic.Pointer[error]
}

type block struct {
	first   string // the path of its first entry
	entries func() []Entry
}

// from returns the first entry whose path does not sort before name, followed by the rest of its block.
func (t *table) from(name string) []Entry {
	after := sort.Search(len(t.blocks), func(i int) bool { return t.blocks[i].first > name })
	if after > 0 {
		entries := t.blocks[after-1].entries()
		if i := firstFrom(entries, name); i < len(entries) {
			return entries[i:]
		}
	}
	if after < len(t.blocks) {
		return t.blocks[after].entries()
	}
	return nil
}

func (t *table) at(name string) []Entry { return entriesAt(t.from(name), name) }

// entriesAt returns the entries that have the given path. All of them must be sorted by path.
func entriesAt(entries []Entry, name string) []Entry {
	start := firstFrom(entries, name)
	end := start
	for end < len(entries) && entries[end].Path == name {
		end++
	}
	return entries[start:end:end]
}

func firstFrom(entries []Entry, name string) int {
	return sort.Search(len(entries), func(i int) bool { return entries[i].Path >= name })
}

func sortByPath(entries []Entry) {
	slices.SortStableFunc(entries, func(a, b Entry) int { return strings.Compare(a.Path, b.Path) })
}
