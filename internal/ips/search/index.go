package search

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"runtime"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/manifest"
)

// Package is one package version to index.
type Package struct {
	FMRI manifest.FMRI
	Hash string // changes when its manifest does
}

// Load returns a package's manifest. A package that gives [fs.ErrNotExist] is passed over.
type Load func(ctx context.Context, f manifest.FMRI) ([]byte, error)

// Index knows which tokens each package has. It never changes, and the zero value is empty.
type Index struct{ entries []*entry }

type entry struct {
	Package
	sortKey string
	tokens  *summary // nil if the manifest was absent
}

// Update returns an index of exactly these packages. It reads only those that x lacks.
func (x *Index) Update(ctx context.Context, packages []Package, load Load) (*Index, error) {
	known := make(map[Package]*entry, len(x.entries))
	for _, e := range x.entries {
		known[e.Package] = e
	}
	entries := make([]*entry, len(packages))
	var unread []*entry
	for i, p := range packages {
		entries[i] = known[p]
		if entries[i] == nil || entries[i].tokens == nil {
			entries[i] = &entry{Package: p, sortKey: p.FMRI.Name + "@" + p.FMRI.Version.String() + " " + p.FMRI.Publisher}
			unread = append(unread, entries[i])
		}
	}
	err := parallel.Each(ctx, len(unread), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
		d, err := read(ctx, unread[i].FMRI, load)
		if d != nil {
			unread[i].tokens = summarize(d)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	slices.SortFunc(entries, func(a, b *entry) int { return strings.Compare(a.sortKey, b.sortKey) })
	return &Index{entries}, nil
}

// Search yields the hits package by package, in the order of their FMRIs as strings.
// An empty publisher means all. An error ends the sequence.
func (x *Index) Search(ctx context.Context, q *Query, publisher string, load Load) iter.Seq2[Hit, error] {
	return x.SearchAmong(ctx, q, func(f manifest.FMRI) bool { return publisher == "" || publisher == f.Publisher }, load)
}

// SearchAmong is [Index.Search] for the packages that among accepts.
func (x *Index) SearchAmong(ctx context.Context, q *Query, among func(manifest.FMRI) bool, load Load) iter.Seq2[Hit, error] {
	return func(yield func(Hit, error) bool) {
		for _, e := range x.entries {
			if e.tokens == nil || !among(e.FMRI) || !q.root.mayMatch(e) {
				continue
			}
			d, err := read(ctx, e.FMRI, load)
			if err != nil {
				yield(Hit{}, err)
				return
			}
			if d == nil {
				continue
			}
			for _, hit := range q.match(d) {
				if !yield(hit, nil) {
					return
				}
			}
		}
	}
}

func (n *node) mayMatch(e *entry) bool {
	switch n.op {
	case opAnd:
		return n.left.mayMatch(e) && n.right.mayMatch(e)
	case opOr:
		return n.left.mayMatch(e) || n.right.mayMatch(e)
	case opPackages:
		return n.left.mayMatch(e)
	default:
		return n.term.admits(e.FMRI.Name) && e.tokens.mayHave(n.term.token)
	}
}

// read returns nil for an absent manifest. A line that does not parse cannot be found, but does
// not hide the others.
func read(ctx context.Context, f manifest.FMRI, load Load) (*document, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	text, err := load(ctx, f)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("search %s: %w", f, err)
	}
	d := &document{fmri: f}
	for line := range manifest.Lines(string(text)) {
		if a, err := manifest.ParseAction(line.Text, diag.Position{}); err == nil {
			d.actions = append(d.actions, a)
			d.lines = append(d.lines, line.Text)
		}
	}
	return d, nil
}
