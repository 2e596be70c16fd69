package recv

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"pkgbuild/archive"
	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/store/origin"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxAttempts bounds how often a copy starts again because another publisher got in its way.
const maxAttempts = 5

// errOtherGzip means that a manifest may not be changed to describe the destination's payload.
var errOtherGzip = errors.New("the destination keeps other gzip bytes for payload")

// ToTarget copies the packages that a target lacks.
func (j Job) ToTarget(ctx context.Context, target repo.Target) (Result, error) {
	for attempt := 1; ; attempt++ {
		have, err := origin.Names(ctx, target)
		if err != nil {
			return Result{}, err
		}
		if j.DryRun {
			return j.estimate(ctx, have)
		}
		result, err := j.transact(ctx, target, have, repo.TransactionOptions{})
		lostRace := errors.Is(err, repo.ErrConflict) || errors.Is(err, repo.ErrExists)
		if !lostRace || attempt == maxAttempts {
			return result, err
		}
	}
}

// ToArchive writes the packages to a new archive. It is dated as the newest of them, so the same
// packages always give the same bytes.
func (j Job) ToArchive(ctx context.Context, path string) (Result, error) {
	if _, err := os.Lstat(path); err == nil {
		return Result{}, diag.Errorf(diag.Position{}, "%s exists, and an archive cannot be added to", path).Hintf("Remove it, or choose another name.")
	}
	if j.DryRun {
		return j.estimate(ctx, &repo.Catalog{})
	}
	var newest time.Time
	for _, e := range j.Entries {
		if t := e.FMRI.Version.Time(); t.After(newest) {
			newest = t
		}
	}
	w, err := archive.Create(path, newest)
	if err != nil {
		return Result{}, err
	}
	return j.newCopier(w).copyAndCommit(ctx, &repo.Catalog{})
}

// copier fills one transaction.
type copier struct {
	job    Job
	txn    repo.Transaction
	target repo.Target // nil for an archive, and for a transaction of the caller's
	exact  bool        // manifests may not change

	fetcher   *fetcher
	counts    *tally
	payloads  parallel.Once[payloadKey, obtained]
	inspected parallel.Once[payloadKey, payloadfile.Description] // those of the target that had to be read
}

// obtained is a payload that the destination has, or will have after the commit.
type obtained struct {
	payloadfile.Description        // only Stored, unless it was fetched
	from                    string // the source's publisher; "" if the destination had it
}

func (j Job) newCopier(txn repo.Transaction) *copier {
	return &copier{job: j, txn: txn, fetcher: j.newFetcher(txn.TempDir()), counts: newTally()}
}

// transact copies the packages that have does not list, in one transaction. One that may replace
// manifests makes an exact copy, so it corrects none.
func (j Job) transact(ctx context.Context, target repo.Target, have *repo.Catalog, opts repo.TransactionOptions) (Result, error) {
	txn, err := target.Begin(ctx, opts)
	if err != nil {
		return Result{}, err
	}
	c := j.newCopier(txn)
	c.target = target
	c.exact = opts.Replace
	return c.copyAndCommit(ctx, have)
}

func (c *copier) copyAndCommit(ctx context.Context, have *repo.Catalog) (Result, error) {
	defer c.txn.Abort()
	if err := c.job.each(ctx, have, c.counts, c.deliver); err != nil {
		return Result{}, err
	}
	return c.counts.Result, c.txn.Commit(ctx)
}

// deliver puts a package in the transaction. Where the destination has other gzip bytes for a payload,
// it corrects the manifest to describe those.
func (c *copier) deliver(ctx context.Context, t *transfer) error {
	signed := slices.ContainsFunc(t.manifest.Actions, isSignature)
	var corrected atomic.Bool
	err := t.eachClaim(ctx, func(ctx context.Context, a *manifest.Action, claim payloadfile.Claim) error {
		payload, err := c.obtain(ctx, t, claim)
		switch {
		case err != nil:
			return err
		case payload.from == t.from.Publisher:
			return check(claim, payload.Description) // it may have been fetched for another action, with other claims
		case claim.Stored.Describes(payload.Stored):
			return nil
		case signed || c.exact:
			return fmt.Errorf("%w %s, %w", errOtherGzip, claim.Digest, diag.Errorf(diag.Position{}, "and this manifest may not be changed to describe them").
				Hintf("Copy it to a new repository, or remove the packages there that use the payload.\nWith --mog-file, even an empty one, signatures are dropped and the manifest is corrected."))
		}
		if err := c.checkContent(ctx, t.to.Publisher, claim, payload); err != nil {
			return err
		}
		repo.Stored(payload.Stored).Apply(a)
		corrected.Store(true)
		return nil
	})
	if err != nil {
		return err
	}
	if corrected.Load() {
		t.text = nil
	}
	return c.txn.PutManifest(ctx, t.to, t.bytes())
}

// obtain fetches a payload unless the destination has it.
func (c *copier) obtain(ctx context.Context, t *transfer, claim payloadfile.Claim) (obtained, error) {
	digest := repo.Digest(claim.Digest)
	return c.payloads.Do(payloadKey{t.to.Publisher, claim.Digest}, func() (obtained, error) {
		stored, err := c.txn.Stored(ctx, t.to.Publisher, digest)
		if !errors.Is(err, fs.ErrNotExist) {
			return obtained{Description: payloadfile.Description{Stored: payloadfile.Sums(stored)}}, err
		}
		actual, err := c.fetcher.fetch(ctx, t.from.Publisher, claim, func(gzipped io.Reader, size int64) error {
			c.counts.addPayload(size)
			return c.txn.PutPayload(ctx, t.to.Publisher, digest, gzipped, size)
		})
		return obtained{Description: actual, from: t.from.Publisher}, err
	})
}

// checkContent makes sure that other gzip bytes hold the same content, and are not simply damaged.
func (c *copier) checkContent(ctx context.Context, publisher string, claim payloadfile.Claim, payload obtained) error {
	actual := payload.Description
	if payload.from == "" {
		if c.target == nil {
			return nil // the caller of Into has only just put it there
		}
		var err error
		actual, err = c.inspected.Do(payloadKey{publisher, claim.Digest}, func() (payloadfile.Description, error) {
			return inspectStored(ctx, c.target, publisher, claim)
		})
		if err != nil {
			return err
		}
	}
	if fault := claim.ContentFault(actual); fault != "" {
		return diag.Errorf(diag.Position{}, "the destination's payload %s %s", claim.Digest, fault).
			Hintf("Run pkgbuild repo fix on the destination.")
	}
	return nil
}

// Into adds the packages to a transaction that the caller goes on to commit.
func (j Job) Into(ctx context.Context, txn repo.Transaction) error {
	c := j.newCopier(txn)
	return j.each(ctx, &repo.Catalog{}, c.counts, c.deliver)
}

// Update copies, byte for byte, the packages that a target lacks or has with another manifest, as
// it does after the source's were signed.
func (j Job) Update(ctx context.Context, target repo.Target) (Result, error) {
	for attempt := 1; ; attempt++ {
		c, err := target.Catalog(ctx)
		if err != nil {
			return Result{}, err
		}
		have := &repo.Catalog{}
		for _, e := range j.Entries {
			if theirs, ok := c.Find(e.FMRI); ok && (e.ManifestHash == "" || e.ManifestHash == theirs.ManifestHash) {
				have.Entries = append(have.Entries, theirs)
			}
		}
		result, err := j.transact(ctx, target, have, repo.TransactionOptions{Replace: true})
		if attempt == maxAttempts || !errors.Is(err, repo.ErrConflict) {
			return result, err
		}
	}
}
