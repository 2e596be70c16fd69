package scratch

import (
	"io"
	"os"
	"sync/atomic"
)

// Spool is one file that holds many streams back to back. It is safe for concurrent use.
type Spool struct {
	*os.File
	end atomic.Int64 // of the space given out
}

// NewSpool makes the folder's spool, which the caller closes.
func (d *Dir) NewSpool() (*Spool, error) {
	file, err := os.Create(d.Join("spool"))
	if err != nil {
		return nil, err
	}
	return &Spool{File: file}, nil
}

// Append copies r as [CopyExactly] does, and returns a reader of the copy.
func (s *Spool) Append(r io.Reader, size int64) (*io.SectionReader, error) {
	offset := s.reserve(size)
	if err := CopyExactly(io.NewOffsetWriter(s.File, offset), r, size); err != nil {
		return nil, err
	}
	return io.NewSectionReader(s.File, offset, size), nil
}

// reserve returns the offset of size bytes that nobody else is given, so that writers need not
// wait for each other.
func (s *Spool) reserve(size int64) int64 {
	size = max(size, 0)
	return s.end.Add(size) - size
}
