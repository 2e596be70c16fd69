package payloadfile

import (
	"bufio"
	"context"
	"crypto/sha1"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"

	"github.com/klauspost/compress/gzip"

	"pkgbuild/internal/base/scratch"
)

// ErrOverlong is wrapped by the error for a payload that inflates beyond its limit.
var ErrOverlong = errors.New("it inflates to more than its limit")

// Damage is an error that is the fault of a payload's bytes, as against a failure to read them.
type Damage string

func (d Damage) Error() string { return string(d) }

const (
	errNotGzip   Damage = "it is not a gzip file"
	errBadData   Damage = "its gzip data is broken or cut short"
	errTooLong   Damage = "it is longer than its pkg.size"
	errOtherHash Damage = "its content has another hash"
)

// inflater reads the members of a gzip file, one at a time. It is pooled for the sake of its buffers.
type inflater struct {
	source  source
	input   *bufio.Reader
	gzip    gzip.Reader
	left    int64 // how much more content is allowed
	members int   // how many have been started
}

var inflaters = sync.Pool{New: func() any { return &inflater{input: bufio.NewReaderSize(nil, 64<<10)} }}

// source remembers a failure to read, which the gzip reader may report as bad data.
type source struct {
	ctx context.Context
	r   io.Reader
	err error
}

func (s *source) Read(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		s.err = err
		return 0, err
	}
	n, err := s.r.Read(p)
	if err != nil && err != io.EOF {
		s.err = err
	}
	return n, err
}

func newInflater(ctx context.Context, gzipped io.Reader, limit int64) *inflater {
	in := inflaters.Get().(*inflater)
	in.source = source{ctx: ctx, r: gzipped}
	in.input.Reset(&in.source)
	in.left = limit
	in.members = 0
	return in
}

func (in *inflater) release() {
	in.source = source{}
	inflaters.Put(in)
}

// nextMember reads the header of a member. It returns [io.EOF] after the last one.
func (in *inflater) nextMember() error {
	err := in.gzip.Reset(in.input)
	if in.source.err != nil {
		return in.source.err
	}
	if errors.Is(err, io.EOF) && in.members > 0 {
		return io.EOF
	}
	in.members++
	if err != nil {
		return errNotGzip
	}
	in.gzip.Multistream(false)
	return nil
}

// Read returns content of the current member, and [io.EOF] at that member's end.
func (in *inflater) Read(p []byte) (int, error) {
	n, err := in.gzip.Read(p)
	if int64(n) > in.left {
		return 0, ErrOverlong
	}
	in.left -= int64(n)
	switch {
	case in.source.err != nil:
		return n, in.source.err
	case err != nil && !errors.Is(err, io.EOF):
		return n, errBadData
	}
	return n, err
}

// copyAll writes the content of every member.
func (in *inflater) copyAll(content io.Writer) error {
	limit := in.left
	for {
		err := in.nextMember()
		if err == io.EOF { //nolint:errorlint // only nextMember's own means the end
			return nil
		}
		if err != nil {
			return err
		}
		_, err = scratch.Copy(content, in)
		if errors.Is(err, ErrOverlong) {
			return fmt.Errorf("%w of %s", err, formatLimit(limit))
		}
		if err != nil {
			return err
		}
	}
}

func formatLimit(limit int64) string {
	if limit < 1<<20 {
		return fmt.Sprintf("%d bytes", limit)
	}
	return fmt.Sprintf("%d MiB", limit>>20)
}

// Inflate writes the content of a gzip file, which may have up to limit bytes. It checks no hash.
func Inflate(ctx context.Context, content io.Writer, gzipped io.Reader, limit int64) error {
	in := newInflater(ctx, gzipped, limit)
	defer in.release()
	return in.copyAll(content)
}

// Description is what a stored payload was found to be.
type Description struct {
	Stored  Sums
	Content Sums
	Broken  bool // it is not whole gzip data, so Content describes only what could be read
	Members int  // gzip members
}

// Inspect reads a stored payload to its end and describes it. The error is for a failure to read,
// or for more than limit bytes of content.
func Inspect(ctx context.Context, gzipped io.Reader, limit int64) (Description, error) {
	stored := NewHasher()
	content := NewHasher()
	in := newInflater(ctx, io.TeeReader(gzipped, stored), limit)
	defer in.release()
	err := in.copyAll(content)
	_, broken := errors.AsType[Damage](err)
	if broken {
		_, err = io.Copy(io.Discard, in.input) // the rest still belongs to the stored file
	}
	if err != nil {
		return Description{}, err
	}
	return Description{Stored: stored.Sums(), Content: content.Sums(), Broken: broken, Members: in.members}, nil
}

// SumWhole is [Sum] for the gzip file of the payload with the given name. If the file does not hold that
// payload, the error is a [Damage].
func SumWhole(ctx context.Context, gzipped io.Reader, digest string) (Sums, error) {
	stored := NewHasher()
	content := sha1.New()
	if err := Inflate(ctx, content, io.TeeReader(gzipped, stored), math.MaxInt64); err != nil {
		return Sums{}, err
	}
	if hexSum(content) != digest {
		return Sums{}, errOtherHash
	}
	return stored.Sums(), nil
}
