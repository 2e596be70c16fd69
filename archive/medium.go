package archive

import (
	"context"
	"errors"
	"io"
)

// medium is where the bytes of an archive are.
type medium interface {
	open(ctx context.Context, at extent) (io.ReadCloser, error)
	// readAhead is how much to read when less is asked for, given what a request costs.
	readAhead() int64
	io.Closer
}

type local struct {
	io.ReaderAt
	io.Closer
}

func (l local) open(ctx context.Context, at extent) (io.ReadCloser, error) {
	return io.NopCloser(io.NewSectionReader(l, at.offset, at.length)), ctx.Err()
}

func (local) readAhead() int64 { return 4 * blockSize }

// window reads an archive from one header to the next, seeking over the data between them.
type window struct {
	ctx      context.Context
	medium   medium
	size, at int64
	buffer   []byte
	start    int64 // of the buffer
	err      error // a failure of the medium, which says nothing about the archive
}

func (w *window) Read(p []byte) (int, error) {
	if w.at >= w.size {
		return 0, io.EOF
	}
	if w.at < w.start || w.at >= w.start+int64(len(w.buffer)) {
		w.err = w.fill()
		if w.err != nil {
			w.buffer = nil
			return 0, w.err
		}
	}
	n := copy(p, w.buffer[w.at-w.start:])
	w.at += int64(n)
	return n, nil
}

func (w *window) fill() error {
	if w.buffer == nil {
		w.buffer = make([]byte, w.medium.readAhead())
	}
	w.start = w.at
	w.buffer = w.buffer[:min(w.medium.readAhead(), w.size-w.at)]
	r, err := w.medium.open(w.ctx, extent{w.at, int64(len(w.buffer))})
	if err != nil {
		return err
	}
	defer r.Close()
	_, err = io.ReadFull(r, w.buffer)
	return err
}

// Seek does the one kind of seeking that archive/tar asks for.
func (w *window) Seek(offset int64, whence int) (int64, error) {
	if whence != io.SeekCurrent || offset < 0 {
		return 0, errors.ErrUnsupported
	}
	w.at += min(offset, w.size-w.at)
	return w.at, nil
}
