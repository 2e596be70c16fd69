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
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/staging"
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
	*staging.Package
	text     []byte
	appended []byte // if not nil, the depot has the package and this is what it lacks
	id       string // while its transaction is open
}

// body returns what to send: never the pkg.fmri action, which the depot writes itself.
func (u *upload) body() []byte {
	if u.appended != nil {
		return u.appended
	}
	lines := bytes.SplitAfter(u.text, []byte("\n"))
	for line := range manifest.Lines(string(u.text)) {
		if !strings.Contains(line.Text, "fmri") {
			continue
		}
		if a, err := manifest.ParseAction(line.Text, diag.Position{}); err == nil && a.NamesPackage() {
			clear(lines[line.First-1 : line.Last])
		}
	}
	return bytes.Join(lines, nil)
}

func (t *transaction) Commit(ctx context.Context) error {
	defer t.Abort() //nolint:errcheck // only scratch files are at stake
	packages, err := t.area.Seal()
	if err != nil {
		return err
	}
	for _, p := range packages {
		text, err := io.ReadAll(t.area.Manifest(p.FMRI))
		if err != nil {
			return err
		}
		t.uploads = append(t.uploads, &upload{Package: p, text: text})
	}
	defer t.abandonOpen(ctx)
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

// each takes one step for every package. It does not cancel the steps in flight when one fails,
// since that would leave their transactions open on the depot.
func (t *transaction) each(ctx context.Context, step func(context.Context, *upload) error) error {
	return parallel.Each(ctx, len(t.uploads), parallelUploads, func(_ context.Context, i int) error {
		if err := step(ctx, t.uploads[i]); err != nil {
			return fmt.Errorf("publish %s: %w", t.uploads[i].FMRI, err)
		}
		return nil
	})
}

// open starts the depot's transaction for a package.
func (t *transaction) open(ctx context.Context, u *upload) (err error) {
	op := protocol.OpOpen
	if t.opts.Replace {
		op, err = t.planReplacement(ctx, u)
		if err != nil {
			return err
		}
	}
	u.id, err = t.client.start(ctx, op, u.FMRI)
	if !errors.Is(err, errAlreadyOpen) {
		return err
	}
	if time.Since(u.FMRI.Version.Time()).Abs() < leftoverAge {
		return fmt.Errorf("%w (%w)", err, repo.ErrExists) // a rival chose the same second
	}
	_ = t.client.evict(ctx, u.FMRI) // if this fails, so does the next step
	u.id, err = t.client.start(ctx, op, u.FMRI)
	return err
}

// planReplacement returns the operation that starts a package which the depot may have already. A
// depot cannot replace a manifest, but it can append to one.
func (t *transaction) planReplacement(ctx context.Context, u *upload) (protocol.Operation, error) {
	stored, err := t.client.fetchManifest(ctx, u.FMRI, noCache())
	if errors.Is(err, fs.ErrNotExist) {
		return protocol.OpOpen, nil
	}
	if err != nil {
		return "", err
	}
	if added, extends := bytes.CutPrefix(u.text, stored); extends {
		u.appended = added
		return protocol.OpAppend, nil
	}
	then, _ := t.began.Find(u.FMRI)
	if err := u.CheckUnchanged(then.ManifestHash, catalog.HashManifest(stored)); err != nil {
		return "", err
	}
	return "", errors.New("a depot can add signatures to a published package, but cannot replace it")
}

// checkPayloads stands in for the checks that the classic server does not make: it takes a package
// whose payload is missing, and lets an upload replace the bytes that older packages name.
func (t *transaction) checkPayloads(ctx context.Context) error {
	used := map[staging.Key]bool{}
	for _, u := range t.uploads {
		for _, use := range u.Uses {
			used[use.Key] = true
		}
	}
	keys := slices.Collect(maps.Keys(used))
	return parallel.Each(ctx, len(keys), parallelUploads, func(ctx context.Context, i int) error {
		return t.checkPayload(ctx, keys[i])
	})
}

func (t *transaction) checkPayload(ctx context.Context, key staging.Key) error {
	theirs, err := t.client.stored(ctx, key)
	absent := errors.Is(err, fs.ErrNotExist)
	staged := t.area.Has(key)
	switch {
	case absent && staged:
		return nil
	case absent:
		return key.Missing()
	case err != nil || !staged:
		return err
	}
	ours, err := t.area.Stored(ctx, key)
	if err != nil {
		return err
	}
	if ours != theirs {
		return fmt.Errorf("payload %s: %w", key.Digest, repo.ErrConflict)
	}
	return nil
}

// sendPayloads sends each payload once, with the first package that names it, which also closes first.
func (t *transaction) sendPayloads(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelUploads)
	sent := map[staging.Key]bool{}
	for _, u := range t.uploads {
		for _, use := range u.Uses {
			if sent[use.Key] || !t.area.Has(use.Key) {
				continue
			}
			sent[use.Key] = true
			group.Go(func() error {
				if err := t.client.addFile(ctx, u.id, use.Digest, t.area.Payload(use.Key)); err != nil {
					return fmt.Errorf("publish %s: %w", u.FMRI, err)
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

// close publishes the packages: together if the depot can do that, and otherwise one by one.
func (t *transaction) close(ctx context.Context) error {
	c := t.client
	c.mu.Lock()
	for _, u := range t.uploads {
		delete(c.manifests, u.FMRI) // the hash from the last catalog is about to be out of date
	}
	c.mu.Unlock()
	if c.origin.versions.Has(protocol.OpCloseAll, 0) && len(t.uploads) > 0 {
		var ids []string
		for _, u := range t.uploads {
			ids = append(ids, u.id)
		}
		if err := c.closeAll(ctx, ids, t.opts.NoCatalog); err != nil {
			return err
		}
		t.uploads = nil // nothing is left to abandon
		return nil
	}
	for i, u := range t.uploads {
		if err := c.closeOne(ctx, u.id, t.opts.NoCatalog); err != nil {
			return fmt.Errorf("publish %s, after %d of %d packages were published: %w", u.FMRI, i, len(t.uploads), err)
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
