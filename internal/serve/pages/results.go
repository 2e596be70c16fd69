package pages

import (
	"cmp"
	"context"
	"fmt"

	"pkgbuild/internal/ips/search"
	"pkgbuild/internal/serve/finder"
	"pkgbuild/manifest"
)

const (
	resultsLength = 50 // packages on a page, as in search.js
	// maxClassicHits bounds the packages that a query in the language of pkg search has to read.
	maxClassicHits = 1000
)

// results answers the search box on a depot.
func (s *Site) results(ctx context.Context, f frame, text string) ([]packageRow, error) {
	packages, err := s.searchable(ctx)
	if err != nil {
		return nil, err
	}
	q := finder.Parse(text)
	q.Publisher = cmp.Or(q.Publisher, f.Publisher)
	var rows []packageRow
	for _, hit := range finder.Find(packages, q) {
		row := s.packageRow(f, *hit.Package)
		if len(hit.Files) > 0 {
			row.Note = "/" + hit.Files[0]
		}
		if len(hit.Files) > 1 {
			row.Note += fmt.Sprintf(" and %d more", len(hit.Files)-1)
		}
		if q.Version != "" && hit.IsNamed() {
			s.leadToVersion(f, &row, hit, q.Version)
		}
		rows = append(rows, row)
	}
	if len(rows) == 0 && s.Search != nil {
		return s.classicResults(ctx, f, text)
	}
	return rows, nil
}

// leadToVersion makes a row show the newest version that begins as the one asked for.
func (s *Site) leadToVersion(f frame, row *packageRow, hit finder.Hit, text string) {
	version, err := manifest.ParseVersion(text)
	e, found := s.Index.NewestMatch(manifest.FMRI{Publisher: hit.Publisher, Name: hit.Name, Version: version})
	if err != nil || !found {
		row.Note = "There is no version " + text + "."
		return
	}
	row.Link = f.link(versionPath(e.FMRI))
	row.Version = e.FMRI.Version.Short()
	if row.Version != hit.Version {
		row.State = ""
		row.Note = "The newest version is " + hit.Version + "."
	}
}

// classicResults returns the packages whose newest version pkg search finds.
func (s *Site) classicResults(ctx context.Context, f frame, text string) ([]packageRow, error) {
	q, err := search.Parse(text, search.Options{})
	if err != nil {
		return nil, nil // the box takes any text, and this finds nothing
	}
	isNewest := func(p manifest.FMRI) bool {
		versions := s.Index.Versions(p.Publisher, p.Name)
		return len(versions) > 0 && versions[len(versions)-1].FMRI == p && (f.Publisher == "" || f.Publisher == p.Publisher)
	}
	var rows []packageRow
	var last manifest.FMRI
	for hit, err := range s.Search(ctx, q, isNewest) {
		if err != nil || len(rows) == maxClassicHits {
			return rows, err
		}
		if hit.FMRI == last {
			continue
		}
		last = hit.FMRI
		e, _ := s.Index.Find(hit.FMRI)
		row := s.packageRow(f, summarize(e))
		if hit.Action != nil {
			row.Note = fmt.Sprintf("%s %s: %s", hit.Action.Type, hit.Index(), hit.Value())
		}
		rows = append(rows, row)
	}
	return rows, nil
}
