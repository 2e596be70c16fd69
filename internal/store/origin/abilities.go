package origin

import (
	"context"
	"errors"
	"io"
	"slices"

	"pkgbuild/archive"
	"pkgbuild/diag"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// The abilities that a source may have beyond [repo.Source]. A file that is absent gives an error
// that wraps [io/fs.ErrNotExist].
type (
	// CatalogFiler gives the files of a publisher's catalog as they are stored.
	CatalogFiler interface {
		CatalogFile(ctx context.Context, publisher, name string) ([]byte, error)
	}
	// PublisherFiler gives a p5i file that describes a publisher.
	PublisherFiler interface {
		PublisherFile(ctx context.Context, publisher string) ([]byte, error)
	}
	// ConfigFiler gives pkg5.repository.
	ConfigFiler interface {
		ConfigFile(ctx context.Context) ([]byte, error)
	}
	// PublisherLister names the publishers without reading their catalogs, which may be damaged.
	PublisherLister interface {
		Publishers(ctx context.Context) ([]string, error)
	}
	// Namer lists packages more cheaply than Catalog does, with only the FMRI of each entry.
	Namer interface {
		Names(ctx context.Context) (*repo.Catalog, error)
	}
	// Checker says why pkg could not use a source that pkgbuild can read.
	Checker interface {
		Check(ctx context.Context) error
	}
	// Remover deletes packages, which are named in full, and the payloads that only they use.
	Remover interface {
		Remove(ctx context.Context, packages []manifest.FMRI) error
	}
	// Sizer gives the length of the gzip file of each payload without reading it, or -1 if it is missing.
	Sizer interface {
		PayloadSizes(ctx context.Context, publisher string, digests []repo.Digest) ([]int64, error)
	}
	// Restorer stores a gzip file in place of one that is damaged or missing.
	Restorer interface {
		RestorePayload(ctx context.Context, publisher string, d repo.Digest, gzipped *io.SectionReader) error
	}
	// Refresher lists the stored manifests that a catalog lacks, and warns of those that it cannot.
	Refresher interface {
		Refresh(ctx context.Context, publisher string) (diag.List, error)
	}
	// Rebuilder makes a catalog again from the stored manifests, and warns of those left out.
	Rebuilder interface {
		Rebuild(ctx context.Context, publisher string) (diag.List, error)
	}
)

var (
	_ interface {
		CatalogFiler
		PublisherFiler
		ConfigFiler
		PublisherLister
		Remover
		Sizer
		Restorer
		Refresher
		Rebuilder
	} = (*repo.Repository)(nil)
	_ interface {
		CatalogFiler
		PublisherFiler
		Namer
		Checker
	} = (*archive.Reader)(nil)
)

// Names lists the packages of a source for a caller that needs only their FMRIs.
func Names(ctx context.Context, src repo.Source) (*repo.Catalog, error) {
	if namer, ok := src.(Namer); ok {
		return namer.Names(ctx)
	}
	return src.Catalog(ctx)
}

// Publishers returns the names of a source's publishers, sorted.
func Publishers(ctx context.Context, src repo.Source) ([]string, error) {
	if lister, ok := src.(PublisherLister); ok {
		return lister.Publishers(ctx)
	}
	c, err := Names(ctx, src)
	if err != nil {
		return nil, err
	}
	names := make([]string, len(c.Publishers))
	for i, p := range c.Publishers {
		names[i] = p.Name
	}
	return names, nil
}

// ErrCannotRemove means that a source is of a kind that cannot lose packages.
var ErrCannotRemove = errors.New("packages can be removed only from a folder or a bucket")

// Remove deletes packages, and returns those that are gone. After an error that may be some of them,
// or all: the packages of each publisher go together, and before their files.
func Remove(ctx context.Context, src repo.Source, packages []manifest.FMRI) ([]manifest.FMRI, error) {
	remover, ok := src.(Remover)
	if !ok {
		return nil, ErrCannotRemove
	}
	failure := remover.Remove(ctx, packages)
	if failure == nil {
		return packages, nil
	}
	c, err := src.Catalog(context.WithoutCancel(ctx))
	if err != nil {
		return nil, failure
	}
	gone := slices.DeleteFunc(slices.Clone(packages), func(f manifest.FMRI) bool {
		_, listed := c.Find(f)
		return listed
	})
	return gone, failure
}
