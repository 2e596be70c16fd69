package payload

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"hash/crc32"
	"io"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/repo"
)

// Item is one file to ingest.
type Item struct {
	File    *File
	Stores  []*Store // each gets the payload, unless it has it; with none the file is only hashed
	Content *Content // set by Ingest; if the caller already knows it, the file may stay unread
	// Inspect, if set, is shown the content before it is hashed.
	Inspect func(content io.ReaderAt)
	// Skim stops after Inspect: Content then has no hashes.
	Skim bool
}

// Options tune [Ingest]. The zero value uses every core at the default level.
type Options struct {
	Level    Level
	Jobs     int
	Remote   bool              // a store is far away, so more files than cores should be under way
	Progress func(bytes int64) // called from many goroutines; the calls add up to the files' sizes
}

// remoteWorkers hides the round trips to a depot or bucket.
const remoteWorkers = 16

// Error is a failure to ingest one item.
type Error struct {
	Item *Item
	Err  error
}

func (e *Error) Error() string { return e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Ingest fills in each item's Content and stores its payload. The first failure stops all work,
// and is an [*Error] unless the context ended.
func Ingest(ctx context.Context, items []*Item, opts Options) error {
	workers := cmp.Or(opts.Jobs, runtime.GOMAXPROCS(0))
	p := newPipeline(opts.Level, workers)
	if opts.Progress != nil {
		p.progress = opts.Progress
	}
	if opts.Remote {
		workers = max(workers, remoteWorkers)
	}
	// Large files go first, so that none is left for last; the rest keep the order of the disk.
	items = slices.Clone(items)
	weight := func(item *Item) int64 { return item.File.Stamp.Size / (blockSize / 4) }
	slices.SortStableFunc(items, func(a, b *Item) int { return cmp.Compare(weight(b), weight(a)) })

	var next atomic.Int64
	g, gctx := errgroup.WithContext(ctx)
	for range workers {
		g.Go(func() error {
			for gctx.Err() == nil {
				i := next.Add(1) - 1
				if i >= int64(len(items)) {
					break
				}
				if err := p.ingest(gctx, items[i]); err != nil {
					return &Error{items[i], err}
				}
			}
			return nil
		})
	}
	err := g.Wait()
	return cmp.Or(ctx.Err(), err)
}

// job is an item on its way.
type job struct {
	*Item
	content     io.ReaderAt
	size        int64
	missingFrom []*Store // the stores in which this job must put the payload
}

func (p *pipeline) ingest(ctx context.Context, item *Item) error {
	j := &job{Item: item, size: item.File.Stamp.Size}
	if item.Content != nil {
		if err := j.claim(ctx); err != nil || len(j.missingFrom) == 0 {
			p.progress(j.size)
			return err
		}
	}
	return item.File.read(func(content io.ReaderAt) error {
		j.content = content
		switch {
		case item.Skim:
			defer p.progress(j.size)
			return j.skim()
		case j.size <= blockSize:
			defer p.progress(j.size)
			return p.small(ctx, j)
		}
		return p.large(ctx, j)
	})
}

// claim finds the stores that lack the payload, and that no other job is putting it in.
func (j *job) claim(ctx context.Context) error {
	for _, s := range j.Stores {
		needs, err := s.claim(ctx, j.Content.Digest)
		if err != nil {
			return err
		}
		if needs {
			j.missingFrom = append(j.missingFrom, s)
		}
	}
	return nil
}

// setContent records the content that a read found, or checks it against what was known.
func (j *job) setContent(ctx context.Context, found Content) error {
	if j.Content == nil {
		j.Content = &found
		return j.claim(ctx)
	}
	if j.Content.Digest != found.Digest {
		return fmt.Errorf("%s: %w", j.File.Name, ErrChanged)
	}
	return nil
}

func (j *job) inspect(content io.ReaderAt) {
	if j.Inspect != nil && j.Content == nil {
		j.Inspect(content)
	}
}

func (j *job) skim() error {
	j.inspect(j.content)
	j.Content = &Content{Size: j.size}
	if object, _ := newELFHasher(j.content, j.size); object != nil {
		j.Content.ELF = &object.ELF
	}
	return nil
}

// small ingests a file of one block. It holds the whole file in memory, so it can be hashed first and compressed only if needed.
func (p *pipeline) small(ctx context.Context, j *job) error {
	b := newBlock(nil, j.size)
	defer blocks.Put(b)
	if err := readFull(j.content, b.plain, 0); err != nil {
		return err
	}
	content := bytes.NewReader(b.plain)
	j.inspect(content)
	hashes := newHashPair()
	_, _ = hashes.Write(b.plain)
	object, badELF := newELFHasher(content, j.size)
	if object != nil {
		_ = object.feed(b.plain, 0) // reads nothing: the block is the file
	}
	if err := j.setContent(ctx, describe(hashes, j.size, object, badELF)); err != nil {
		return err
	}
	if len(j.missingFrom) == 0 {
		return nil
	}
	b.packed.WriteString(gzipHeader)
	p.deflate(b, true)
	b.packed.Write(gzipTrailer(crc32.ChecksumIEEE(b.plain), j.size))
	stored := repo.NewStoredHasher()
	_, _ = stored.Write(b.packed.Bytes())
	for _, s := range j.missingFrom {
		if err := s.put(ctx, j.Content.Digest, stored.Stored(), bytes.NewReader(b.packed.Bytes())); err != nil {
			return err
		}
	}
	return nil
}

// large ingests a file of several blocks. If every store seems to have it, it is only hashed at first.
func (p *pipeline) large(ctx context.Context, j *job) error {
	j.inspect(j.content)
	if j.Content == nil && j.probablyStored(ctx) {
		found, err := p.stream(ctx, j.content, j.size, nil)
		if err != nil {
			return err
		}
		if err := j.setContent(ctx, found); err != nil {
			return err
		}
		if len(j.missingFrom) == 0 {
			return nil
		}
		p.progress(-j.size) // the file is about to be counted a second time
	}
	return p.compressLarge(ctx, j)
}

func (j *job) probablyStored(ctx context.Context) bool {
	for _, s := range j.Stores {
		if !s.probablyHas(ctx, j.size) {
			return false
		}
	}
	return true
}

// compressLarge compresses a file while it hashes it, and then stores it wherever it is missing.
func (p *pipeline) compressLarge(ctx context.Context, j *job) error {
	gzipped, err := scratch.Unnamed(j.Stores[0].txn.TempDir())
	if err != nil {
		return err
	}
	defer gzipped.Close()
	stored := repo.NewStoredHasher()
	out := bufio.NewWriter(io.MultiWriter(gzipped, stored))
	found, err := p.stream(ctx, j.content, j.size, out)
	if err != nil {
		return err
	}
	if err := out.Flush(); err != nil {
		return err
	}
	if err := j.setContent(ctx, found); err != nil {
		return err
	}
	for _, s := range j.missingFrom {
		if _, err := gzipped.Seek(0, io.SeekStart); err != nil {
			return err
		}
		if err := s.put(ctx, found.Digest, stored.Stored(), gzipped); err != nil {
			return err
		}
	}
	return nil
}
