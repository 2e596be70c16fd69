package origin

import (
	"context"

	"pkgbuild/internal/store/bucket"
	"pkgbuild/repo"
)

// Reclaimer is a source that can find and delete the payloads that no manifest names.
type Reclaimer interface {
	Unused(ctx context.Context, publisher string) (repo.Unused, error)
	Reclaim(ctx context.Context, publisher string) (repo.Unused, error)
}

var (
	_ Reclaimer = (*repo.Repository)(nil)
	_ Reclaimer = (*bucket.Bucket)(nil)
)
