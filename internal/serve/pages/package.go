package pages

import (
	"context"
	"io"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const (
	maxFiles       = 20_000
	maxLicenseText = 1 << 20 // of all a package's licenses together
)

type packagePage struct {
	frame
	FMRI                        manifest.FMRI
	Summary, Description, State string
	Successors                  []fact // of a renamed package
	Newer                       *packageRow
	Install                     instructions
	Manifest                    string
	Facts                       []fact
	Changes                     *changes // nil for the first version
	Versions                    []versionRow
	Dependencies, Dependents    []dependencyRow
	Effects                     []*section
	Licenses                    []license
	Files                       []fileRow
	FileCount                   int
}

type versionRow struct {
	Version, Published, Link string
	Full                     string // with the timestamp, for search.js
	Current                  bool
}

type license struct {
	Name, Text string
	Partial    bool
	MustAccept bool
}

type fileRow struct{ Path, Target, Mode, Owner, Size, Condition string }

func (s *Site) renderPackage(ctx context.Context, f frame, e repo.Entry) (Page, error) {
	m, err := repo.ReadManifest(ctx, s.Source, e)
	if err != nil {
		return Page{}, err
	}
	own, err := s.termsOf(ctx, e)
	if err != nil {
		return Page{}, err
	}
	f.Title = e.FMRI.Name + " " + e.FMRI.Version.Short()
	page := &packagePage{
		frame: f, FMRI: e.FMRI, Summary: m.Get("pkg.summary"), Description: m.Get("pkg.description"), State: catalog.State(m),
		Manifest:     f.Root + f.Publisher + "/manifest/0/" + protocol.ManifestArgument(e.FMRI),
		Facts:        factsOf(e.FMRI, m, own.signatures),
		Dependencies: s.dependencyRows(f, e),
		Effects:      effectsOf(m),
	}
	if m.Flag("pkg.renamed") {
		page.Successors = successorsOf(page.Dependencies)
	}
	page.Install, err = s.instructionsFor(ctx, f, e)
	if err != nil {
		return Page{}, err
	}
	if err := s.addHistory(ctx, page, m); err != nil {
		return Page{}, err
	}
	s.addContents(ctx, page, m)
	if err := ctx.Err(); err != nil {
		return Page{}, err
	}
	return render("package.html", page)
}

// addHistory adds what follows from the other versions of the package.
func (s *Site) addHistory(ctx context.Context, page *packagePage, m *manifest.Manifest) (err error) {
	versions := s.Index.Versions(page.Publisher, page.FMRI.Name)
	for _, v := range slices.Backward(versions) {
		page.Versions = append(page.Versions, versionRow{
			Version:   v.FMRI.Version.Short(),
			Full:      v.FMRI.Version.Display(),
			Published: v.FMRI.Version.Time().Format(timeLayout),
			Link:      page.link(versionPath(v.FMRI)),
			Current:   v.FMRI == page.FMRI,
		})
	}
	if newest := versions[len(versions)-1]; newest.FMRI == page.FMRI {
		page.Install.Operand = withoutVersion(page.FMRI).String()
		page.Successor = page.link(latestPath(page.FMRI))
		page.Dependents = s.dependentRows(page.frame, page.FMRI)
	} else {
		page.Install.Operand = page.FMRI.Display()
		page.Newer = new(s.packageRow(page.frame, summarize(newest)))
		page.Newer.Note = newest.FMRI.Version.Time().Format(timeLayout)
	}
	if at := slices.IndexFunc(versions, func(v repo.Entry) bool { return v.FMRI == page.FMRI }); at > 0 {
		page.Changes, err = s.changesSince(ctx, page.frame, versions[at-1], m)
	}
	return err
}

// addContents adds the licenses and the files.
func (s *Site) addContents(ctx context.Context, page *packagePage, m *manifest.Manifest) {
	room := int64(maxLicenseText)
	for _, a := range m.Actions {
		switch {
		case a.Type == manifest.License:
			l := s.license(ctx, page.Publisher, a, room)
			page.Licenses = append(page.Licenses, l)
			room = max(room-int64(len(l.Text)), 0)
		case a.Type.HasPath():
			page.Files = append(page.Files, fileRowOf(a))
		}
	}
	slices.SortStableFunc(page.Files, func(a, b fileRow) int { return strings.Compare(a.Path, b.Path) })
	page.FileCount = len(page.Files)
	page.Files = page.Files[:min(page.FileCount, maxFiles)]
}

// conditionOf names the variants and facets on which an action depends.
func conditionOf(a *manifest.Action) string {
	var tags []string
	for _, attr := range a.Attributes() {
		if name, ok := strings.CutPrefix(attr.Name, manifest.VariantPrefix); ok {
			tags = append(tags, name+"="+attr.Values[0])
		} else if strings.HasPrefix(attr.Name, manifest.FacetPrefix) {
			tags = append(tags, attr.Name)
		}
	}
	return strings.Join(tags, " ")
}

func (s *Site) license(ctx context.Context, publisher string, a *manifest.Action, room int64) license {
	l := license{Name: a.Key(), Partial: true, MustAccept: mustAccept(a)}
	content, err := repo.OpenContent(ctx, s.Source, publisher, a)
	if err != nil {
		return l
	}
	defer content.Close()
	if text, err := io.ReadAll(io.LimitReader(content, room)); err == nil {
		l.Text = strings.ToValidUTF8(string(text), "\uFFFD")
		l.Partial = int64(len(text)) == room
	}
	return l
}

func fileRowOf(a *manifest.Action) fileRow {
	row := fileRow{Path: "/" + a.Key(), Target: a.Get("target"), Mode: a.Get("mode"), Condition: conditionOf(a)}
	if a.Type == manifest.Dir {
		row.Path = strings.TrimRight(row.Path, "/") + "/"
	}
	if a.Has("owner") {
		row.Owner = a.Get("owner") + ":" + a.Get("group")
	}
	if size, err := strconv.ParseInt(a.Get("pkg.size"), 10, 64); err == nil {
		row.Size = wording.Size(size)
	}
	return row
}
