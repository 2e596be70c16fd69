package origin

import (
	"context"
	"fmt"
	"strings"

	"pkgbuild/archive"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxRereads bounds how often a reader starts again because writers keep changing a store.
const maxRereads = 100

// Settled calls read, and calls it again if it fails while the source is being changed. A package that is
// pruned between the reading of the catalog and that of its files is then not taken for damage. What read
// does must be safe to repeat, and it must begin with the catalog.
func Settled(ctx context.Context, src repo.Source, read func() error) error {
	var last error
	for attempt := 1; ; attempt++ {
		before := StateOf(ctx, src)
		err := read()
		// Each race is lost on another package, so an error that comes again is a real one.
		again := err != nil && last != nil && err.Error() == last.Error()
		if err == nil || again || attempt == maxRereads || ctx.Err() != nil || StateOf(ctx, src) == before {
			return err
		}
		last = err
	}
}

// AllSettled is [Settled] for a read of several sources.
func AllSettled(ctx context.Context, sources []repo.Source, read func() error) error {
	if len(sources) == 0 {
		return read()
	}
	return Settled(ctx, sources[0], func() error { return AllSettled(ctx, sources[1:], read) })
}

// State tells one moment of a store's catalogs from another.
type State string

// StateOf returns the state of a source now. That of an archive, which cannot change, and that of a source
// which cannot be read, is the zero value.
func StateOf(ctx context.Context, src repo.Source) State {
	if _, isArchive := src.(*archive.Reader); isArchive {
		return ""
	}
	c, err := src.Catalog(ctx)
	if err != nil {
		return ""
	}
	return StateIn(c)
}

// StateIn returns the state in which a source was when it gave a catalog.
func StateIn(c *repo.Catalog) State {
	var text strings.Builder
	for _, p := range c.Publishers {
		fmt.Fprintln(&text, p.Name, p.Updated.UnixNano())
	}
	return State(text.String())
}

// Lists reports false if the catalog of a source is known not to have a package now.
func Lists(ctx context.Context, src repo.Source, f manifest.FMRI) bool {
	c, err := Names(ctx, src)
	if err != nil {
		return true
	}
	_, listed := c.Find(f)
	return listed
}
