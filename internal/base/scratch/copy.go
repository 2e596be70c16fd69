package scratch

import (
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
	if file, ok := r.(*os.File); ok {
		r = struct{ io.Reader }{file} // its WriteTo, like a writer's ReadFrom, would bring its own
	}
	return io.CopyBuffer(struct{ io.Writer }{w}, r, b[:])
}
