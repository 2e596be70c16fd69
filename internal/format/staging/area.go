package staging

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/manifest"
)

// errNotHeld is made once, since a first build gets it for every file.
var errNotHeld = wording.Newf(fs.ErrNotExist, "the payload is not in the transaction")

// Area keeps the payloads and manifests of a transaction in one scratch file, until the store has
// committed them. It is safe for concurrent use.
type Area struct {
	dir   *scratch.Dir
	spool *scratch.Spool

	mu        sync.Mutex
	sealed    bool // it takes nothing more
	discarded bool
	payloads  map[Key]*io.SectionReader
	manifests map[manifest.FMRI]*io.SectionReader
	packages  Packages
}

// NewArea makes an area in a scratch folder on the file system of parent.
func NewArea(parent string) (*Area, error) {
	dir, err := scratch.New(parent)
	if err != nil {
		return nil, err
	}
	a := &Area{
		dir:       dir,
		payloads:  map[Key]*io.SectionReader{},
		manifests: map[manifest.FMRI]*io.SectionReader{},
		packages:  Packages{},
	}
	if err := os.Mkdir(a.TempDir(), 0o700); err != nil {
		return nil, errors.Join(err, dir.Remove())
	}
	a.spool, err = dir.NewSpool()
	if err != nil {
		return nil, errors.Join(err, dir.Remove())
	}
	return a, nil
}

// TempDir returns a folder for the publisher's own scratch files, which goes with the area.
func (a *Area) TempDir() string { return a.dir.Join("tmp") }

// OutputPath returns a free name at which the store may build a file, which goes with the area.
func (a *Area) OutputPath() string { return a.dir.Join("output") }

// PutPayload keeps a gzip file of the given size, unless the area has that payload.
func (a *Area) PutPayload(ctx context.Context, key Key, gzipped io.Reader, size int64) error {
	if err := key.Check(); err != nil {
		return err
	}
	if err := a.checkOpen(ctx); err != nil {
		return err
	}
	if a.Has(key) {
		return nil
	}
	section, err := a.spool.Append(gzipped, size)
	if err != nil {
		return fmt.Errorf("store payload %s: %w", key.Digest, err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.payloads[key] == nil { // another goroutine may have put it meanwhile
		a.payloads[key] = section
	}
	return nil
}

// PutManifest keeps the manifest of a package.
func (a *Area) PutManifest(ctx context.Context, f manifest.FMRI, text []byte) error {
	if err := a.checkOpen(ctx); err != nil {
		return err
	}
	p, err := Describe(f, text)
	if err != nil {
		return err
	}
	section, err := a.spool.Append(bytes.NewReader(text), int64(len(text)))
	if err != nil {
		return fmt.Errorf("store %s: %w", f, err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if has, err := a.packages.Has(p); has || err != nil {
		return err
	}
	a.packages[f] = p
	a.manifests[f] = section
	return nil
}

func (a *Area) checkOpen(ctx context.Context) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.sealed {
		return ErrEnded
	}
	return ctx.Err()
}

// Has reports whether the area holds a payload.
func (a *Area) Has(key Key) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.payloads[key] != nil
}

// Payload returns a new reader of a gzip file, or nil if the area does not hold it.
func (a *Area) Payload(key Key) *io.SectionReader {
	a.mu.Lock()
	defer a.mu.Unlock()
	return reopen(a.payloads[key])
}

// Manifest returns a new reader of the manifest of a package that [Area.Seal] returned.
func (a *Area) Manifest(f manifest.FMRI) *io.SectionReader {
	a.mu.Lock()
	defer a.mu.Unlock()
	return reopen(a.manifests[f])
}

func reopen(section *io.SectionReader) *io.SectionReader {
	if section == nil {
		return nil
	}
	return io.NewSectionReader(section.Outer())
}

// Stored describes a gzip file. The error wraps [fs.ErrNotExist] if the area does not hold it.
func (a *Area) Stored(ctx context.Context, key Key) (payloadfile.Sums, error) {
	if err := ctx.Err(); err != nil {
		return payloadfile.Sums{}, err
	}
	gzipped := a.Payload(key)
	if gzipped == nil {
		return payloadfile.Sums{}, errNotHeld
	}
	return payloadfile.Sum(gzipped)
}

// Seal ends the gathering, and returns the packages as [Packages.Check] does. It succeeds only once.
func (a *Area) Seal() ([]*Package, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.sealed {
		return nil, ErrEnded
	}
	a.sealed = true
	return a.packages.Check(func(key Key) (int64, bool) {
		section := a.payloads[key]
		if section == nil {
			return 0, false
		}
		return section.Size(), true
	})
}

// FreeSpace gives back the disk space of the payloads and manifests, which can then no longer be read.
func (a *Area) FreeSpace() error { return a.spool.Truncate(0) }

// Discard removes the area with all its files. It may be called again, so it can be deferred.
func (a *Area) Discard() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.discarded {
		return nil
	}
	a.sealed = true
	a.discarded = true
	return errors.Join(a.spool.Close(), a.dir.Remove())
}
