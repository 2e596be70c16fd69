package depot

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/store/origin"
	"pkgbuild/repo"
)

// Preparation is the work to do on a repository before it is served.
type Preparation struct {
	Create           bool            // if it is absent; and store the Properties in it
	Properties       []repo.Property // otherwise they are only checked
	Refresh, Rebuild bool
}

// Prepare checks that there is something to serve at the location, and does the work. It returns
// a warning for each manifest that a refresh or rebuild has to leave out.
func Prepare(ctx context.Context, loc location.Location, p Preparation) (diag.List, error) {
	for _, property := range p.Properties {
		if err := repoconfig.New(4).Set(property); err != nil {
			return nil, err
		}
	}
	path, err := loc.Path()
	if err != nil {
		return nil, err
	}
	if !p.Create && !p.Refresh && !p.Rebuild {
		src, err := origin.OpenAt(ctx, loc, origin.Options{})
		if err != nil {
			return nil, err
		}
		return nil, src.Close()
	}
	if p.Create && isAbsentOrEmpty(path) {
		if _, err := repo.Create(path, 4); err != nil {
			return nil, err
		}
	}
	r, err := origin.OpenFolder(loc)
	if err != nil {
		return nil, err
	}
	if p.Create && len(p.Properties) > 0 {
		if err := r.Set(ctx, p.Properties...); err != nil {
			return nil, err
		}
	}
	if !p.Refresh && !p.Rebuild {
		return nil, nil
	}
	return updateCatalogs(ctx, r, p.Rebuild)
}

func isAbsentOrEmpty(dir string) bool {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	return len(entries) == 0
}

// updateCatalogs refreshes or rebuilds the catalog of every publisher.
func updateCatalogs(ctx context.Context, r *repo.Repository, rebuild bool) (diag.List, error) {
	publishers, err := r.Publishers(ctx)
	if err != nil {
		return nil, err
	}
	update := r.Refresh
	if rebuild {
		update = r.Rebuild
	}
	var skipped diag.List
	for _, publisher := range publishers {
		warnings, err := update(ctx, publisher)
		skipped = append(skipped, warnings...)
		if err != nil {
			return skipped, err
		}
	}
	return skipped, nil
}
