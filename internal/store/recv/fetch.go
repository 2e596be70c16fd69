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
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/repo"
)

// maxInMemory is the largest payload that is checked without a scratch file.
const maxInMemory = 2 << 20

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

type payloadKey struct{ publisher, digest string }

// fetcher reads payloads from a source, and lets none through that it has not checked.
type fetcher struct {
	source   repo.Source
	tempDir  string
	cacheDir string        // "" for none
	slots    chan struct{} // one for each payload that is being fetched
}

func (j Job) newFetcher(tempDir string) *fetcher {
	return &fetcher{source: j.Source, tempDir: tempDir, cacheDir: j.CacheDir, slots: make(chan struct{}, requests)}
}

// check refuses a payload of the source that pkg would refuse from a web server. It also refuses one
// with a wrong name, since other packages will be given this payload by its name.
func check(claim payloadfile.Claim, actual payloadfile.Description) error {
	for _, fault := range claim.Faults(actual) {
		if fault != payloadfile.ManyMembers && fault != payloadfile.WrongSize {
			return damagedSource(claim, string(fault))
		}
	}
	return nil
}

func damagedSource(claim payloadfile.Claim, fault string) error {
	return diag.Errorf(diag.Position{}, "the source's payload %s %s", claim.Digest, fault).
		Hintf("The source is damaged: fetch or build it again. pkgbuild repo verify lists all that is wrong with it.")
}

// fetch passes use a gzip file that is what the claim says, and returns its description.
func (f *fetcher) fetch(ctx context.Context, publisher string, claim payloadfile.Claim, use func(gzipped io.Reader, size int64) error) (payloadfile.Description, error) {
	select {
	case f.slots <- struct{}{}:
		defer func() { <-f.slots }()
	case <-ctx.Done():
		return payloadfile.Description{}, ctx.Err()
	}
	cachePath := ""
	if f.cacheDir != "" {
		cachePath = filepath.Join(f.cacheDir, layout.Publisher(publisher), layout.Payload(claim.Digest))
		if file, err := os.Open(cachePath); err == nil {
			defer file.Close()
			if actual, err := checkAndRewind(ctx, file, claim); err == nil {
				return actual, use(file, actual.Stored.Size)
			}
		}
	}
	gzipped, err := f.source.Payload(ctx, publisher, repo.Digest(claim.Digest))
	if err != nil {
		return payloadfile.Description{}, err
	}
	defer gzipped.Close()
	saved, release, err := f.save(gzipped, claim, cachePath)
	if err != nil {
		return payloadfile.Description{}, fmt.Errorf("fetch payload %s: %w", claim.Digest, err)
	}
	defer release()
	actual, err := checkAndRewind(ctx, saved, claim)
	if err != nil {
		return actual, err
	}
	return actual, use(saved, actual.Stored.Size)
}

func checkAndRewind(ctx context.Context, gzipped io.ReadSeeker, claim payloadfile.Claim) (payloadfile.Description, error) {
	actual, err := payloadfile.Inspect(ctx, gzipped, claim.Limit())
	if errors.Is(err, payloadfile.ErrOverlong) {
		return actual, damagedSource(claim, "is too long: "+err.Error())
	}
	if err != nil {
		return actual, err
	}
	if actual.Broken && claim.Stored.Size > 0 && actual.Stored.Size > claim.Stored.Size {
		// It may be broken only because the download was stopped once it had passed pkg.csize.
		return actual, damagedSource(claim, string(payloadfile.OtherGzip))
	}
	if err := check(claim, actual); err != nil {
		return actual, err
	}
	_, err = gzipped.Seek(0, io.SeekStart)
	return actual, err
}

// save makes a stream readable twice: once to check it, and once to use it. Unless cachePath is "",
// the copy is left there.
func (f *fetcher) save(stream io.Reader, claim payloadfile.Claim, cachePath string) (_ io.ReadSeeker, release func(), _ error) {
	if file, ok := stream.(*os.File); ok && cachePath == "" {
		return file, func() {}, nil
	}
	limit := int64(layout.MaxUnsized)
	if claim.Stored.Size > 0 {
		limit = claim.Stored.Size
	}
	stream = io.LimitReader(stream, limit+1) // one byte more shows that it is too long
	if limit <= maxInMemory && cachePath == "" {
		buffer := buffers.Get().(*bytes.Buffer)
		buffer.Reset()
		_, err := buffer.ReadFrom(stream)
		return bytes.NewReader(buffer.Bytes()), func() { buffers.Put(buffer) }, err
	}
	file, err := f.createFile(cachePath)
	if err != nil {
		return nil, nil, err
	}
	if _, err := io.Copy(file, stream); err != nil {
		return nil, nil, errors.Join(err, file.Close())
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return nil, nil, errors.Join(err, file.Close())
	}
	return file, func() { file.Close() }, nil
}

// createFile makes a file in the cache or, for a cachePath of "", one without a name.
func (f *fetcher) createFile(cachePath string) (*os.File, error) {
	if cachePath == "" {
		return scratch.Unnamed(f.tempDir)
	}
	if err := os.MkdirAll(filepath.Dir(cachePath), 0o777); err != nil {
		return nil, err
	}
	// Whatever is read from the cache is checked, so a part of a file there does no harm.
	_ = os.Remove(cachePath)
	file, err := os.OpenFile(cachePath, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, os.ErrExist) {
		return scratch.Unnamed(f.tempDir) // another run is fetching it
	}
	return file, err
}

// payloadOpener is the part of a [repo.Source] that a [Tree] has too.
type payloadOpener interface {
	Payload(ctx context.Context, publisher string, d repo.Digest) (io.ReadCloser, error)
}

// inspectStored describes the payload that a destination has for a claim.
func inspectStored(ctx context.Context, from payloadOpener, publisher string, claim payloadfile.Claim) (payloadfile.Description, error) {
	gzipped, err := from.Payload(ctx, publisher, repo.Digest(claim.Digest))
	if err != nil {
		return payloadfile.Description{}, err
	}
	defer gzipped.Close()
	actual, err := payloadfile.Inspect(ctx, gzipped, claim.Limit())
	if errors.Is(err, payloadfile.ErrOverlong) {
		err = fmt.Errorf("payload %s: %w", claim.Digest, err)
	}
	return actual, err
}
