package archive

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"io"
	"os"
	"sync/atomic"
)

const (
	chunkSize  = 1 << 20
	chunkCount = 4
)

// eagerFile sends what is written to the disk at once, which shortens the final sync.
type eagerFile struct {
	*os.File
	size int64
}

func (f *eagerFile) Write(p []byte) (int, error) {
	n, err := f.File.Write(p)
	startWriteBack(f.File, extent{f.size, int64(n)})
	f.size += int64(n)
	return n, err
}

// output gathers an archive in chunks, each of which is hashed by one goroutine and then written by
// another while the next is filled.
type output struct {
	chunk  []byte      // the one being filled
	filled chan []byte // on their way to be hashed and written
	free   chan []byte // on their way back; closed when the last has been written
	hash   hash.Hash
	err    atomic.Pointer[error] // the first failure to write
}

func newOutput(file io.Writer) *output {
	o := &output{
		chunk: make([]byte, 0, chunkSize), hash: sha256.New(),
		filled: make(chan []byte, chunkCount), free: make(chan []byte, chunkCount),
	}
	for range chunkCount - 1 {
		o.free <- make([]byte, 0, chunkSize)
	}
	hashed := make(chan []byte, chunkCount)
	go func() {
		defer close(hashed)
		for chunk := range o.filled {
			o.hash.Write(chunk)
			hashed <- chunk
		}
	}()
	go func() {
		defer close(o.free)
		for chunk := range hashed {
			if _, err := file.Write(chunk); err != nil {
				o.err.CompareAndSwap(nil, &err)
			}
			o.free <- chunk[:0]
		}
	}()
	return o
}

// space returns up to n bytes of the current chunk, for the caller to fill.
func (o *output) space(n int64) []byte {
	if len(o.chunk) == chunkSize {
		o.filled <- o.chunk
		o.chunk = <-o.free
	}
	start := len(o.chunk)
	o.chunk = o.chunk[:start+int(min(n, int64(chunkSize-start)))]
	return o.chunk[start:]
}

func (o *output) write(p []byte) {
	for len(p) > 0 {
		n := copy(o.space(int64(len(p))), p)
		p = p[n:]
	}
}

// copy stops early if a write has failed, which finish reports.
func (o *output) copy(ctx context.Context, from *io.SectionReader) error {
	for left := from.Size(); left > 0 && o.err.Load() == nil && ctx.Err() == nil; {
		n, err := io.ReadFull(from, o.space(left))
		if err != nil {
			return err
		}
		left -= int64(n)
	}
	return ctx.Err()
}

// finish waits for the writes, and returns the SHA-256 of all that was written.
func (o *output) finish() (string, error) {
	o.filled <- o.chunk
	close(o.filled)
	for range o.free {
		// It only waits for the channel to be closed.
	}
	if err := o.err.Load(); err != nil {
		return "", *err
	}
	return hex.EncodeToString(o.hash.Sum(nil)), nil
}
