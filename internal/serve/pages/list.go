package pages

import (
	"context"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/ips/search"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const (
	pageLength = 500 // packages, where a server can turn the page
	maxHits    = 200
	timeLayout = "2006-01-02 15:04 UTC"
)

type frontPage struct {
	frame
	Publishers []publisherRow
}

type publisherRow struct {
	p5i.Publisher
	Link, Updated string
	Count         int
}

func (s *Site) describe(publisher string) p5i.Publisher {
	for _, p := range s.Publishers {
		if p.Name == publisher {
			return p
		}
	}
	return p5i.Publisher{Name: publisher}
}

// newest returns the last version of each of a publisher's packages.
func (s *Site) newest(publisher string) []repo.Entry {
	var newest []repo.Entry
	for _, e := range s.Catalog.Entries {
		if e.FMRI.Publisher != publisher {
			continue
		}
		if last := len(newest) - 1; last >= 0 && newest[last].FMRI.Name == e.FMRI.Name {
			newest = newest[:last]
		}
		newest = append(newest, e)
	}
	return newest
}

func (s *Site) frontPage(f frame) frontPage {
	f.Title = "Publishers"
	page := frontPage{frame: f}
	for _, p := range s.Catalog.Publishers {
		row := publisherRow{Publisher: s.describe(p.Name), Link: f.link(p.Name + "/index.html"), Count: len(s.newest(p.Name))}
		if row.Count > 0 {
			row.Updated = p.Updated.UTC().Format(timeLayout)
		}
		page.Publishers = append(page.Publishers, row)
	}
	return page
}

type listPage struct {
	frame
	About          p5i.Publisher
	Static         bool
	Query          string
	Count          int
	Packages       []packageRow
	Previous, Next string
	Hits           []hitRow
	MoreHits       bool
	Problem        string // with the search of the contents
}

type packageRow struct{ Name, Link, Version, Summary, State string }

type hitRow struct{ Name, Link, Version, Action, Index, Value string }

func (s *Site) listPage(ctx context.Context, f frame, query url.Values) listPage {
	f.Title = f.Publisher
	page := listPage{frame: f, About: s.describe(f.Publisher), Static: s.Static, Query: strings.TrimSpace(query.Get("q"))}
	words := strings.Fields(strings.ToLower(page.Query))
	for _, e := range s.newest(f.Publisher) {
		about := catalog.ParseLines(slices.Concat(e.Summary, e.Dependencies), "set name=pkg.")
		row := packageRow{
			Name:    e.FMRI.Name,
			Link:    f.link(latestPath(e.FMRI)),
			Version: e.FMRI.Version.Short(),
			Summary: about.Get("pkg.summary"),
			State:   catalog.State(about),
		}
		if containsAll(strings.ToLower(row.Name+" "+row.Summary), words) {
			page.Packages = append(page.Packages, row)
		}
	}
	page.Count = len(page.Packages)
	if s.Static {
		return page
	}
	number, _ := strconv.Atoi(query.Get("page"))
	last := max((page.Count+pageLength-1)/pageLength, 1)
	number = min(max(number, 1), last)
	page.Packages = page.Packages[(number-1)*pageLength : min(number*pageLength, page.Count)]
	turn := func(to int) string { return "?" + url.Values{"q": {page.Query}, "page": {strconv.Itoa(to)}}.Encode() }
	if number > 1 {
		page.Previous = turn(number - 1)
	}
	if number < last {
		page.Next = turn(number + 1)
	}
	if page.Query != "" && s.Search != nil {
		s.searchContents(ctx, &page)
	}
	return page
}

func (s *Site) searchContents(ctx context.Context, page *listPage) {
	q, err := search.Parse(page.Query, search.Options{})
	if err != nil {
		page.Problem = err.Error()
		return
	}
	hits, err := s.Search(ctx, page.Publisher, q, maxHits+1)
	if err != nil {
		page.Problem = "The contents could not be searched."
	}
	page.MoreHits = len(hits) > maxHits
	for _, h := range hits[:min(len(hits), maxHits)] {
		row := hitRow{Name: h.FMRI.Name, Link: page.link(versionPath(h.FMRI)), Version: h.FMRI.Version.Short()}
		if h.Action != nil {
			row.Action = string(h.Action.Type)
			row.Index = h.Index()
			row.Value = h.Value()
		}
		page.Hits = append(page.Hits, row)
	}
}

func containsAll(text string, words []string) bool {
	for _, word := range words {
		if !manifest.MatchGlob("*"+word+"*", text) {
			return false
		}
	}
	return true
}
