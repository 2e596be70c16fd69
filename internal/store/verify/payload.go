package verify

import (
	"bufio"
	"context"
	"crypto/sha1"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"

	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/store/sign"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxExcess is how far content is followed beyond its pkg.size, which may only be out of date.
const maxExcess = 64 << 20

// Payload describes a stored payload: as it is, or as an action claims it to be. What is not
// claimed is empty, and a size that is not claimed is -1.
type Payload struct {
	Digest repo.Digest
	Stored repo.Stored
	Size   int64
	SHA512 string // of the content

	Broken  bool // it is not whole gzip data, and only Stored is known
	Members int  // gzip members
}

// Claims returns what an action says of each payload that it needs.
func Claims(a *manifest.Action) ([]Payload, error) {
	var claims []Payload
	if a.Type == manifest.Signature {
		for _, c := range sign.Claims(a) {
			claims = append(claims, Payload{Digest: repo.Digest(c.Hash), Stored: c.Stored, Size: -1})
		}
	} else if a.Payload != "" {
		claim := Payload{Digest: repo.Digest(a.Payload), Stored: repo.StoredOf(a), Size: -1}
		if size, err := strconv.ParseInt(a.Get("pkg.size"), 10, 64); err == nil {
			claim.Size = size
		}
		for _, value := range a.Values("pkg.content-hash") {
			if sum, ok := strings.CutPrefix(value, "file:sha512t_256:"); ok {
				claim.SHA512 = sum
			}
		}
		claims = append(claims, claim)
	}
	for _, claim := range claims {
		if _, err := repo.ParseDigest(string(claim.Digest)); err != nil {
			return nil, err
		}
	}
	return claims, nil
}

// Limit returns the most content that is worth inflating to judge the claim.
func (claim Payload) Limit() int64 {
	if claim.Size < 0 {
		return layout.MaxUnsized
	}
	return min(claim.Size, math.MaxInt64/2) + maxExcess
}

// ContentFault says why the content of actual is not what is claimed, or returns "". Like pkg, it
// goes by the SHA-1 only where there is no better hash.
func (claim Payload) ContentFault(actual Payload) string {
	switch {
	case actual.Broken:
		return "is not whole gzip data"
	case claim.SHA512 != "" && claim.SHA512 != actual.SHA512, claim.SHA512 == "" && claim.Digest != actual.Digest:
		return "holds content with another hash"
	}
	return ""
}

type inspector struct {
	input  *bufio.Reader
	gzip   gzip.Reader
	buffer [128 << 10]byte
}

var inspectors = sync.Pool{New: func() any { return &inspector{input: bufio.NewReaderSize(nil, 64<<10)} }}

// watched remembers a failure to read, which must not be taken for damage.
type watched struct {
	ctx context.Context
	r   io.Reader
	err error
}

func (w *watched) Read(p []byte) (n int, err error) {
	err = w.ctx.Err()
	if err == nil {
		n, err = w.r.Read(p)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}

// ErrOverlong is wrapped by the error for a payload that inflates beyond its limit.
var ErrOverlong = errors.New("it inflates to more than its limit")

// Inspect reads a stored payload to its end and describes it. The error is for a failure to read,
// or for more than limit bytes of content.
func Inspect(ctx context.Context, gzipped io.Reader, limit int64) (Payload, error) {
	in := inspectors.Get().(*inspector)
	defer inspectors.Put(in)
	stored := repo.NewStoredHasher()
	name := sha1.New()
	content := sha512.New512_256()
	source := &watched{ctx: ctx, r: io.TeeReader(gzipped, stored)}
	in.input.Reset(source)
	defer in.input.Reset(nil)
	var p Payload
	for !p.Broken {
		err := in.gzip.Reset(in.input)
		if errors.Is(err, io.EOF) && p.Members > 0 {
			break
		}
		var n int64
		if err == nil {
			in.gzip.Multistream(false)
			n, err = io.CopyBuffer(io.MultiWriter(name, content), io.LimitReader(&in.gzip, limit-p.Size+1), in.buffer[:])
		}
		p.Size, p.Members, p.Broken = p.Size+n, p.Members+1, err != nil
		if p.Size > limit {
			return Payload{}, fmt.Errorf("%w of %d MiB", ErrOverlong, limit>>20)
		}
	}
	_, _ = io.Copy(io.Discard, in.input)
	p.Stored = stored.Stored()
	p.Digest = repo.Digest(hex.EncodeToString(name.Sum(nil)))
	p.SHA512 = hex.EncodeToString(content.Sum(nil))
	return p, source.err
}

// InspectStored is Inspect for the payload that a source has for a claim.
func InspectStored(ctx context.Context, src repo.Source, publisher string, claim Payload) (Payload, error) {
	gzipped, err := src.Payload(ctx, publisher, claim.Digest)
	if err != nil {
		return Payload{}, err
	}
	defer gzipped.Close()
	actual, err := Inspect(ctx, gzipped, claim.Limit())
	if errors.Is(err, ErrOverlong) {
		err = fmt.Errorf("payload %s: %w", claim.Digest, err)
	}
	return actual, err
}
