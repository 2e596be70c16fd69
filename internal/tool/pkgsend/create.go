package pkgsend

import (
	"context"

	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/repo"
)

// createdVersion is the format that pkgsend has always made. Build scripts name its cfg_cache.
const createdVersion = 3

// CreateRepository makes a repository in an absent or empty folder, unless one is there already,
// and sets the properties.
func CreateRepository(ctx context.Context, dir string, properties []repo.Property) error {
	r, err := repo.Open(dir)
	if err != nil {
		r, err = create(dir, properties)
	}
	if err != nil || len(properties) == 0 {
		return err
	}
	return r.Set(ctx, properties...)
}

// create tries the properties first, because make would take a repository without them as done.
func create(dir string, properties []repo.Property) (*repo.Repository, error) {
	trial := repoconfig.New(createdVersion)
	for _, p := range properties {
		if err := trial.Set(p); err != nil {
			return nil, err
		}
	}
	return repo.Create(dir, createdVersion)
}
