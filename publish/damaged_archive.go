package publish

import (
	"context"
	"crypto/sha1"
	"encoding/hex"
	"errors"
	"fmt"
	"runtime"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/format/staging"
	"pkgbuild/repo"
)

// isDamaged reports whether the earlier archive has a payload that is not what its manifest describes.
// That costs little, since an archive that is left alone is read in full for its hash anyway.
func (a *attempt) isDamaged(ctx context.Context, o *output) bool {
	err := o.checkArchivePayloads(ctx)
	if err != nil && ctx.Err() == nil {
		a.log.Warnings.Add(diag.Warningf(o.position, "%s is damaged, so it is replaced", o.loc).Hintf("%s", diag.From(err)[0].Summary))
	}
	return err != nil
}

func (o *output) checkArchivePayloads(ctx context.Context) error {
	for _, e := range o.catalog.Entries {
		m, err := o.manifest(ctx, e)
		if err != nil {
			return err
		}
		err = parallel.Each(ctx, len(m.Actions), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
			claims, err := payloadfile.Claims(m.Actions[i])
			for _, claim := range claims {
				err = errors.Join(err, o.checkArchivePayload(ctx, e.FMRI.Publisher, claim))
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// checkArchivePayload goes by the hash of the gzip file, and inflates only one that has none.
func (o *output) checkArchivePayload(ctx context.Context, publisher string, claim payloadfile.Claim) error {
	gzipped, err := o.earlier.Payload(ctx, publisher, repo.Digest(claim.Digest))
	if err != nil {
		return err
	}
	defer gzipped.Close()
	if claim.Stored.SHA1 == "" {
		_, err := staging.Key{Publisher: publisher, Digest: claim.Digest}.SumStored(ctx, gzipped)
		return err
	}
	h := sha1.New()
	if _, err := scratch.Copy(h, gzipped); err != nil {
		return err
	}
	if hex.EncodeToString(h.Sum(nil)) != claim.Stored.SHA1 {
		return fmt.Errorf("the payload %s %s", claim.Digest, payloadfile.OtherGzip)
	}
	return nil
}
