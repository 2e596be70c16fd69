package depot

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"pkgbuild/diag"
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
func Prepare(ctx context.Context, location string, p Preparation) (skipped diag.List, _ error) {
	for _, property := range p.Properties {
		if err := repoconfig.New(4).Set(property); err != nil {
			return nil, err
		}
	}
	path, err := origin.Path(location)
	if err != nil {
		return nil, err
	}
	if !p.Create && !p.Refresh && !p.Rebuild {
		src, err := origin.Open(ctx, path, origin.Options{})
		if err != nil {
			return nil, err
		}
		return nil, src.Close()
	}
	if names, err := os.ReadDir(path); p.Create && (errors.Is(err, fs.ErrNotExist) || err == nil && len(names) == 0) {
		if _, err := repo.Create(path, 4); err != nil {
			return nil, err
		}
	}
	r, err := origin.OpenFolder(path)
	if err == nil && p.Create && len(p.Properties) > 0 {
		err = r.Set(ctx, p.Properties...)
	}
	if err != nil || !p.Refresh && !p.Rebuild {
		return nil, err
	}
	change := r.Refresh
	if p.Rebuild {
		change = r.Rebuild
	}
	publishers, err := r.Publishers(ctx)
	for i := 0; i < len(publishers) && err == nil; i++ {
		var warnings diag.List
		warnings, err = change(ctx, publishers[i])
		skipped = append(skipped, warnings...)
	}
	return skipped, err
}
