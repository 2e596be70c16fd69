package recv

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/store/verify"
	"pkgbuild/repo"
)

// maxInMemory is the largest payload that is checked without a scratch file.
const maxInMemory = 2 << 20

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

type payloadKey struct {
	publisher string
	digest    repo.Digest
}

// fetcher reads payloads from a source, and lets none through that it has not checked.
type fetcher struct {
	source            repo.Source
	tempDir, cacheDir string
	slots             chan struct{}
}

func (j Job) fetcher(tempDir string) *fetcher {
	return &fetcher{j.Source, tempDir, j.CacheDir, make(chan struct{}, requests)}
}

// check compares a source's payload with what its manifest claims. The name is checked too, since
// other packages will be given this payload by name.
func check(claim, actual verify.Payload) error {
	fault := claim.ContentFault(actual)
	switch {
	case fault != "":
	case claim.Digest != actual.Digest:
		fault = "is not named by its SHA-1"
	case !claim.Stored.Describes(actual.Stored):
		fault = "is not the gzip file that the manifest describes"
	default:
		return nil
	}
	return damagedSource(claim, fault)
}

func damagedSource(claim verify.Payload, fault string) error {
	return diag.Errorf(diag.Position{}, "the source's payload %s %s", claim.Digest, fault).
		Hintf("The source is damaged: fetch or build it again. pkgbuild repo verify lists all that is wrong with it.")
}

// fetch passes use a gzip file that is what the claim says, and returns its description.
func (f *fetcher) fetch(ctx context.Context, publisher string, claim verify.Payload, use func(io.Reader, int64) error) (verify.Payload, error) {
	select {
	case f.slots <- struct{}{}:
		defer func() { <-f.slots }()
	case <-ctx.Done():
		return verify.Payload{}, ctx.Err()
	}
	cached := filepath.Join(f.cacheDir, layout.Publisher(publisher), layout.Payload(claim.Digest))
	if f.cacheDir != "" {
		if file, err := os.Open(cached); err == nil {
			defer file.Close()
			if actual, err := inspect(ctx, file, claim); err == nil {
				return actual, use(file, actual.Stored.Size)
			}
		}
	}
	gzipped, err := f.source.Payload(ctx, publisher, claim.Digest)
	if err != nil {
		return verify.Payload{}, err
	}
	defer gzipped.Close()
	kept, release, err := f.keep(gzipped, claim, cached)
	if err != nil {
		return verify.Payload{}, err
	}
	defer release()
	actual, err := inspect(ctx, kept, claim)
	if err != nil {
		return actual, err
	}
	return actual, use(kept, actual.Stored.Size)
}

func inspect(ctx context.Context, gzipped io.ReadSeeker, claim verify.Payload) (verify.Payload, error) {
	actual, err := verify.Inspect(ctx, gzipped, claim.Limit())
	if errors.Is(err, verify.ErrOverlong) {
		err = damagedSource(claim, "is too long: "+err.Error())
	} else if err == nil {
		err = check(claim, actual)
	}
	if err == nil {
		_, err = gzipped.Seek(0, io.SeekStart)
	}
	return actual, err
}

// keep makes a stream readable twice: once to check it, and once to use it.
func (f *fetcher) keep(stream io.Reader, claim verify.Payload, cached string) (_ io.ReadSeeker, release func(), err error) {
	if file, ok := stream.(*os.File); ok && f.cacheDir == "" {
		return file, func() {}, nil
	}
	limit := int64(layout.MaxUnsized)
	if claim.Stored.Size > 0 {
		limit = claim.Stored.Size
	}
	stream = io.LimitReader(stream, limit+1) // one more shows that it is too long
	if limit <= maxInMemory && f.cacheDir == "" {
		buffer := buffers.Get().(*bytes.Buffer)
		buffer.Reset()
		_, err := buffer.ReadFrom(stream)
		return bytes.NewReader(buffer.Bytes()), func() { buffers.Put(buffer) }, err
	}
	var file *os.File
	if f.cacheDir == "" {
		file, err = scratch.Unnamed(f.tempDir)
	} else if err = os.MkdirAll(filepath.Dir(cached), 0o777); err == nil {
		// Whatever is read from the cache is checked, so a part of a file there does no harm.
		_ = os.Remove(cached)
		file, err = os.OpenFile(cached, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
		if errors.Is(err, os.ErrExist) {
			return (&fetcher{tempDir: f.tempDir}).keep(stream, claim, "") // another run is fetching it
		}
	}
	if err == nil {
		_, err = io.Copy(file, stream)
	}
	if err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err != nil {
		file.Close()
		return nil, nil, fmt.Errorf("fetch payload %s: %w", claim.Digest, err)
	}
	return file, func() { file.Close() }, nil
}
