package repo

import (
	"bufio"
	"context"
	"crypto/sha1"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"

	"pkgbuild/diag"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

// ErrDamaged is wrapped by errors about a payload that is not what its action describes.
var ErrDamaged = errors.New("is damaged")

// ReadManifestText returns the stored bytes of a manifest, checked against the catalog's hash.
func ReadManifestText(ctx context.Context, src Source, e Entry) ([]byte, error) {
	text, err := src.Manifest(ctx, e.FMRI)
	if err != nil {
		return nil, err
	}
	if e.ManifestHash != "" && catalog.HashManifest(text) != e.ManifestHash {
		return nil, diag.Errorf(diag.Position{}, "the manifest of %s is not the one that the catalog lists", e.FMRI).
			Hintf("If it was changed on purpose, run pkgbuild repo rebuild on its repository.")
	}
	return text, nil
}

// ReadManifest reads, checks and parses a manifest.
func ReadManifest(ctx context.Context, src Source, e Entry) (*manifest.Manifest, error) {
	text, err := ReadManifestText(ctx, src, e)
	if err != nil {
		return nil, err
	}
	m, err := manifest.Parse(e.FMRI.String(), string(text))
	if err != nil {
		return nil, err
	}
	return m, nil
}

// OpenContent opens the uncompressed payload of an action. The reader yields no more than pkg.size
// bytes. In place of [io.EOF] it returns an error that wraps [ErrDamaged] if they lack the action's
// file: hash or, without one, the SHA-1 that names them.
func OpenContent(ctx context.Context, src Source, publisher string, a *manifest.Action) (io.ReadCloser, error) {
	d, err := ParseDigest(a.Payload)
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w", a.Type, a.Key(), err)
	}
	gzipped, err := src.Payload(ctx, publisher, d)
	if err != nil {
		return nil, err
	}
	return newContentReader(gzipped, a), nil
}

// newContentReader closes gzipped when it is closed.
func newContentReader(gzipped io.ReadCloser, a *manifest.Action) io.ReadCloser {
	r := &contentReader{source: gzipped, action: a, want: a.Payload, left: layout.MaxUnsized}
	if size, err := strconv.ParseInt(a.Get("pkg.size"), 10, 64); err == nil && size >= 0 {
		r.left = size
	}
	for _, value := range a.Values("pkg.content-hash") {
		if sum, ok := strings.CutPrefix(value, "file:sha512t_256:"); ok {
			r.hash = sha512.New512_256()
			r.want = sum
		}
	}
	if r.hash == nil {
		r.hash = sha1.New()
	}
	r.inflater = inflaters.Get().(*inflater)
	r.inflater.input.Reset(sourceErrors{r})
	if err := r.inflater.gzip.Reset(r.inflater.input); err != nil {
		r.fail("it is not a gzip file")
	}
	r.inflater.gzip.Multistream(false) // as pkg reads it
	return r
}

type inflater struct {
	input *bufio.Reader
	gzip  gzip.Reader
}

var inflaters = sync.Pool{New: func() any { return &inflater{input: bufio.NewReaderSize(nil, 64<<10)} }}

type contentReader struct {
	source   io.ReadCloser
	action   *manifest.Action
	inflater *inflater
	hash     hash.Hash
	want     string
	left     int64
	err      error
}

// sourceErrors keeps a failure to read from being taken for damage.
type sourceErrors struct{ r *contentReader }

func (s sourceErrors) Read(p []byte) (int, error) {
	n, err := s.r.source.Read(p)
	if err != nil && err != io.EOF {
		s.r.err = err
	}
	return n, err
}

func (r *contentReader) fail(cause string) {
	if r.err == nil {
		r.err = fmt.Errorf("payload %s of %s %.200s %w: %s", r.action.Payload, r.action.Type, r.action.Key(), ErrDamaged, cause)
	}
}

func (r *contentReader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	n, err := r.inflater.gzip.Read(p)
	if int64(n) > r.left {
		r.fail("it is longer than its pkg.size")
		return 0, r.err
	}
	r.left -= int64(n)
	r.hash.Write(p[:n])
	switch {
	case err == nil:
	case !errors.Is(err, io.EOF):
		r.fail("its gzip data is broken or cut short")
	case hex.EncodeToString(r.hash.Sum(nil)) != r.want:
		r.fail("its content has another hash")
	case r.err == nil:
		r.err = io.EOF
	}
	return n, r.err
}

func (r *contentReader) Close() error {
	if r.inflater == nil {
		return nil
	}
	r.inflater.input.Reset(nil)
	inflaters.Put(r.inflater)
	r.inflater, r.err = nil, fs.ErrClosed
	return r.source.Close()
}
