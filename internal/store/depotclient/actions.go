package depotclient

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/format/staging"
	"pkgbuild/internal/store/zlib"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// sendActions publishes to a depot without manifest/1, which takes one action at a time and
// compresses each payload itself.
func (t *transaction) sendActions(ctx context.Context, u *upload) error {
	m, err := manifest.Parse(u.FMRI.String(), string(u.body()))
	if err != nil {
		return err
	}
	if err := t.checkSignaturesSurvive(ctx, u.FMRI.Publisher, m); err != nil {
		return err
	}
	for _, a := range m.Actions {
		if err := t.sendAction(ctx, u, a); err != nil {
			return err
		}
	}
	return nil
}

// checkSignaturesSurvive refuses signed actions that the depot might describe otherwise. A
// signature covers the gzip files, and the depot makes its own with zlib.
func (t *transaction) checkSignaturesSurvive(ctx context.Context, publisher string, m *manifest.Manifest) error {
	if !slices.ContainsFunc(m.Actions, func(a *manifest.Action) bool { return a.Type == manifest.Signature }) {
		return nil
	}
	for _, a := range m.Actions {
		claims, err := payloadfile.Claims(a)
		if err != nil {
			return err
		}
		for _, claim := range claims {
			same, err := t.isAsZlibGives(ctx, publisher, claim)
			if err != nil {
				return err
			}
			if !same || a.Has("elfarch") {
				return diag.Errorf(diag.Position{}, "the depot does not offer manifest/1, so it would describe payload %s anew and may break the signature", claim.Digest).
					Hintf("Publish the package unsigned, and sign it on the depot.")
			}
		}
	}
	return nil
}

// isAsZlibGives reports whether compressing a payload with zlib is known to give the claimed file.
func (t *transaction) isAsZlibGives(ctx context.Context, publisher string, claim payloadfile.Claim) (bool, error) {
	same := false
	err := t.withContent(ctx, publisher, claim, func(content *io.SectionReader) error {
		if content.Size() > zlib.MaxSize {
			return nil
		}
		data, err := io.ReadAll(content)
		if err != nil {
			return err
		}
		gzipped, _ := zlib.Compress(data)
		sums, err := payloadfile.Sum(bytes.NewReader(gzipped))
		same = claim.Stored.Describes(sums)
		return err
	})
	return same, err
}

// sendAction sends an action with its payload, after the chain of certificates that it may name.
func (t *transaction) sendAction(ctx context.Context, u *upload, a *manifest.Action) error {
	claims, err := payloadfile.Claims(a)
	if err != nil {
		return err
	}
	for _, claim := range claims {
		if claim.Digest == a.Payload {
			continue
		}
		err := t.withContent(ctx, u.FMRI.Publisher, claim, func(content *io.SectionReader) error {
			return t.client.addContent(ctx, u.id, content)
		})
		if err != nil {
			return err
		}
	}
	if len(claims) == 0 {
		return t.client.addAction(ctx, u.id, a, nil)
	}
	return t.withContent(ctx, u.FMRI.Publisher, payloadfile.ClaimOf(a), func(content *io.SectionReader) error {
		return t.client.addAction(ctx, u.id, a, content)
	})
}

// withContent passes use a payload, uncompressed.
func (t *transaction) withContent(ctx context.Context, publisher string, claim payloadfile.Claim, use func(*io.SectionReader) error) error {
	gzipped, err := t.openPayload(ctx, staging.Key{Publisher: publisher, Digest: claim.Digest})
	if err != nil {
		return err
	}
	defer gzipped.Close()
	file, err := scratch.Unnamed(t.TempDir())
	if err != nil {
		return err
	}
	defer file.Close()
	if err := payloadfile.Inflate(ctx, file, gzipped, claim.Limit()); err != nil {
		return fmt.Errorf("payload %s: %w", claim.Digest, err)
	}
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	return use(io.NewSectionReader(file, 0, size))
}

// openPayload opens a gzip file that was staged or, failing that, the one that the depot has.
func (t *transaction) openPayload(ctx context.Context, key staging.Key) (io.ReadCloser, error) {
	if staged := t.area.Payload(key); staged != nil {
		return io.NopCloser(staged), nil
	}
	gzipped, err := t.client.Payload(ctx, key.Publisher, repo.Digest(key.Digest))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, key.Missing()
	}
	return gzipped, err
}
