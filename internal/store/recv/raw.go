package recv

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/payloadfile"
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
	w := &rawWriter{work: work, fetcher: j.newFetcher(work.Path), counts: newTally(), keepGzip: keepGzip}
	if err := j.each(ctx, &repo.Catalog{}, w.counts, w.stage); err != nil {
		return Result{}, err
	}
	if err := atomicfile.SyncAll(work.Path); err != nil {
		return Result{}, err
	}
	for _, f := range w.counts.Copied {
		if err := moveRaw(w.stagedDir(f), filepath.Join(dir, rawName(f))); err != nil {
			return Result{}, err
		}
	}
	return w.counts.Result, nil
}

// rawWriter gathers the folders of packages in a scratch folder.
type rawWriter struct {
	work     *scratch.Dir
	fetcher  *fetcher
	counts   *tally
	keepGzip bool
}

func (w *rawWriter) stagedDir(f manifest.FMRI) string {
	return filepath.Join(w.work.Join("packages"), f.Publisher, rawName(f))
}

func (w *rawWriter) stage(ctx context.Context, t *transfer) error {
	dir := w.stagedDir(t.to)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	var written parallel.Once[string, payloadfile.Description] // by digest
	err := t.eachClaim(ctx, func(ctx context.Context, _ *manifest.Action, claim payloadfile.Claim) error {
		_, err := written.Do(claim.Digest, func() (payloadfile.Description, error) {
			return w.fetcher.fetch(ctx, t.from.Publisher, claim, func(gzipped io.Reader, size int64) error {
				w.counts.addPayload(size)
				return w.writePayload(ctx, dir, claim, gzipped)
			})
		})
		return err
	})
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, "manifest"), t.bytes(), 0o666)
}

func (w *rawWriter) writePayload(ctx context.Context, dir string, claim payloadfile.Claim, gzipped io.Reader) error {
	file, err := os.Create(filepath.Join(dir, claim.Digest))
	if err != nil {
		return err
	}
	if w.keepGzip {
		_, err = io.Copy(file, gzipped)
	} else {
		err = payloadfile.Inflate(ctx, file, gzipped, claim.Limit())
	}
	return errors.Join(err, file.Close())
}

func rawName(f manifest.FMRI) string {
	return filepath.Join(manifest.Escape(f.Name), manifest.Escape(f.Version.String()))
}

// moveRaw puts the folder of a package in place. If that exists, its other files stay.
func moveRaw(from, to string) error {
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return err
	}
	if err := atomicfile.Rename(from, to); err == nil {
		return nil
	}
	files, err := os.ReadDir(from) // sorted, so the manifest comes after its payloads
	if err != nil {
		return err
	}
	for _, file := range files {
		if err := atomicfile.Rename(filepath.Join(from, file.Name()), filepath.Join(to, file.Name())); err != nil {
			return err
		}
	}
	return nil
}
