package origin

import (
	"context"

	"pkgbuild/internal/base/location"
	"pkgbuild/repo"
)

// These are for a caller that has a location as text, and nothing else to do with it.

// Open parses a location and calls [OpenAt].
func Open(ctx context.Context, text string, opts Options) (repo.Source, error) {
	loc, err := location.Parse(text)
	if err != nil {
		return nil, err
	}
	return OpenAt(ctx, loc, opts)
}

// OpenTarget parses a location and calls [OpenTargetAt].
func OpenTarget(ctx context.Context, text string, opts Options) (repo.Target, error) {
	loc, err := location.Parse(text)
	if err != nil {
		return nil, err
	}
	return OpenTargetAt(ctx, loc, opts)
}

// IsRemote reports whether a location is reached over the network.
func IsRemote(text string) bool { return location.KindOf(text) != location.Local }
