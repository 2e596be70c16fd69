package recv

import (
	"context"
	"io"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Tree is a destination that keeps each manifest and payload in a file of its own, which a later
// copy may replace. Its methods are called from several goroutines.
type Tree interface {
	// Payload opens a gzip file that the tree has.
	Payload(ctx context.Context, publisher string, d repo.Digest) (io.ReadCloser, error)
	PutPayload(publisher string, d repo.Digest, gzipped io.Reader) error
	PutManifest(f manifest.FMRI, text []byte) error
	// TempDir names a folder for scratch files.
	TempDir() string
}

// ToTree copies the packages byte for byte, each manifest after its payloads. It fetches only the
// payloads that the tree lacks, or has with other bytes than the manifests claim.
func (j Job) ToTree(ctx context.Context, tree Tree) (Result, error) {
	fetcher := j.newFetcher(tree.TempDir())
	counts := newTally()
	var payloads parallel.Once[payloadKey, payloadfile.Description]
	obtain := func(ctx context.Context, t *transfer, claim payloadfile.Claim) (payloadfile.Description, error) {
		if have, err := inspectStored(ctx, tree, t.to.Publisher, claim); err == nil && check(claim, have) == nil {
			return have, nil
		}
		return fetcher.fetch(ctx, t.from.Publisher, claim, func(gzipped io.Reader, size int64) error {
			counts.addPayload(size)
			return tree.PutPayload(t.to.Publisher, repo.Digest(claim.Digest), gzipped)
		})
	}
	err := j.each(ctx, &repo.Catalog{}, counts, func(ctx context.Context, t *transfer) error {
		err := t.eachClaim(ctx, func(ctx context.Context, _ *manifest.Action, claim payloadfile.Claim) error {
			key := payloadKey{t.to.Publisher, claim.Digest}
			actual, err := payloads.Do(key, func() (payloadfile.Description, error) { return obtain(ctx, t, claim) })
			if err != nil {
				return err
			}
			return check(claim, actual) // it may have been obtained for another action, with other claims
		})
		if err != nil {
			return err
		}
		return tree.PutManifest(t.to, t.bytes())
	})
	return counts.Result, err
}
