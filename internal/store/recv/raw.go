package recv

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// ToFolders writes each package to dir/NAME/VERSION: its manifest, the actions of each type in
// manifest.TYPE, and each payload under its digest, uncompressed unless keepGzip is set. Nothing
// appears there until all has been fetched. Of two packages with one folder, the later one wins.
func (j Job) ToFolders(ctx context.Context, dir string, keepGzip bool) (Result, error) {
	if j.DryRun {
		return j.estimate(ctx, &repo.Catalog{})
	}
	work, err := scratch.New(dir)
	if err != nil {
		return Result{}, err
	}
	defer work.Remove() //nolint:errcheck // the next run sweeps up what is left
	w := &rawWriter{work: work, fetcher: j.newFetcher(work.Path), counts: newTally(), keepGzip: keepGzip, names: map[manifest.FMRI]string{}}
	if err := j.each(ctx, &repo.Catalog{}, w.counts, w.stage); err != nil {
		return Result{}, err
	}
	if err := atomicfile.SyncAll(work.Path); err != nil {
		return Result{}, err
	}
	for _, e := range j.Entries {
		name, staged := w.names[e.FMRI]
		if !staged {
			continue
		}
		if err := moveRaw(w.stagedDir(e.FMRI), filepath.Join(dir, name)); err != nil {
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

	mu    sync.Mutex
	names map[manifest.FMRI]string // of the folder in the destination, for each package of the source
}

func (w *rawWriter) stagedDir(f manifest.FMRI) string {
	return filepath.Join(w.work.Join("packages"), f.Publisher, rawName(f))
}

func (w *rawWriter) stage(ctx context.Context, t *transfer) error {
	w.mu.Lock()
	w.names[t.from] = rawName(t.to)
	w.mu.Unlock()
	dir := w.stagedDir(t.from)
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
	return writeManifests(dir, t)
}

func writeManifests(dir string, t *transfer) error {
	files := map[string][]byte{"manifest": t.bytes()}
	for _, a := range t.manifest.Actions {
		name := "manifest." + string(a.Type)
		files[name] = append(a.Append(files[name]), '\n')
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o666); err != nil {
			return err
		}
	}
	return nil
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

// moveRaw puts the folder of a package in place. If that exists, its other files stay, except for
// the actions of a manifest that is replaced.
func moveRaw(from, to string) error {
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return err
	}
	if err := atomicfile.Rename(from, to); err == nil {
		return nil
	}
	for _, t := range manifest.Types() {
		err := os.Remove(filepath.Join(to, "manifest."+string(t)))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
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
