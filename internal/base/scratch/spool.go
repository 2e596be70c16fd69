package scratch

import (
	"errors"
	"fmt"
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

// Reserve returns the offset of size bytes that nobody else is given, so that writers need not
// wait for each other.
func (s *Spool) Reserve(size int64) int64 {
	size = max(size, 0)
	return s.end.Add(size) - size
}

// Append copies r, which must have exactly size bytes. It reads to the end, so that a reader that
// checks hashes can object.
func (s *Spool) Append(r io.Reader, size int64) (*io.SectionReader, error) {
	offset := s.Reserve(size)
	w := &slot{s.File, offset, size}
	if _, err := Copy(w, r); err != nil {
		return nil, err
	}
	if w.left != 0 {
		return nil, fmt.Errorf("got %d bytes in place of %d", size-w.left, size)
	}
	return io.NewSectionReader(s.File, offset, size), nil
}

// slot writes to one part of a file, and never beyond it.
type slot struct {
	file         *os.File
	offset, left int64
}

func (s *slot) Write(p []byte) (int, error) {
	if int64(len(p)) > s.left {
		return 0, errors.New("got more bytes than were announced")
	}
	n, err := s.file.WriteAt(p, s.offset)
	s.offset, s.left = s.offset+int64(n), s.left-int64(n)
	return n, err
}
