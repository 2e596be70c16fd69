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
	Install, Manifest           string
	Facts                       []fact
	Versions                    []versionRow
	Dependencies                []dependencyRow
	Licenses                    []license
	Files                       []fileRow
	FileCount                   int
}

type fact struct{ Name, Value, Link string }

type versionRow struct {
	Version, Published, Link string
	Current                  bool
}

type dependencyRow struct {
	Type, Condition string
	Targets         []fact
}

type license struct {
	Name, Text string
	Partial    bool
}

type fileRow struct{ Path, Target, Mode, Owner, Size, Condition string }

func (s *Site) packagePage(ctx context.Context, f frame, e repo.Entry) (packagePage, error) {
	m, err := repo.ReadManifest(ctx, s.Source, e)
	if err != nil {
		return packagePage{}, err
	}
	f.Title = e.FMRI.Name
	page := packagePage{
		frame: f, FMRI: e.FMRI, Summary: m.Get("pkg.summary"), Description: m.Get("pkg.description"), State: catalog.State(m),
		Install:  "pkg://" + f.Publisher + "/" + e.FMRI.Name,
		Manifest: f.Root + f.Publisher + "/manifest/0/" + protocol.ManifestArgument(e.FMRI),
		Facts:    factsOf(e.FMRI, m),
	}
	for _, v := range slices.Backward(s.Catalog.Versions(f.Publisher, e.FMRI.Name)) {
		if v.FMRI == e.FMRI && page.Versions != nil { // not the newest
			page.Install = e.FMRI.Display()
		}
		page.Versions = append(page.Versions, versionRow{
			Version:   v.FMRI.Version.Short(),
			Published: v.FMRI.Version.Time().Format(timeLayout),
			Link:      f.link(versionPath(v.FMRI)),
			Current:   v.FMRI == e.FMRI,
		})
	}
	room := int64(maxLicenseText)
	for _, a := range m.Actions {
		switch {
		case a.Type == manifest.Depend:
			page.Dependencies = append(page.Dependencies, s.dependencyRow(f, a))
		case a.Type == manifest.License:
			l := s.license(ctx, f.Publisher, a, room)
			page.Licenses = append(page.Licenses, l)
			room = max(room-int64(len(l.Text)), 0)
		case a.Type.HasPath():
			page.Files = append(page.Files, fileRowOf(a))
		}
	}
	slices.SortStableFunc(page.Files, func(a, b fileRow) int { return strings.Compare(a.Path, b.Path) })
	page.FileCount = len(page.Files)
	page.Files = page.Files[:min(page.FileCount, maxFiles)]
	return page, ctx.Err()
}

// Sizes adds up the payloads of a package, as installed and as downloaded.
func Sizes(m *manifest.Manifest) (size, compressed int64) {
	for a := range m.OfType(manifest.File, manifest.License) {
		n, _ := strconv.ParseInt(a.Get("pkg.size"), 10, 64)
		size += n
		compressed += repo.StoredOf(a).Size
	}
	return size, compressed
}

func shortSize(n int64) string { return strings.Replace(wording.Size(n), ".00 B", " B", 1) }

func factsOf(f manifest.FMRI, m *manifest.Manifest) []fact {
	size, compressed := Sizes(m)
	var signatures, categories []string
	for a := range m.OfType(manifest.Signature) {
		signatures = append(signatures, a.Get("algorithm"))
	}
	for _, value := range m.Values("info.classification") {
		categories = append(categories, value[strings.IndexByte(value, ':')+1:])
	}
	facts := []fact{
		{Name: "Version", Value: f.Version.Short()},
		{Name: "Upstream version", Value: m.Get("pkg.human-version")},
		{Name: "Published", Value: f.Version.Time().Format(timeLayout)},
		{Name: "Size", Value: shortSize(size) + " (" + shortSize(compressed) + " to download)"},
		{Name: "Architectures", Value: strings.Join(m.Values("variant.arch"), ", ")},
		{Name: "Category", Value: strings.Join(categories, ", ")},
		{Name: "Home page", Value: m.Get("info.upstream-url")},
		{Name: "Source", Value: m.Get("info.source-url")},
		{Name: "Maintainer", Value: m.Get("info.maintainer")},
		{Name: "Signatures", Value: strings.Join(signatures, ", ")},
		{Name: "FMRI", Value: f.String()},
	}
	for i, f := range facts {
		if strings.HasPrefix(f.Value, "https://") || strings.HasPrefix(f.Value, "http://") {
			facts[i].Link = f.Value
		}
	}
	return slices.DeleteFunc(facts, func(f fact) bool { return f.Value == "" })
}

func (s *Site) dependencyRow(f frame, a *manifest.Action) dependencyRow {
	row := dependencyRow{Type: a.Get("type"), Condition: conditionOf(a)}
	if a.Has("predicate") {
		row.Condition = strings.TrimSpace("if " + a.Get("predicate") + " is installed " + row.Condition)
	}
	for _, text := range a.Values("fmri") {
		target := fact{Value: text}
		if wanted, err := manifest.ParseFMRI(text); err == nil {
			target.Value = strings.TrimSuffix(wanted.Name+"@"+wanted.Version.Short(), "@")
			for _, publisher := range []string{"", f.Publisher} { // its own publisher wins
				if versions := s.Catalog.Versions(publisher, wanted.Name); len(versions) > 0 {
					target.Link = f.link(latestPath(versions[0].FMRI))
				}
			}
		}
		row.Targets = append(row.Targets, target)
	}
	return row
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
	l := license{Name: a.Key(), Partial: true}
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
		row.Size = shortSize(size)
	}
	return row
}
