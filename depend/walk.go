package depend

import (
	"fmt"
	"iter"
	"math"
	"path"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

const (
	maxLinkDepth = 64      // links on the way to one file; illumos follows 20
	maxWalkSteps = 100_000 // paths tried for one need, since a path can have several links
	maxBaseLink  = 1024    // no system has a link with a longer path
)

// BaseRank is the rank of packages that stand for the base system. They are the last resort.
const BaseRank = math.MaxInt

// Package is a package that can meet needs.
type Package struct {
	FMRI     manifest.FMRI
	Manifest *manifest.Manifest
	// Files is the paths of further files, which have no variant tags. A whole distribution takes
	// far less memory in this form.
	Files []string
	// Facts, if set, returns those of a file whose content is at hand, or nil. It may be slow.
	Facts func(file *manifest.Action) *Facts
	// Rank orders packages: the files of one rank are sought before any of a higher one.
	Rank int
}

// Route is one way in which a need is met.
type Route struct {
	Links    []Hop
	Path     string // of the file, or the FMRI of a service
	Provider *Package
	Action   *manifest.Action // that delivers it; nil for one of the provider's Files
}

// Hop is a link on a route.
type Hop struct {
	Package *Package
	Link    *manifest.Action
	Walked  string // the path to which it was applied
}

type member struct {
	*Package
	variants manifest.Variants
}

type delivery struct {
	owner  *member
	action *manifest.Action
	next   int32 // the one before it at the same path, or 0
}

// index finds what is delivered at a path. A distribution has a million paths, nearly all with one
// action, so they are chained in one slice.
type index struct {
	deliveries   []delivery // the first is unused
	files, links map[string]int32
	longestLink  int // a prefix longer than the longest link path cannot be a link
}

func newIndex(members []*member, dialect Dialect) *index {
	size := 1
	for _, m := range members {
		size += len(m.Manifest.Actions) + len(m.Files)
	}
	x := &index{deliveries: make([]delivery, 1, size), files: make(map[string]int32, size), links: map[string]int32{}}
	for _, m := range members {
		for _, name := range m.Files {
			x.add(x.files, cleanPath(name), m, nil)
		}
		for _, a := range m.Manifest.Actions {
			switch {
			case a.Type == manifest.File:
				x.add(x.files, cleanPath(a.Key()), m, a)
			case a.Type == manifest.Link || a.Type == manifest.Hardlink:
				x.add(x.links, cleanPath(a.Key()), m, a)
				x.longestLink = max(x.longestLink, len(a.Key()))
			case a.Type == manifest.Set && dialect == Recipe && a.Key() == ServicesAttribute:
				for _, fmri := range a.Values("value") {
					x.add(x.files, canonicalService(fmri), m, a)
				}
			}
		}
	}
	return x
}

func (x *index) add(table map[string]int32, name string, owner *member, a *manifest.Action) {
	x.deliveries = append(x.deliveries, delivery{owner, a, table[name]})
	table[name] = int32(len(x.deliveries) - 1)
}

func cleanPath(name string) string { return strings.TrimLeft(path.Clean(name), "/") }

// walker follows candidates to files under one combination of variants.
type walker struct {
	*index
	base    Base // may be nil
	space   *space
	under   manifest.Combination
	dialect Dialect
	among   func(*Package) bool // whose files and links exist; nil for all

	accepts  func(*Package) bool // whose files count
	object   *ELF                // whose library is sought, or nil
	rejected []Rejection
	hops     []Hop
	steps    int
	routes   []Route
}

func (w *walker) present(d delivery) bool {
	if w.among != nil && !w.among(d.owner.Package) {
		return false
	}
	present := true
	for name, values := range d.owner.variants {
		present = w.space.allows(w.under, name, values...) && present
	}
	return (d.action == nil || w.space.allowsTags(w.under, d.action.Tags())) && present
}

// delivered yields the links at a path, or else the files.
func (w *walker) delivered(name string, links bool) iter.Seq[delivery] {
	return func(yield func(delivery) bool) {
		table := w.files
		if links {
			table = w.links
		}
		for i := table[name]; i != 0; i = w.deliveries[i].next {
			if !yield(w.deliveries[i]) {
				return
			}
		}
		if w.base == nil {
			return
		}
		for _, d := range w.base.At(name) {
			isLink := d.Action.Type == manifest.Link || d.Action.Type == manifest.Hardlink
			if isLink == links && !yield(delivery{owner: &member{d.Package, w.base.Variants()}, action: d.Action}) {
				return
			}
		}
	}
}

// find returns the routes from the candidates to the files that accepts allows.
func (w *walker) find(candidates []string, accepts func(*Package) bool) ([]Route, error) {
	w.accepts = accepts
	w.hops = w.hops[:0]
	w.steps = 0
	w.routes = nil
	for _, candidate := range candidates {
		if err := w.walk(cleanPath(candidate)); err != nil {
			return nil, err
		}
	}
	return w.routes, nil
}

func (w *walker) walk(name string) error {
	w.steps++
	if w.steps > maxWalkSteps {
		return fmt.Errorf("the links on the way branch into more than %d paths", maxWalkSteps)
	}
	before := len(w.routes)
	for d := range w.delivered(name, false) {
		if !w.accepts(d.owner.Package) || !w.present(d) {
			continue
		}
		route := Route{Links: slices.Clone(w.hops), Path: name, Provider: d.owner.Package, Action: d.action}
		if reason := unfit(w.object, d.action); reason != "" {
			w.rejected = append(w.rejected, Rejection{route, reason})
		} else {
			w.routes = append(w.routes, route)
		}
	}
	if len(w.routes) > before {
		return nil
	}
	links, rest := w.firstLinks(name)
	if len(links) > 0 && (len(w.hops) == maxLinkDepth || slices.ContainsFunc(w.hops, func(h Hop) bool { return h.Walked == name })) {
		return w.loop()
	}
	for _, d := range links {
		w.hops = append(w.hops, Hop{Package: d.owner.Package, Link: d.action, Walked: name})
		if err := w.walk(cleanPath(linkTarget(d.action) + rest)); err != nil {
			return err
		}
		w.hops = w.hops[:len(w.hops)-1]
	}
	return nil
}

// firstLinks returns the links at the shortest leading part of name that has any, and the rest of it.
func (w *walker) firstLinks(name string) (links []delivery, rest string) {
	longest := w.longestLink
	if w.base != nil {
		longest = maxBaseLink
	}
	for end := 1; end <= min(len(name), longest); end++ {
		if end < len(name) && name[end] != '/' {
			continue
		}
		best := BaseRank
		for d := range w.delivered(name[:end], true) {
			if w.present(d) {
				links = append(links, d)
				best = min(best, d.owner.Rank)
			}
		}
		if w.dialect == Recipe {
			links = slices.DeleteFunc(links, func(d delivery) bool { return d.owner.Rank != best })
		}
		if len(links) > 0 {
			return links, name[end:]
		}
	}
	return nil, ""
}

func (w *walker) loop() error {
	var links []string
	for _, hop := range w.hops {
		if text := hop.Link.Key() + " -> " + hop.Link.Get("target"); !slices.Contains(links, text) {
			links = append(links, text)
		}
	}
	const shown = 8
	if len(links) > shown {
		return fmt.Errorf("the links on the way form a loop, or a chain of more than %d, from %s", maxLinkDepth, strings.Join(links[:shown], ", "))
	}
	return fmt.Errorf("the links on the way form a loop: %s", strings.Join(links, ", "))
}
