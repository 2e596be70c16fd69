package depotclient

import (
	"context"
	"errors"
	"io"
	"io/fs"

	"github.com/klauspost/compress/gzip"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// sendActions publishes to a depot without manifest/1, which takes one action at a time and
// compresses each payload itself.
func (t *transaction) sendActions(ctx context.Context, u *upload) error {
	m, err := manifest.Parse(u.fmri.String(), string(u.body()))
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

func (t *transaction) sendWithContent(ctx context.Context, u *upload, a *manifest.Action) error {
	key := payloadKey{u.fmri.Publisher, repo.Digest(a.Payload)}
	held, ok := t.payloads[key]
	gzipped := io.NopCloser(io.NewSectionReader(t.spool, held.offset, held.stored.Size))
	if !ok {
		var err error
		gzipped, err = t.client.Payload(ctx, key.publisher, key.digest)
		if errors.Is(err, fs.ErrNotExist) {
			return missingPayload(key.digest)
		} else if err != nil {
			return err
		}
	}
	defer gzipped.Close()
	content, err := gzip.NewReader(gzipped)
	if err != nil {
		return err
	}
	file, err := scratch.Unnamed(t.dir.Path)
	if err != nil {
		return err
	}
	defer file.Close()
	size, err := io.Copy(file, content)
	if err != nil {
		return err
	}
	return t.client.addAction(ctx, u.id, a, io.NewSectionReader(file, 0, size))
}
