package depotclient

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const (
	parallelUploads = 8
	// An open transaction for a package this old is taken for the leftover of a run that was killed.
	leftoverAge    = 5 * time.Minute
	abandonTimeout = 10 * time.Second
)

// upload is one package on its way to the depot.
type upload struct {
	fmri     manifest.FMRI
	text     []byte
	payloads []repo.Digest
	appended []byte // if not nil, the depot has the package and this is what it lacks
	id       string // while its transaction is open
}

func newUpload(f manifest.FMRI, text []byte) (*upload, error) {
	m, err := manifest.Parse(f.String(), string(text))
	if err != nil {
		return nil, err
	}
	u := &upload{fmri: f, text: bytes.Clone(text)}
	for _, a := range m.Actions {
		for _, hash := range a.Payloads() {
			d, err := repo.ParseDigest(hash)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", f, err)
			}
			u.payloads = append(u.payloads, d)
		}
	}
	return u, nil
}

// body returns what to send: never the pkg.fmri action, which the depot writes itself.
func (u *upload) body() []byte {
	if u.appended != nil {
		return u.appended
	}
	lines := bytes.SplitAfter(u.text, []byte("\n"))
	for line := range manifest.Lines(string(u.text)) {
		if !strings.Contains(line.Text, "pkg.fmri") {
			continue
		}
		if a, err := manifest.ParseAction(line.Text, diag.Position{}); err == nil && a.Type == manifest.Set && a.Key() == "pkg.fmri" {
			clear(lines[line.First-1 : line.Last])
		}
	}
	return bytes.Join(lines, nil)
}

func (t *transaction) Commit(ctx context.Context) error {
	if t.ended.Load() {
		return errEnded
	}
	defer t.Abort() //nolint:errcheck // only scratch files are at stake
	defer t.abandonOpen(ctx)
	slices.SortFunc(t.packages, func(a, b *upload) int { return a.fmri.Compare(b.fmri) })
	if err := t.each(ctx, t.open); err != nil {
		return err
	}
	if !t.client.origin.versions.Has(protocol.OpCloseAll, 0) {
		if err := t.checkPayloads(ctx); err != nil {
			return err
		}
	}
	if t.client.origin.versions.Has(protocol.OpManifest, 1) {
		if err := t.sendPayloads(ctx); err != nil {
			return err
		}
	}
	if err := t.each(ctx, t.sendManifest); err != nil {
		return err
	}
	return t.close(ctx)
}

// each does not cancel the steps in flight when one fails: their transactions would be orphaned.
func (t *transaction) each(ctx context.Context, step func(context.Context, *upload) error) error {
	return parallel.Each(ctx, len(t.packages), parallelUploads, func(_ context.Context, i int) error {
		if err := step(ctx, t.packages[i]); err != nil {
			return fmt.Errorf("publish %s: %w", t.packages[i].fmri, err)
		}
		return nil
	})
}

func (t *transaction) open(ctx context.Context, u *upload) (err error) {
	op := protocol.OpOpen
	if t.opts.Replace {
		old, err := t.client.fetchManifest(ctx, u.fmri, noCache())
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		if err == nil {
			added, extends := bytes.CutPrefix(u.text, old)
			if !extends {
				if was, _ := t.began.Find(u.fmri); was.ManifestHash != catalog.HashManifest(old) {
					return wording.Newf(repo.ErrConflict, "another publisher changed its manifest meanwhile")
				}
				return errors.New("a depot can add signatures to a published package, but cannot replace it")
			}
			op, u.appended = protocol.OpAppend, added
		}
	}
	u.id, err = t.client.start(ctx, op, u.fmri)
	if !errors.Is(err, errAlreadyOpen) {
		return err
	}
	if age := time.Since(u.fmri.Version.Time()); age.Abs() < leftoverAge {
		return fmt.Errorf("%w (%w)", err, repo.ErrExists) // a rival that chose the same second
	}
	_ = t.client.evict(ctx, u.fmri)
	u.id, err = t.client.start(ctx, op, u.fmri)
	return err
}

// checkPayloads stands in for the checks that the classic server does not make: it takes a package
// whose payload is missing, and lets an upload replace the bytes that older packages name.
func (t *transaction) checkPayloads(ctx context.Context) error {
	needed := map[payloadKey]bool{}
	for _, u := range t.packages {
		for _, d := range u.payloads {
			needed[payloadKey{u.fmri.Publisher, d}] = true
		}
	}
	keys := slices.Collect(maps.Keys(needed))
	return parallel.Each(ctx, len(keys), parallelUploads, func(ctx context.Context, i int) error {
		ours, held := t.payloads[keys[i]]
		theirs, err := t.client.stored(ctx, keys[i].publisher, keys[i].digest)
		switch absent := errors.Is(err, fs.ErrNotExist); {
		case absent && held:
			return nil
		case absent:
			return missingPayload(keys[i].digest)
		case err == nil && held && theirs != ours.stored:
			return fmt.Errorf("payload %s: %w", keys[i].digest, repo.ErrConflict)
		}
		return err
	})
}

func missingPayload(d repo.Digest) error {
	return wording.Newf(repo.ErrConflict, "a manifest names the payload %s, which was removed or never stored", d)
}

// sendPayloads sends each payload once, with the first package that names it, which also closes first.
func (t *transaction) sendPayloads(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelUploads)
	for _, u := range t.packages {
		for _, d := range u.payloads {
			key := payloadKey{u.fmri.Publisher, d}
			held, ok := t.payloads[key]
			if !ok {
				continue
			}
			delete(t.payloads, key)
			group.Go(func() error {
				if err := t.client.addFile(ctx, u.id, d, io.NewSectionReader(t.spool, held.offset, held.stored.Size)); err != nil {
					return fmt.Errorf("publish %s: %w", u.fmri, err)
				}
				return nil
			})
		}
	}
	return group.Wait()
}

func (t *transaction) sendManifest(ctx context.Context, u *upload) error {
	if !t.client.origin.versions.Has(protocol.OpManifest, 1) {
		return t.sendActions(ctx, u)
	}
	return t.client.addManifest(ctx, u.id, u.body())
}

func (t *transaction) close(ctx context.Context) error {
	c := t.client
	c.mu.Lock()
	for _, u := range t.packages {
		delete(c.manifests, u.fmri)
	}
	c.mu.Unlock()
	if c.origin.versions.Has(protocol.OpCloseAll, 0) && len(t.packages) > 0 {
		var ids []string
		for _, u := range t.packages {
			ids = append(ids, u.id)
		}
		if err := c.closeAll(ctx, ids, t.opts.NoCatalog); err != nil {
			return err
		}
		t.packages = nil
	}
	for i, u := range t.packages {
		if err := c.closeOne(ctx, u.id, t.opts.NoCatalog); err != nil {
			return fmt.Errorf("publish %s, after %d of %d packages were published: %w", u.fmri, i, len(t.packages), err)
		}
		u.id = ""
	}
	return nil
}

// abandonOpen runs even after an interrupt, so that nothing is left on the depot.
func (t *transaction) abandonOpen(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), abandonTimeout)
	defer cancel()
	_ = t.each(ctx, func(ctx context.Context, u *upload) error {
		if u.id != "" {
			_ = t.client.abandon(ctx, u.id)
		}
		return nil
	})
}
