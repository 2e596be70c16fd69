package pages

import (
	"context"
	"net/url"
	"strconv"
	"strings"

	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/serve/finder"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
)

const (
	listLength   = 500 // packages, where a server can turn the page
	recentLength = 10
	timeLayout   = "2006-01-02 15:04:05 UTC"
)

// listPage is the front page or that of a publisher. While there is a query, it shows the results.
type listPage struct {
	frame
	Query   string
	Results *packageTable

	Publishers []publisherRow // on the front page
	Recent     []packageRow

	About    p5i.Publisher // on a publisher's page
	Packages packageTable
}

type publisherRow struct {
	p5i.Publisher
	Link, Updated string
	Count         int
}

// packageTable is one page of a list of packages.
type packageTable struct {
	Count          int // on all the pages
	Rows           []packageRow
	Previous, Next string
}

type packageRow struct {
	Name, Link, Version, Summary, State string

	Publisher string // "" if there is no other to tell it from
	Note      string // why the search found it, or when it was published
}

func (s *Site) renderList(ctx context.Context, f frame, query url.Values) (Page, error) {
	f.HasSearchBox = true
	page := listPage{frame: f, Query: strings.TrimSpace(query.Get("q"))}
	number, _ := strconv.Atoi(query.Get("page"))
	if page.Query != "" && !s.Static {
		rows, err := s.results(ctx, f, page.Query)
		if err != nil {
			return Page{}, err
		}
		page.Results = new(turnTo(rows, number, resultsLength, page.Query))
	}
	if f.Publisher == "" {
		page.Publishers = s.publisherRows(f)
		page.Recent = s.recentRows(f)
		return render("publishers.html", page)
	}
	page.Title = f.Publisher
	page.About = s.describe(f.Publisher)
	var rows []packageRow
	for _, p := range s.Index.listing() {
		if p.Publisher == f.Publisher {
			rows = append(rows, s.packageRow(f, p))
		}
	}
	page.Packages = packageTable{Count: len(rows), Rows: rows}
	if !s.Static {
		page.Packages = turnTo(rows, number, listLength, "")
	}
	return render("packages.html", page)
}

// turnTo returns the page with that number, or the nearest that there is.
func turnTo(rows []packageRow, number, length int, query string) packageTable {
	last := max((len(rows)+length-1)/length, 1)
	number = min(max(number, 1), last)
	table := packageTable{Count: len(rows), Rows: rows[(number-1)*length : min(number*length, len(rows))]}
	link := func(to int) string { return "?" + url.Values{"q": {query}, "page": {strconv.Itoa(to)}}.Encode() }
	if number > 1 {
		table.Previous = link(number - 1)
	}
	if number < last {
		table.Next = link(number + 1)
	}
	return table
}

func (s *Site) describe(publisher string) p5i.Publisher {
	for _, p := range s.Publishers {
		if p.Name == publisher {
			return p
		}
	}
	return p5i.Publisher{Name: publisher}
}

func (s *Site) publisherRows(f frame) []publisherRow {
	counts := map[string]int{}
	for _, e := range s.Index.newest() {
		counts[e.FMRI.Publisher]++
	}
	var rows []publisherRow
	for _, p := range s.Index.Publishers {
		row := publisherRow{Publisher: s.describe(p.Name), Link: f.link(p.Name + "/" + protocol.Index), Count: counts[p.Name]}
		if row.Count > 0 {
			row.Updated = p.Updated.UTC().Format(timeLayout)
		}
		rows = append(rows, row)
	}
	return rows
}

func (s *Site) recentRows(f frame) []packageRow {
	var rows []packageRow
	for _, e := range s.Index.recent("", recentLength) {
		row := s.packageRow(f, summarize(e))
		row.Link = f.link(versionPath(e.FMRI))
		row.Note = e.FMRI.Version.Time().Format(timeLayout)
		rows = append(rows, row)
	}
	return rows
}

func (s *Site) packageRow(f frame, p finder.Package) packageRow {
	row := packageRow{Name: p.Name, Version: p.Version, Summary: p.Summary, State: p.State}
	row.Link = f.link(latestPath(manifest.FMRI{Publisher: p.Publisher, Name: p.Name}))
	if f.Publisher == "" && len(s.Index.Publishers) > 1 {
		row.Publisher = p.Publisher
	}
	return row
}
