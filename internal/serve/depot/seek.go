package depot

import (
	"errors"
	"io"
)

// replay makes a member of an archive seekable, by skipping forward or opening it again.
type replay struct {
	open   func() (io.ReadCloser, error)
	body   io.ReadCloser
	size   int64
	at     int64 // the position of body
	wanted int64 // the position that Seek asked for, which Read goes to
}

// seekable returns a payload as something that can answer range requests.
func seekable(open func() (io.ReadCloser, error)) (io.ReadSeekCloser, error) {
	body, err := open()
	switch body := body.(type) {
	case nil:
		return nil, err
	case io.ReadSeekCloser:
		return body, nil
	case interface {
		io.ReadCloser
		Size() int64
	}:
		return &replay{open: open, body: body, size: body.Size()}, nil
	}
	return nil, errors.Join(errors.New("the size of the payload is unknown"), body.Close())
}

func (r *replay) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekStart:
		r.wanted = offset
	case io.SeekCurrent:
		r.wanted += offset
	case io.SeekEnd:
		r.wanted = r.size + offset
	}
	return r.wanted, nil
}

func (r *replay) Read(p []byte) (int, error) {
	if r.wanted < r.at {
		body, err := r.open()
		if err != nil {
			return 0, err
		}
		r.body.Close()
		r.body = body
		r.at = 0
	}
	skipped, err := io.CopyN(io.Discard, r.body, r.wanted-r.at)
	r.at += skipped
	if err != nil {
		return 0, err
	}
	n, err := r.body.Read(p)
	r.at += int64(n)
	r.wanted = r.at
	return n, err
}

func (r *replay) Close() error { return r.body.Close() }
