package pages

import (
	"context"
	"errors"
	"io/fs"
	"strings"

	"pkgbuild/internal/ips/diff"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const maxChanges = 2000

// changes is how a version differs from the one before it.
type changes struct {
	Since  fact
	Count  int
	Groups []changeGroup // none is empty
}

type changeGroup struct {
	Title string
	Count int
	Rows  []changeRow // the first maxChanges
}

type changeRow struct {
	Kind            diff.Kind
	Subject, Detail string
}

// changesSince returns nil if the earlier version cannot be read, as when it has just been removed.
func (s *Site) changesSince(ctx context.Context, f frame, earlier repo.Entry, m *manifest.Manifest) (*changes, error) {
	text, err := s.Source.Manifest(ctx, earlier.FMRI)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	before, _ := manifest.Parse(earlier.FMRI.String(), string(text)) // its own page reports a bad line
	files := changeGroup{Title: "Files"}
	dependencies := changeGroup{Title: "Dependencies"}
	others := changeGroup{Title: "Other"}
	for _, c := range diff.Review(before, m).Changes {
		row := changeRow{Kind: c.Kind, Subject: c.Action, Detail: strings.ReplaceAll(c.Details(), " -> ", " → ")}
		switch {
		case c.Type == manifest.Set && c.Key == "pkg.fmri":
		case c.Type.HasPath():
			files.add(row)
		case c.Type == manifest.Depend:
			row.Subject = strings.TrimPrefix(row.Subject, "depend ")
			dependencies.add(row)
		default:
			others.add(row)
		}
	}
	result := &changes{Since: fact{Value: earlier.FMRI.Version.Display(), Link: f.link(versionPath(earlier.FMRI))}}
	for _, group := range []changeGroup{dependencies, files, others} {
		if group.Count > 0 {
			result.Count += group.Count
			result.Groups = append(result.Groups, group)
		}
	}
	return result, nil
}

func (g *changeGroup) add(row changeRow) {
	g.Count++
	if len(g.Rows) < maxChanges {
		g.Rows = append(g.Rows, row)
	}
}
