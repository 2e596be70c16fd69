package bucket

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/s3"
	"pkgbuild/repo"
)

const (
	textType = "text/plain; charset=utf-8"
	// Manifests too may change, when they are signed. A cache may keep them if it asks first.
	cacheNever   = "no-cache, no-transform"
	cacheForever = "public, max-age=31536000, no-transform"
)

// step orders the writes, so that pkg finds nothing named that is absent. Parts have a step to
// themselves: from the first of them until catalog.attrs, a pkg that needs them refuses the catalog.
type step int

const (
	stepLogs step = iota // and manifests
	stepParts
	stepAttrs
	stepDocuments
	stepStatus // it changes with every catalog, so it shows whether all the steps were taken
	steps
)

// publicCopy is an object that pkg reads, and what the state says that it should hold.
type publicCopy struct {
	s3.Upload // Note is the SHA-1 of the content
	step      step
	content   func() ([]byte, error)
	current   bool // the stored object has that content already
}

// expose brings the objects that pkg reads up to the state of now, or a later one.
//
// It notes their ETags, then checks that its state is still the newest, then writes on condition
// of those ETags. So a writer that falls behind cannot overwrite what a newer state put there.
// If that state brings back a part's old bytes, and with them its ETag, a late write does get through;
// but catalog.attrs never repeats, so one of the two writers loses there and goes round again.
func (b *Bucket) expose(ctx context.Context) error {
	for race := range maxRaces {
		s := b.latest.Load()
		started := time.Now()
		if s.etag == "" {
			return nil // nothing was ever committed
		}
		stale, err := b.staleCopies(ctx, s)
		if err != nil {
			return err
		}
		newest, err := b.load(ctx)
		if err != nil {
			return err
		}
		if newest.etag != s.etag {
			continue
		}
		if err := b.writeCopies(ctx, stale); !errors.Is(err, s3.ErrChanged) {
			return err
		}
		if err := pause(ctx, min(race, 1), time.Since(started)); err != nil {
			return err
		}
	}
	return b.tooBusy()
}

// finishLast exposes s if its writer has not. A job that is run again after a kill may find its
// packages committed, and so commit nothing itself.
func (b *Bucket) finishLast(ctx context.Context, s *state) error {
	documents, err := s.documents()
	if err != nil {
		return b.damaged(err)
	}
	last := documents[slices.IndexFunc(documents, func(c publicCopy) bool { return c.step == stepStatus })]
	object, err := b.store.Stat(ctx, last.Key)
	if ignoreAbsent(err) != nil {
		return err
	}
	if object.Note == last.Note {
		return nil
	}
	return b.exposeFully(ctx)
}

// exposeFully is expose, and goes on for a while after a cancellation, which could otherwise leave
// pkg with catalog files that do not belong together.
func (b *Bucket) exposeFully(ctx context.Context) error {
	finish, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(finishTimeout, cancel) })
	defer stop()
	return b.expose(finish)
}

// staleCopies returns the objects that differ from s, each with the ETag that it has.
func (b *Bucket) staleCopies(ctx context.Context, s *state) ([]publicCopy, error) {
	copies, err := s.documents()
	if err != nil {
		return nil, b.damaged(err)
	}
	for _, publisher := range s.Publishers {
		files, err := b.catalogCopies(ctx, s, publisher)
		if err != nil {
			return nil, err
		}
		copies = append(copies, files...)
	}
	for key := range s.Files {
		if isManifest(key) {
			copies = append(copies, s.publicCopy(key, stepLogs))
		}
	}
	err = parallel.Each(ctx, len(copies), s3.Parallel, func(ctx context.Context, i int) error {
		c := &copies[i]
		object, err := b.store.Stat(ctx, c.Key)
		c.Replaces = object.ETag
		c.current = object.Note == c.Note
		if c.optional() {
			return ctx.Err()
		}
		return ignoreAbsent(err)
	})
	return slices.DeleteFunc(copies, func(c publicCopy) bool { return c.current }), err
}

// optional reports whether the key ends in a slash. pkg needs such keys where nothing serves index
// files, but stores that keep objects as files refuse them.
func (c publicCopy) optional() bool { return strings.HasSuffix(c.Key, "/") }

func (s *state) publicCopy(key string, at step) publicCopy {
	f := s.Files[key]
	return publicCopy{Upload: s3.Upload{Key: key, ContentType: textType, CacheControl: cacheNever, Note: f.Hash}, step: at, content: f.data}
}

// catalogCopies returns a publisher's catalog files, except the logs that the stored catalog.attrs
// already lists as they are, of which there may be hundreds.
func (b *Bucket) catalogCopies(ctx context.Context, s *state, publisher string) ([]publicCopy, error) {
	want, err := s.attrs(publisher)
	if err != nil {
		return nil, b.damaged(err)
	}
	dir := protocol.CatalogDir(publisher)
	data, _, err := b.store.Read(ctx, dir+catalog.AttrsName, maxDocumentSize)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if have, err := catalog.ParseAttrs(data); err == nil {
		maps.DeleteFunc(want.Updates, func(name string, info catalog.FileInfo) bool { return have.Updates[name].Signature == info.Signature })
	}
	copies := []publicCopy{s.publicCopy(dir+catalog.AttrsName, stepAttrs)}
	for name := range want.Parts {
		copies = append(copies, s.publicCopy(dir+name, stepParts))
	}
	for name := range want.Updates {
		copies = append(copies, s.publicCopy(dir+name, stepLogs))
	}
	return copies, nil
}

// documents returns each document twice: as an index file, and under the name of its folder.
func (s *state) documents() ([]publicCopy, error) {
	status := protocol.NewStatus(&repo.Catalog{}, s.config())
	var publishers []p5i.Publisher
	for _, name := range s.Publishers {
		attrs, err := s.attrs(name)
		if err != nil {
			return nil, err
		}
		publishers = append(publishers, p5i.Find(name, s.P5I))
		status.Publishers[name] = protocol.PublisherStatus{
			Updated: attrs.LastModified.String(), Packages: attrs.Packages, Versions: attrs.Versions, State: status.State,
		}
	}
	var copies []publicCopy
	for _, d := range protocol.Documents(publishers, status) {
		at := stepDocuments
		if d.Dir == protocol.StatusDir {
			at = stepStatus
		}
		for _, key := range []string{d.Dir + protocol.Index, d.Dir} {
			copies = append(copies, publicCopy{
				Upload: s3.Upload{Key: key, ContentType: d.ContentType, CacheControl: cacheNever, Note: catalog.HashManifest(d.Data)},
				step:   at, content: func() ([]byte, error) { return d.Data, nil },
			})
		}
	}
	return copies, nil
}

// writeCopies writes the objects step by step. If another writer got to one first, the error wraps
// [s3.ErrChanged].
func (b *Bucket) writeCopies(ctx context.Context, copies []publicCopy) error {
	for at := range steps {
		batch := slices.DeleteFunc(slices.Clone(copies), func(c publicCopy) bool { return c.step != at })
		// A lost race cancels nothing, since a request cut short may still be carried out later.
		lost := make([]error, len(batch))
		err := parallel.Each(ctx, len(batch), s3.Parallel, func(ctx context.Context, i int) error {
			err := b.writeCopy(ctx, batch[i])
			if errors.Is(err, s3.ErrChanged) {
				lost[i] = err
				return nil
			}
			return err
		})
		if err != nil {
			return err
		}
		if err := errors.Join(lost...); err != nil {
			return err
		}
	}
	return nil
}

func (b *Bucket) writeCopy(ctx context.Context, c publicCopy) error {
	data, err := c.content()
	if err != nil {
		return err
	}
	_, err = b.store.Put(ctx, c.Upload, data)
	if c.optional() && b.isFolder(ctx, c.Key, err) {
		return nil
	}
	return err
}

// isFolder reports whether a write failed because the store takes the key for a folder. Some refuse
// it outright; others show an empty object there, for which no condition holds.
func (b *Bucket) isFolder(ctx context.Context, key string, failure error) bool {
	if !errors.Is(failure, s3.ErrChanged) {
		return errors.Is(failure, s3.ErrRefused)
	}
	object, err := b.store.Stat(ctx, key)
	return err == nil && object.Size == 0
}

// Outdated names the objects that pkg reads which are behind the last commit, as they are while
// one is under way, and after its writer was killed.
func (b *Bucket) Outdated(ctx context.Context) ([]string, error) {
	s, err := b.load(ctx)
	if err != nil || s.etag == "" {
		return nil, err
	}
	stale, err := b.staleCopies(ctx, s)
	var keys []string
	for _, c := range stale {
		if !c.optional() {
			keys = append(keys, c.Key)
		}
	}
	slices.Sort(keys)
	return keys, err
}
