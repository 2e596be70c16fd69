package payload

import (
	"bytes"
	"context"
	"hash/crc32"
	"io"

	"golang.org/x/sync/errgroup"

	"pkgbuild/repo"
)

// pipeline bounds the work of all the files that go through it at once.
type pipeline struct {
	level    Level
	cores    chan struct{} // one for each block being deflated
	inFlight chan struct{} // one for each block of a large file that is in memory
	progress func(bytes int64)
}

func newPipeline(level Level, jobs int) *pipeline {
	return &pipeline{
		level: level, progress: func(int64) {},
		cores: make(chan struct{}, jobs), inFlight: make(chan struct{}, 2*jobs+2),
	}
}

func (p *pipeline) deflate(b *block, last bool) {
	p.cores <- struct{}{}
	deflate(&b.packed, p.level, b.window, b.plain, last)
	<-p.cores
}

// Process reads content once, writes its gzip file to gzipped, and describes both.
func Process(ctx context.Context, content io.ReaderAt, size int64, gzipped io.Writer) (Content, repo.Stored, error) {
	stored := repo.NewStoredHasher()
	c, err := newPipeline(Default, 1).stream(ctx, content, size, io.MultiWriter(gzipped, stored))
	return c, stored.Stored(), err
}

// Compress returns the gzip file for content.
func Compress(content []byte) []byte {
	var out bytes.Buffer
	_, _, _ = Process(context.Background(), bytes.NewReader(content), int64(len(content)), &out) // memory does not fail
	return out.Bytes()
}

// stream hashes content of any size and, unless out is nil, writes its gzip file there. One
// goroutine reads and hashes, blocks are deflated on all cores, and another joins them in order.
func (p *pipeline) stream(ctx context.Context, content io.ReaderAt, size int64, out io.Writer) (Content, error) {
	object, badELF := newELFHasher(content, size)
	hashes := newHashPair()
	queue := make(chan *block, cap(p.inFlight))
	g, ctx := errgroup.WithContext(ctx)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	g.Go(func() error {
		defer close(queue)
		return p.split(ctx, content, size, out != nil, hashes, queue)
	})
	j := joiner{out: out, object: object}
	if out == nil {
		j.out = io.Discard
	}
	_, err := io.WriteString(j.out, gzipHeader)
	for b := range queue { // drained even after an error, to give the blocks back
		b.deflated.Wait()
		if err == nil {
			err = j.join(b)
		}
		if err != nil {
			stop()
		}
		p.progress(int64(len(b.plain)))
		p.release(b)
	}
	readErr := g.Wait()
	if err != nil {
		return Content{}, err // it stopped the reading, so readErr says nothing
	}
	if readErr != nil {
		return Content{}, readErr
	}
	if _, err := j.out.Write(gzipTrailer(j.checksum, size)); err != nil {
		return Content{}, err
	}
	return describe(hashes, size, object, badELF), nil
}

func (p *pipeline) release(b *block) {
	blocks.Put(b)
	<-p.inFlight
}

// split reads and hashes the content block by block, starts deflating each, and queues them in order.
// Empty content has one block.
func (p *pipeline) split(ctx context.Context, content io.ReaderAt, size int64, compress bool, hashes hashPair, queue chan<- *block) error {
	var window []byte // the end of the previous block
	for offset := int64(0); ; offset += blockSize {
		if err := ctx.Err(); err != nil {
			return err
		}
		p.inFlight <- struct{}{}
		last := offset+blockSize >= size
		b := newBlock(window, min(blockSize, size-offset))
		b.offset = offset
		if err := readFull(content, b.plain, offset); err != nil {
			p.release(b)
			return err
		}
		if compress {
			b.deflated.Go(func() { p.deflate(b, last) })
		}
		_, _ = hashes.Write(b.plain)
		window = append(window[:0], b.plain[max(0, len(b.plain)-windowSize):]...)
		queue <- b
		if last {
			return nil
		}
	}
}

// joiner takes the deflated blocks in order. It writes them, and feeds the checksum and the ELF hashes.
type joiner struct {
	out      io.Writer
	object   *elfHasher
	checksum uint32
}

func (j *joiner) join(b *block) error {
	j.checksum = crc32.Update(j.checksum, crc32.IEEETable, b.plain)
	if j.object != nil {
		if err := j.object.feed(b.plain, b.offset); err != nil {
			return err
		}
	}
	_, err := j.out.Write(b.packed.Bytes())
	return err
}

func describe(hashes hashPair, size int64, object *elfHasher, badELF error) Content {
	c := hashes.content(size)
	if object != nil {
		c.ELF = object.result()
	} else if badELF != nil {
		c.BadELF = badELF.Error()
	}
	return c
}
