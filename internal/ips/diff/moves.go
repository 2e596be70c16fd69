package diff

import (
	"context"
	"slices"
	"strings"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Move is a file or link that another package delivers from now on.
type Move struct {
	Path string `json:"path"`
	To   string `json:"to"`
}

// Owners has the name of the package that delivers each file and link of a release.
type Owners map[string]string

// Add notes the files and links of a package.
func (o Owners) Add(name string, m *manifest.Manifest) {
	for a := range m.OfType(manifest.File, manifest.Link, manifest.Hardlink) {
		o[a.Key()] = name
	}
}

// ReadOwners returns the owners among the later sides of some pairs, and the packages that those bring in directly.
func ReadOwners(ctx context.Context, src repo.Source, c *repo.Catalog, pairs []Versions) (Owners, error) {
	var release []repo.Entry
	for _, pair := range pairs {
		if pair.After == nil {
			continue
		}
		release = append(release, *pair.After)
		depends, _ := pair.After.Depends() // the comparison shows a line that does not parse
		for _, d := range depends {
			for _, f := range d.FMRIs {
				e, found := c.NewestMatch(manifest.FMRI{Publisher: pair.After.FMRI.Publisher, Name: f.Name})
				if found && d.Type.Installs() {
					release = append(release, e)
				}
			}
		}
	}
	slices.SortFunc(release, func(a, b repo.Entry) int { return a.FMRI.Compare(b.FMRI) })
	release = slices.CompactFunc(release, func(a, b repo.Entry) bool { return a.FMRI == b.FMRI })
	owners := Owners{}
	for _, e := range release {
		m, err := repo.ReadManifest(ctx, src, e)
		if err != nil {
			return nil, err
		}
		owners.Add(e.FMRI.Name, m)
	}
	return owners, nil
}

// HasLosses reports whether anything disappears, and so whether [Report.FindMoves] can change the report.
func (r Report) HasLosses() bool { return len(r.LostFiles)+len(r.LostLibraries) > 0 }

// FindMoves turns into moves those losses of the named package that another one makes up for.
func (r *Report) FindMoves(name string, owners Owners) {
	moves := func(path string) bool {
		owner := owners[path]
		if owner == "" || owner == name {
			return false
		}
		r.Moves = append(r.Moves, Move{path, owner})
		return true
	}
	r.LostLibraries = slices.DeleteFunc(r.LostLibraries, func(l LostLibrary) bool { return moves(l.Path) })
	r.LostFiles = slices.DeleteFunc(r.LostFiles, moves)
}

// Lines returns what [Report.Write] prints.
func (r Report) Lines() []string {
	var text strings.Builder
	_ = r.Write(&text) // to memory
	return strings.FieldsFunc(text.String(), func(c rune) bool { return c == '\n' })
}
