package scratch

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
)

type buffer [256 << 10]byte

var buffers = sync.Pool{New: func() any { return new(buffer) }}

// Copy is [io.Copy] without a new buffer for each call.
func Copy(w io.Writer, r io.Reader) (int64, error) {
	b := buffers.Get().(*buffer)
	defer buffers.Put(b)
	// A file's WriteTo and a writer's ReadFrom are hidden, because each would allocate its own buffer.
	if file, ok := r.(*os.File); ok {
		r = struct{ io.Reader }{file}
	}
	return io.CopyBuffer(struct{ io.Writer }{w}, r, b[:])
}

// CopyExactly copies r, which must have exactly size bytes, and never writes more than that. It reads
// to the end, so that a reader that checks hashes can object.
func CopyExactly(w io.Writer, r io.Reader, size int64) error {
	n, err := Copy(&boundedWriter{w, size}, r)
	if err != nil {
		return err
	}
	if n != size {
		return fmt.Errorf("got %d bytes in place of %d", n, size)
	}
	return nil
}

type boundedWriter struct {
	w    io.Writer
	left int64
}

func (b *boundedWriter) Write(p []byte) (int, error) {
	if int64(len(p)) > b.left {
		return 0, errors.New("got more bytes than were announced")
	}
	n, err := b.w.Write(p)
	b.left -= int64(n)
	return n, err
}
