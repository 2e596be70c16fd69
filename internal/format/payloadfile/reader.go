package payloadfile

import (
	"context"
	"crypto/sha1"
	"crypto/sha512"
	"errors"
	"hash"
	"io"
	"io/fs"

	"pkgbuild/internal/format/layout"
)

// Open streams the content of a payload as pkg reads it: the first gzip member, and no more than
// pkg.size bytes. In place of [io.EOF] the reader returns a [Damage] if the content is not what is
// claimed. Closing it does not close gzipped.
func Open(gzipped io.Reader, claim Claim) io.ReadCloser {
	limit := claim.Size
	if limit < 0 {
		limit = layout.MaxUnsized
	}
	// Only the hash that Claim.matches goes by is taken, since hashing is much of an install's time.
	r := &reader{claim: claim, hash: sha1.New()}
	if claim.SHA512 != "" {
		r.hash = sha512.New512_256()
	}
	r.inflater = newInflater(context.Background(), gzipped, limit)
	r.err = r.inflater.nextMember()
	return r
}

type reader struct {
	claim    Claim
	inflater *inflater // nil once it is closed
	hash     hash.Hash
	err      error // what every further Read returns
}

func (r *reader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	n, err := r.inflater.Read(p)
	r.hash.Write(p[:n])
	switch {
	case errors.Is(err, ErrOverlong):
		r.err = errTooLong
	case errors.Is(err, io.EOF) && !r.hashMatches():
		r.err = errOtherHash
	default:
		r.err = err
	}
	return n, r.err
}

func (r *reader) hashMatches() bool {
	sum := hexSum(r.hash)
	return r.claim.matches(Sums{SHA1: sum, SHA512: sum})
}

func (r *reader) Close() error {
	if r.inflater != nil {
		r.inflater.release()
		r.inflater = nil
	}
	r.err = fs.ErrClosed
	return nil
}
