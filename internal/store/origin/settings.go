package origin

import (
	"context"
	"errors"
	"io/fs"

	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/repo"
)

// Config returns the settings of a source, or nil if it has none to show.
func Config(ctx context.Context, src repo.Source) (*repoconfig.Config, error) {
	filer, ok := src.(ConfigFiler)
	if !ok {
		return nil, nil
	}
	data, err := filer.ConfigFile(ctx)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	if folder, ok := src.(*repo.Repository); ok {
		return repoconfig.Parse(layout.Config, data, folder.Version())
	}
	config, err := repoconfig.Parse(layout.Config, data, 4)
	if err == nil && config.Get("repository", "version") == "3" { // That version has other defaults.
		return repoconfig.Parse(layout.Config, data, 3)
	}
	return config, err
}

// Publisher returns the settings of one of a source's publishers.
func Publisher(ctx context.Context, src repo.Source, name string) (*repoconfig.Publisher, error) {
	filer, ok := src.(PublisherFiler)
	if !ok {
		return repoconfig.NewPublisher(name), nil
	}
	data, err := filer.PublisherFile(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return repoconfig.NewPublisher(name), nil
	}
	if err != nil {
		return nil, err
	}
	return repoconfig.ParsePublisher(name, data)
}
