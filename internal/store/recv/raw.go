package recv

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/klauspost/compress/gzip"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/store/verify"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// ToFolders writes each package to dir/NAME/VERSION: its manifest, and each payload under its
// digest, uncompressed unless keepGzip is set. Nothing appears there until all has been fetched.
func (j Job) ToFolders(ctx context.Context, dir string, keepGzip bool) (Result, error) {
	if j.DryRun {
		return j.estimate(ctx, &repo.Catalog{})
	}
	work, err := scratch.New(dir)
	if err != nil {
		return Result{}, err
	}
	defer work.Remove() //nolint:errcheck // the next run sweeps up what is left
	fetcher, t := j.fetcher(work.Path), newTally()
	err = j.each(ctx, &repo.Catalog{}, t, func(ctx context.Context, p *parcel) error {
		staged := filepath.Join(work.Join("packages"), p.to.Publisher, rawName(p.to))
		if err := os.MkdirAll(staged, 0o777); err != nil {
			return err
		}
		var written parallel.Once[repo.Digest, verify.Payload]
		err := p.eachClaim(ctx, func(ctx context.Context, _ *manifest.Action, claim verify.Payload) error {
			_, err := written.Do(claim.Digest, func() (verify.Payload, error) {
				return fetcher.fetch(ctx, p.from.Publisher, claim, func(gzipped io.Reader, size int64) error {
					t.notePayload(size)
					return writeRaw(filepath.Join(staged, string(claim.Digest)), gzipped, !keepGzip)
				})
			})
			return err
		})
		if err != nil {
			return err
		}
		return writeRaw(filepath.Join(staged, "manifest"), bytes.NewReader(p.bytes()), false)
	})
	if err == nil {
		err = atomicfile.SyncAll(work.Path)
	}
	for _, f := range t.Copied {
		if err == nil {
			err = moveRaw(filepath.Join(work.Join("packages"), f.Publisher, rawName(f)), filepath.Join(dir, rawName(f)))
		}
	}
	return t.Result, err
}

func rawName(f manifest.FMRI) string {
	return filepath.Join(manifest.Escape(f.Name), manifest.Escape(f.Version.String()))
}

func writeRaw(path string, content io.Reader, inflate bool) (err error) {
	if inflate {
		content, err = gzip.NewReader(content)
		if err != nil {
			return err
		}
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Close())
}

// moveRaw puts the folder of a package in place. If that exists, its other files stay.
func moveRaw(from, to string) error {
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return err
	}
	if os.Rename(from, to) == nil {
		return nil
	}
	files, err := os.ReadDir(from) // sorted, so the manifest comes after its payloads
	for _, file := range files {
		if err := os.Rename(filepath.Join(from, file.Name()), filepath.Join(to, file.Name())); err != nil {
			return err
		}
	}
	return err
}
