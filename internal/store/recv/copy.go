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
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/verify"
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
		result, err := (&copier{job: j, target: target}).transact(ctx, have, repo.TransactionOptions{})
		if attempt == maxAttempts || !errors.Is(err, repo.ErrConflict) && !errors.Is(err, repo.ErrExists) {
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
	return (&copier{job: j}).fill(ctx, &repo.Catalog{}, w)
}

// copier fills one transaction.
type copier struct {
	job    Job
	target repo.Target // nil for an archive, and for a transaction of the caller's
	exact  bool        // manifests may not change

	txn      repo.Transaction
	fetcher  *fetcher
	tally    *tally
	payloads parallel.Once[payloadKey, held]
	sound    parallel.Once[payloadKey, verify.Payload] // those of the target that were inspected
}

// held is a payload that the destination has, or will have.
type held struct {
	verify.Payload        // only Stored, unless it was fetched
	from           string // the source's publisher; "" if the destination had it
}

func (c *copier) transact(ctx context.Context, have *repo.Catalog, opts repo.TransactionOptions) (Result, error) {
	txn, err := c.target.Begin(ctx, opts)
	if err != nil {
		return Result{}, err
	}
	return c.fill(ctx, have, txn)
}

func (c *copier) fill(ctx context.Context, have *repo.Catalog, txn repo.Transaction) (Result, error) {
	defer txn.Abort()
	c.txn, c.fetcher, c.tally = txn, c.job.fetcher(txn.TempDir()), newTally()
	if err := c.job.each(ctx, have, c.tally, c.deliver); err != nil {
		return Result{}, err
	}
	return c.tally.Result, txn.Commit(ctx)
}

func (c *copier) deliver(ctx context.Context, p *parcel) error {
	signed := slices.ContainsFunc(p.manifest.Actions, func(a *manifest.Action) bool { return a.Type == manifest.Signature })
	var corrected atomic.Bool
	err := p.eachClaim(ctx, func(ctx context.Context, a *manifest.Action, claim verify.Payload) error {
		h, err := c.obtain(ctx, p, claim)
		switch {
		case err != nil:
			return err
		case h.from == p.from.Publisher:
			return check(claim, h.Payload)
		case claim.Stored.Describes(h.Stored):
			return nil
		case signed || c.exact:
			return fmt.Errorf("%w %s, %w", errOtherGzip, claim.Digest, diag.Errorf(diag.Position{}, "and this manifest may not be changed to describe them").
				Hintf("Copy it to a new repository, or remove the packages there that use the payload.\nWith --mog-file, even an empty one, signatures are dropped and the manifest is corrected."))
		}
		if err := c.checkHeld(ctx, p.to.Publisher, claim, h); err != nil {
			return err
		}
		h.Stored.Apply(a)
		corrected.Store(true)
		return nil
	})
	if err != nil {
		return err
	}
	if corrected.Load() {
		p.text = nil
	}
	return c.txn.PutManifest(ctx, p.to, p.bytes())
}

// obtain fetches a payload unless the destination has it.
func (c *copier) obtain(ctx context.Context, p *parcel, claim verify.Payload) (held, error) {
	return c.payloads.Do(payloadKey{p.to.Publisher, claim.Digest}, func() (held, error) {
		stored, err := c.txn.Stored(ctx, p.to.Publisher, claim.Digest)
		if !errors.Is(err, fs.ErrNotExist) {
			return held{Payload: verify.Payload{Stored: stored}}, err
		}
		actual, err := c.fetcher.fetch(ctx, p.from.Publisher, claim, func(gzipped io.Reader, size int64) error {
			c.tally.notePayload(size)
			return c.txn.PutPayload(ctx, p.to.Publisher, claim.Digest, gzipped, size)
		})
		return held{actual, p.from.Publisher}, err
	})
}

// checkHeld makes sure that other gzip bytes hold the same content, and are not simply damaged.
func (c *copier) checkHeld(ctx context.Context, publisher string, claim verify.Payload, h held) (err error) {
	if h.from == "" && c.target == nil {
		return nil // the caller of Into has only just put it there
	}
	if h.from == "" {
		h.Payload, err = c.sound.Do(payloadKey{publisher, claim.Digest}, func() (verify.Payload, error) {
			return verify.InspectStored(ctx, c.target, publisher, claim)
		})
	}
	if fault := claim.ContentFault(h.Payload); err == nil && fault != "" {
		return diag.Errorf(diag.Position{}, "the destination's payload %s %s", claim.Digest, fault).
			Hintf("Run pkgbuild repo fix on the destination.")
	}
	return err
}

// Into adds the packages to a transaction that the caller goes on to commit.
func (j Job) Into(ctx context.Context, txn repo.Transaction) error {
	c := &copier{job: j, txn: txn, fetcher: j.fetcher(txn.TempDir()), tally: newTally()}
	return j.each(ctx, &repo.Catalog{}, c.tally, c.deliver)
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
		result, err := (&copier{job: j, target: target, exact: true}).transact(ctx, have, repo.TransactionOptions{Replace: true})
		if attempt == maxAttempts || !errors.Is(err, repo.ErrConflict) {
			return result, err
		}
	}
}
