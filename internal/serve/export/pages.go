package export

import (
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/serve/pages"
	"pkgbuild/internal/store/s3"
)

// maxSinglePage bounds one of the single files of [pages.Places], when it is read to see who wrote it.
const maxSinglePage = 256 << 20

func isFolder(place string) bool { return strings.HasSuffix(place, "/") }

// isOptional reports whether the site does without a page, if the owner of the server has a file of that name.
func isOptional(name string) bool { return name == pages.NotFoundName || name == pages.FeedName }

func (x *folderExport) writePages(ctx context.Context, publishers []p5i.Publisher) error {
	if x.NoPages {
		return nil
	}
	var written atomic.Int64
	site := &pages.Site{Source: x.tree, Index: pages.NewIndex(x.tree.list, nil), Publishers: publishers, Origin: x.Origin, Static: true}
	err := site.Export(ctx, runtime.GOMAXPROCS(0), func(_ context.Context, name string, page pages.Page) error {
		if isOptional(name) && x.tree.has(name) && !x.tree.isGenerated(name) {
			return nil
		}
		changed, err := x.tree.update(name, page.Body)
		if changed {
			written.Add(1)
		}
		return err
	})
	x.result.Pages = int(written.Load())
	return err
}

// cleanPages deletes the pages that earlier exports wrote for these publishers, and this one did not.
func (x *folderExport) cleanPages(publishers []string) error {
	for _, place := range pages.Places(publishers) {
		ours := x.tree.isGenerated
		if isFolder(place) {
			ours = pages.IsPage
		}
		if err := x.tree.clean(place, ours); err != nil {
			return err
		}
	}
	return nil
}

func (t *tree) isGenerated(name string) bool {
	content, err := t.root.ReadFile(name)
	return err == nil && pages.IsGenerated(content)
}

// bucketPages is the pages in a bucket while they are renewed.
type bucketPages struct {
	store *s3.Store

	mu      sync.Mutex
	stale   map[string]string // the ETag of each page that has not been rendered again
	foreign map[string]bool   // the files that have the name of a page, and are not one
	written int
}

// listPages finds the pages that earlier exports wrote.
func listPages(ctx context.Context, store *s3.Store, publishers []string) (*bucketPages, error) {
	b := &bucketPages{store: store, stale: map[string]string{}, foreign: map[string]bool{}}
	for _, place := range pages.Places(publishers) {
		list := b.listFile
		if isFolder(place) {
			list = b.listFolder
		}
		if err := list(ctx, place); err != nil {
			return nil, err
		}
	}
	return b, nil
}

func (b *bucketPages) listFolder(ctx context.Context, folder string) error {
	for object, err := range b.store.List(ctx, folder) {
		if err != nil {
			return err
		}
		if pages.IsPage(object.Key) {
			b.stale[object.Key] = object.ETag
		}
	}
	return nil
}

func (b *bucketPages) listFile(ctx context.Context, name string) error {
	content, object, err := b.store.Read(ctx, name, maxSinglePage)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case pages.IsGenerated(content):
		b.stale[name] = object.ETag
	default:
		b.foreign[name] = true
	}
	return nil
}

// put writes a page if it differs.
func (b *bucketPages) put(ctx context.Context, name string, page pages.Page) error {
	b.mu.Lock()
	listedETag := b.stale[name]
	delete(b.stale, name)
	b.mu.Unlock()

	// An ETag is the MD5 of the content, except in an encrypted bucket, where the note serves.
	sum := fmt.Sprintf("%x", md5.Sum(page.Body))
	if sum == listedETag || isOptional(name) && b.foreign[name] {
		return nil
	}
	object, err := b.store.Stat(ctx, name)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if object.Note == sum {
		return nil
	}
	upload := s3.Upload{Key: name, Replaces: object.ETag, ContentType: page.ContentType, CacheControl: "no-cache", Note: sum}
	_, err = b.store.Put(ctx, upload, page.Body)
	if errors.Is(err, s3.ErrChanged) { // another export has just written it
		return nil
	}
	if err != nil {
		return err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.written++
	return nil
}

func (b *bucketPages) deleteStale(ctx context.Context) error {
	names := slices.Collect(maps.Keys(b.stale))
	return parallel.Each(ctx, len(names), s3.Parallel, func(ctx context.Context, i int) error { return b.store.Delete(ctx, names[i]) })
}
