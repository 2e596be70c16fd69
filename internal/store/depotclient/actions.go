package depotclient

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/format/staging"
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
	for _, a := range m.Actions {
		switch {
		case a.Type == manifest.Signature && (u.appended == nil || a.Payload != ""):
			return errors.New("the depot does not offer manifest/1, so it would compress payloads anew and break the signature")
		case len(a.Payloads()) == 0:
			err = t.client.addAction(ctx, u.id, a, nil)
		default:
			err = t.sendWithContent(ctx, u, a)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sendWithContent sends an action with its payload, uncompressed.
func (t *transaction) sendWithContent(ctx context.Context, u *upload, a *manifest.Action) error {
	gzipped, err := t.openPayload(ctx, staging.Key{Publisher: u.FMRI.Publisher, Digest: a.Payload})
	if err != nil {
		return err
	}
	defer gzipped.Close()
	file, err := scratch.Unnamed(t.TempDir())
	if err != nil {
		return err
	}
	defer file.Close()
	if err := payloadfile.Inflate(ctx, file, gzipped, payloadfile.ClaimOf(a).Limit()); err != nil {
		return fmt.Errorf("payload %s: %w", a.Payload, err)
	}
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	return t.client.addAction(ctx, u.id, a, io.NewSectionReader(file, 0, size))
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
