package inventory

import (
	"context"
	"runtime"
	"slices"
	"strings"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/image"
	"pkgbuild/internal/ips/search"
	"pkgbuild/manifest"
)

// ContentsQuery picks actions, and what to show of them.
type ContentsQuery struct {
	Types   []string
	Match   []string // attribute=glob; an action must fit one
	Columns []string
	SortBy  []string
	Whole   bool // the manifests as they are, with every variant and facet
}

func (q ContentsQuery) picks(a *manifest.Action) bool {
	return (q.Types == nil || slices.Contains(q.Types, string(a.Type))) &&
		(q.Match == nil || slices.ContainsFunc(q.Match, func(match string) bool {
			name, glob, _ := strings.Cut(match, "=")
			return slices.ContainsFunc(a.Values(name), func(value string) bool { return manifest.MatchGlob(glob, value) })
		}))
}

// usualColumns returns those that identify actions of some types.
func usualColumns(types []string) (columns []string) {
	for _, name := range types {
		identifying := map[manifest.Type][]string{manifest.Depend: {"type", "fmri"}, manifest.Set: {"name", "value"}}[manifest.Type(name)]
		for _, column := range append(identifying, manifest.Type(name).KeyName()) {
			if column != "" && !slices.Contains(columns, column) {
				columns = append(columns, column)
			}
		}
	}
	if columns == nil {
		return []string{"path"}
	}
	return columns
}

// Contents tabulates the actions of some rows.
func Contents(ctx context.Context, img *image.Image, rows []Row, q ContentsQuery) (Table, error) {
	var hits []search.Hit
	for _, r := range rows {
		m, err := img.Manifest(ctx, r.entry)
		if err != nil {
			return Table{}, err
		}
		for _, a := range m.Actions {
			if q.picks(a) && (q.Whole || img.Config.Filter.Admits(a)) {
				hits = append(hits, search.Hit{FMRI: r.FMRI, Action: a})
			}
		}
	}
	if q.Whole {
		return tabulate(hits, []string{"action.raw"}), nil
	}
	if q.Columns == nil {
		q.Columns = usualColumns(q.Types)
	}
	if q.SortBy == nil {
		q.SortBy = []string{q.Columns[max(0, slices.Index(q.Columns, "path"))]}
	}
	slices.SortStableFunc(hits, func(a, b search.Hit) int {
		for _, column := range q.SortBy {
			if c := compareCells(column, cell(a, column), cell(b, column)); c != 0 {
				return c
			}
		}
		return 0
	})
	return tabulate(hits, q.Columns), nil
}

// Search tabulates what a query finds in the installed packages or, with remote, in the newest
// that are on offer. Without columns it has the usual ones.
func Search(ctx context.Context, img *image.Image, query *search.Query, remote bool, columns []string) (Table, error) {
	scope := Installed
	if remote {
		scope = newestOfAny
	}
	rows, _, err := List(img, scope, nil)
	if err != nil {
		return Table{}, err
	}
	hits := make([][]search.Hit, len(rows))
	err = parallel.Each(ctx, len(rows), 4*runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
		m, err := admitted(ctx, img, rows[i])
		if err == nil {
			hits[i] = query.Match(rows[i].FMRI, m)
		}
		return err
	})
	switch {
	case columns != nil:
	case query.Packages():
		columns = []string{"pkg.shortfmri", "pkg.publisher"}
	default:
		columns = []string{"search.match_type", "action.name", "search.match", "pkg.shortfmri"}
	}
	t := tabulate(slices.Concat(hits...), columns)
	t.Rows = slices.CompactFunc(t.Rows, slices.Equal)
	return t, err
}
