package repo

import (
	"context"
	"errors"
	"io"
	"os"
	"sync"
	"sync/atomic"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/staging"
	"pkgbuild/manifest"
)

// writeBackEvery is how many bytes are staged between flushes in the background, which leave the
// flush of Commit little to wait for.
const writeBackEvery = 16 << 20

// transaction lays its files out as a publisher's folder, so that Commit has only to rename.
type transaction struct {
	repo  *Repository
	opts  TransactionOptions
	work  *workspace
	began *Catalog // if manifests may be replaced, and the catalog could be read
	ended atomic.Bool

	mu     sync.Mutex
	stages map[string]*stage

	unflushed atomic.Int64
	flushing  sync.Mutex // held while a flush runs in the background
	flushErr  error
}

// Begin implements [Target]. It takes no lock: only Commit does.
func (r *Repository) Begin(ctx context.Context, opts TransactionOptions) (Transaction, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if _, err := r.reload(); err != nil {
		return nil, err
	}
	if err := r.mendKnownCatalogs(ctx); err != nil {
		return nil, err
	}
	work, err := r.newWorkspace(r.dir)
	if err != nil {
		return nil, r.explainDenied(err)
	}
	t := &transaction{repo: r, opts: opts, work: work, stages: map[string]*stage{}}
	if opts.Replace {
		t.began, _ = r.Catalog(ctx) // the commit reports any damage that matters to it
	}
	if err := os.Mkdir(t.TempDir(), 0o700); err != nil {
		work.close()
		return nil, err
	}
	return t, nil
}

func (t *transaction) TempDir() string { return t.work.scratch.Join("tmp") }

// stage returns the part of the transaction that belongs to a publisher.
func (t *transaction) stage(ctx context.Context, publisher string) (*stage, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ended.Load() {
		return nil, staging.ErrEnded
	}
	if s := t.stages[publisher]; s != nil {
		return s, nil
	}
	target, err := t.repo.store(publisher)
	if err != nil {
		return nil, errors.New(err.Error()) // It must not wrap fs.ErrNotExist, which from Stored means an absent payload.
	}
	if target.shared == "" && len(t.stages) > 0 {
		return nil, t.repo.needVersion4("hold several publishers")
	}
	work := t.work
	if !sameMount(scratch.Nearest(target.dir), work.scratch.Path) {
		work, err = t.repo.workspaceFor(target)
		if err != nil {
			return nil, err
		}
	}
	work.cover(target)
	s, err := newStage(target, work)
	if err != nil {
		if work != t.work {
			work.close()
		}
		return nil, err
	}
	t.stages[publisher] = s
	return s, nil
}

func (t *transaction) Stored(ctx context.Context, publisher string, d Digest) (Stored, error) {
	s, err := t.stage(ctx, publisher)
	if err != nil {
		return Stored{}, err
	}
	return s.stored(ctx, d)
}

func (t *transaction) PutPayload(ctx context.Context, publisher string, d Digest, gzipped io.Reader, size int64) error {
	s, err := t.stage(ctx, publisher)
	if err != nil {
		return err
	}
	if err := s.putPayload(d, gzipped, size); err != nil {
		return err
	}
	t.writeBack(s, size)
	return nil
}

// writeBack counts bytes that were staged, and starts a flush in the background if there are enough.
func (t *transaction) writeBack(s *stage, size int64) {
	if !atomicfile.SyncsFileSystem {
		return
	}
	unflushed := t.unflushed.Add(size)
	if unflushed < writeBackEvery {
		return
	}
	if !t.flushing.TryLock() {
		return // the last one is still running
	}
	t.unflushed.Store(0)
	go func() {
		defer t.flushing.Unlock()
		// The system reports a failed write to one flush only, so the error is kept for Commit.
		t.flushErr = errors.Join(t.flushErr, atomicfile.SyncAll(s.work.scratch.Path))
	}()
}

func (t *transaction) PutManifest(ctx context.Context, f manifest.FMRI, text []byte) error {
	p, err := staging.Describe(f, text)
	if err != nil {
		return err
	}
	s, err := t.stage(ctx, f.Publisher)
	if err != nil {
		return err
	}
	return s.putManifest(p, text)
}

func (t *transaction) Abort() error {
	if t.ended.Swap(true) {
		return nil
	}
	return t.discard()
}

func (t *transaction) discard() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	var err error
	for _, s := range t.stages {
		if s.work != t.work {
			err = errors.Join(err, s.work.removeScratch())
		}
	}
	return errors.Join(err, t.work.removeScratch())
}
