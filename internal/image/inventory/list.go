// Package inventory answers questions about an image: list, info, contents and search. Each answer
// is a value with JSON tags that can also be written in the layout of the classic pkg. It changes
// nothing.
package inventory

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/image"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Scope says which versions a listing has.
type Scope int

// The scopes.
const (
	Installed  Scope = iota
	Upgradable       // installed, with a newer version on offer
	Available        // the installed version, else the newest that the image allows
	Newest           // of each publisher, that is made for the image's variants
	Every
	newestOfAny // as Newest, whatever the variants
)

// Row is one version in a listing.
type Row struct {
	FMRI      manifest.FMRI `json:"fmri"`
	Installed bool          `json:"installed"`
	Manual    bool          `json:"manual"`
	Obsolete  bool          `json:"obsolete"`
	Renamed   bool          `json:"renamed"`
	Legacy    bool          `json:"legacy"`
	Summary   string        `json:"summary"`

	entry     repo.Entry
	preferred bool // its publisher ranks first
}

// onOffer returns the packages of the temporary origins or, without any, all that are known.
func onOffer(img *image.Image) ([]repo.Entry, error) {
	if offered := img.Offered(); offered != nil {
		return image.Distinct(slices.Clone(offered)), nil
	}
	known, err := img.Known()
	return image.Distinct(slices.Concat(img.Installed(), known)), err
}

// List returns the versions in a scope that match any pattern, or all of them, by name and then
// newest first. It also returns the patterns that match nothing.
func List(img *image.Image, scope Scope, patterns []manifest.Pattern) (rows []Row, unmatched []manifest.Pattern, err error) {
	entries := slices.Clone(img.Installed())
	if scope != Installed {
		entries, err = onOffer(img)
		if err != nil {
			return nil, nil, err
		}
	}
	slices.SortFunc(entries, func(a, b repo.Entry) int {
		return cmp.Or(cmp.Compare(a.FMRI.Name, b.FMRI.Name), cmp.Compare(a.FMRI.Publisher, b.FMRI.Publisher), b.FMRI.Version.Compare(a.FMRI.Version))
	})
	l := lister{img: img, scope: scope}
	if scope == Available {
		l.incorporated = incorporated(img, entries)
	}
	rows = []Row{}
	used := make([]bool, len(patterns))
	for i, e := range entries {
		newest := i == 0 || !entries[i-1].FMRI.SamePackage(e.FMRI)
		var matching []int
		for n, p := range patterns {
			// For Available, @latest means the latest that is allowed, which lister.row picks.
			if p.Match(e.FMRI) && (newest || !p.Latest || scope == Available) {
				matching = append(matching, n)
			}
		}
		if patterns != nil && matching == nil {
			continue
		}
		if row, ok := l.row(e, newest, rows); ok {
			rows = append(rows, row)
			for _, n := range matching {
				used[n] = true
			}
		}
	}
	for n, p := range patterns {
		if !used[n] {
			unmatched = append(unmatched, p)
		}
	}
	return rows, unmatched, nil
}

type lister struct {
	img          *image.Image
	scope        Scope
	incorporated map[string]hold
}

// row describes an entry, if it is in the scope. Entries come newest first, after the earlier rows.
func (l lister) row(e repo.Entry, newest bool, earlier []Row) (Row, bool) {
	f := e.FMRI
	config := l.img.Config
	traits, _ := config.Filter.Traits(&e) // a damaged entry is still listed
	installed := l.img.IsInstalled(f)
	listed := len(earlier) > 0 && earlier[len(earlier)-1].FMRI.SamePackage(f)
	_, hasName := l.img.Find(f.Name)
	var ok bool
	switch l.scope {
	case Upgradable:
		ok = installed && !newest
	case newestOfAny:
		ok = !listed
	case Newest:
		ok = !listed && traits.Unsupported == ""
	case Available:
		ok = installed || !listed && traits.Unsupported == "" && !hasName && l.incorporated[f.Name].allows(f)
	default:
		ok = true
	}
	if !ok {
		return Row{}, false
	}
	return Row{
		FMRI: f, Installed: installed, Manual: installed && l.img.Offered() == nil && l.img.Record(f.Name).Manual,
		Obsolete: traits.Obsolete, Renamed: traits.Renamed, Legacy: isLegacy(e),
		Summary: summaryOf(e), entry: e, preferred: config.Rank(f.Publisher) == 0,
	}, true
}

// rank puts an unknown publisher last.
func rank(img *image.Image, publisher string) uint { return uint(img.Config.Rank(publisher)) }

// hold is the versions of a package that the installed incorporations allow. The zero value allows all.
type hold struct {
	prefixes  []manifest.Version
	publisher string // the first in rank that has the package
}

func (h hold) allows(f manifest.FMRI) bool {
	return (h.publisher == "" || h.publisher == f.Publisher) &&
		!slices.ContainsFunc(h.prefixes, func(prefix manifest.Version) bool { return !f.Version.Matches(prefix) })
}

func incorporated(img *image.Image, offered []repo.Entry) map[string]hold {
	held := map[string]hold{}
	for _, e := range img.Installed() {
		pins, _ := e.Depends(manifest.Incorporate) // A damaged line holds nothing, and must not stop a listing.
		for _, pin := range pins {
			if len(pin.FMRIs) > 0 && img.Config.Filter.Admits(pin.Action) {
				f := pin.FMRIs[0]
				held[f.Name] = hold{prefixes: append(held[f.Name].prefixes, f.Version)}
			}
		}
	}
	for _, e := range offered {
		if h, ok := held[e.FMRI.Name]; ok && (h.publisher == "" || rank(img, e.FMRI.Publisher) < rank(img, h.publisher)) {
			held[e.FMRI.Name] = hold{h.prefixes, e.FMRI.Publisher}
		}
	}
	return held
}

func summaryOf(e repo.Entry) string {
	return catalog.ParseLines(e.Summary, "name=pkg.summary").Get("pkg.summary")
}

func isLegacy(e repo.Entry) bool {
	return catalog.ParseLines(e.Dependencies, "name=pkg.legacy").Flag("pkg.legacy")
}

// ListLayout says how a listing is written.
type ListLayout struct{ NoHeader, FMRIs, Summaries bool }

// Write prints rows as pkg list does.
func (l ListLayout) Write(w io.Writer, rows []Row) error {
	var out strings.Builder
	line := func(fmri, name, version, flags, summary string) {
		switch {
		case l.FMRIs:
			fmt.Fprintf(&out, "%-76s %s\n", fmri, flags)
		case l.Summaries:
			fmt.Fprintf(&out, "%-55s %s\n", name, summary)
		default:
			fmt.Fprintf(&out, "%-49s %-26s %s\n", name, version, flags)
		}
	}
	if !l.NoHeader && len(rows) > 0 {
		line("FMRI", "NAME (PUBLISHER)", "VERSION", "IFO", "SUMMARY")
	}
	for _, r := range rows {
		name := r.FMRI.Name
		flags := []byte("---")
		if !r.preferred {
			name += " (" + r.FMRI.Publisher + ")"
		}
		if r.Installed {
			flags[0] = 'i'
		}
		if r.Manual {
			flags[1] = 'm'
		}
		switch {
		case r.Renamed:
			flags[2] = 'r'
		case r.Obsolete:
			flags[2] = 'o'
		case r.Legacy:
			flags[2] = 'l'
		}
		line(r.FMRI.Display(), name, r.FMRI.Version.Short(), string(flags), r.Summary)
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// Select returns one version of each package that matches: the installed one or, with remote, the
// newest of the publisher that it would come from.
func Select(img *image.Image, remote bool, patterns []manifest.Pattern) ([]Row, []manifest.Pattern, error) {
	if !remote {
		return List(img, Installed, patterns)
	}
	rows, unmatched, err := List(img, newestOfAny, patterns)
	slices.SortStableFunc(rows, func(a, b Row) int {
		return cmp.Or(cmp.Compare(a.FMRI.Name, b.FMRI.Name), cmp.Compare(rank(img, a.FMRI.Publisher), rank(img, b.FMRI.Publisher)))
	})
	return slices.CompactFunc(rows, func(a, b Row) bool { return a.FMRI.Name == b.FMRI.Name }), unmatched, err
}
