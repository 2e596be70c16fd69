package bucket

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/store/protocol"
)

const maxDocumentSize = 16 << 20

// exists reports whether there is a repository, as against an unused prefix.
func (s *state) exists() bool { return s.etag != "" || len(s.Publishers) > 0 }

// load returns the state as it is now. It is the same pointer as long as the stored one is the same.
func (b *Bucket) load(ctx context.Context) (*state, error) {
	b.loading.Lock()
	defer b.loading.Unlock()
	if s := b.latest.Load(); s != nil && s.etag != "" {
		object, err := b.store.Stat(ctx, stateKey)
		if ignoreAbsent(err) != nil {
			return nil, err
		}
		if object.ETag == s.etag {
			return s, nil
		}
	}
	s, err := b.readState(ctx)
	if errors.Is(err, fs.ErrNotExist) {
		s, err = b.firstState(ctx)
	}
	if err != nil {
		return nil, err
	}
	b.latest.Store(s)
	return s, nil
}

// firstState returns the state of a prefix that had none stored.
func (b *Bucket) firstState(ctx context.Context) (*state, error) {
	s, adoptErr := b.adopt(ctx)
	if adoptErr == nil {
		return s, nil
	}
	// The first publisher may have committed meanwhile, and be halfway through the files that adopt reads.
	if s, err := b.readState(ctx); err == nil {
		return s, nil
	}
	return nil, adoptErr
}

func (b *Bucket) readState(ctx context.Context) (*state, error) {
	data, object, err := b.store.Read(ctx, stateKey, maxStateSize)
	if err != nil {
		return nil, err
	}
	s, err := parseState(data)
	switch {
	case errors.Is(err, errNewer):
		return nil, fmt.Errorf("%s %w: upgrade this one", b.store, err)
	case err != nil:
		return nil, b.damaged(err)
	case object.ETag == "":
		return nil, fmt.Errorf("the store gives no ETag for %s/%s, so it cannot be written safely", b.store, stateKey)
	}
	s.etag = object.ETag
	return s, nil
}

func (b *Bucket) damaged(cause error) error {
	return diag.Errorf(diag.Position{}, "%s/%s is damaged: %v", b.store, stateKey, cause).
		Hintf("Restore an earlier version of that object, or delete it: pkgbuild then starts from the catalog that pkg reads.")
}

// adopt makes a state from the files that pkg reads, as an uploaded export has them, so that the
// first commit adds to what is there. If there are none, the state is empty.
func (b *Bucket) adopt(ctx context.Context) (*state, error) {
	s := &state{Format: stateFormat, Files: map[string]file{}}
	document, _, err := b.store.Read(ctx, protocol.PublishersDir+protocol.Index, maxDocumentSize)
	if errors.Is(err, fs.ErrNotExist) {
		if _, err := b.store.Stat(ctx, layout.Config); err != nil {
			return s, ignoreAbsent(err)
		}
		return nil, diag.Errorf(diag.Position{}, "%s holds a copy of a repository folder, from which pkg cannot install", b.store).
			Hintf("Copy the folder to another prefix with pkgbuild repo export -s FOLDER s3://BUCKET/PREFIX.")
	}
	if err != nil {
		return nil, err
	}
	publishers, err := p5i.Parse(document)
	if err != nil {
		return nil, fmt.Errorf("%s/%s: %w", b.store, protocol.PublishersDir+protocol.Index, err)
	}
	s.P5I = p5i.Format(publishers...)
	for _, p := range publishers {
		if err := b.adoptCatalog(ctx, s, p.Name); err != nil {
			return nil, fmt.Errorf("the catalog of %s in %s: %w", p.Name, b.store, err)
		}
	}
	data, _, err := b.store.Read(ctx, protocol.StatusDir+protocol.Index, maxDocumentSize)
	if status, err := protocol.ParseStatus(data); err == nil {
		s.Default = status.DefaultPublisher()
	}
	return s, ignoreAbsent(err)
}

func (b *Bucket) adoptCatalog(ctx context.Context, s *state, publisher string) error {
	var mu sync.Mutex
	c, err := catalog.Read(func(name string) ([]byte, error) {
		key := protocol.CatalogDir(publisher) + name
		data, _, err := b.store.Read(ctx, key, catalog.MaxFileSize)
		if err == nil {
			mu.Lock()
			defer mu.Unlock()
			s.Files[key] = newFile(data)
		}
		return data, err
	})
	if errors.Is(err, fs.ErrNotExist) {
		c = catalog.New(time.Now())
		err = nil
	}
	if err != nil {
		return err
	}
	clear(c.Attrs.Updates) // always safe: clients then fetch the parts once
	return s.setCatalog(publisher, c)
}
