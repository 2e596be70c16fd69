package bucket

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// publication is a transaction on its way into the state.
type publication struct {
	*transaction
	ordered []*staged              // by FMRI
	needs   map[string]repo.Stored // of all of them
	// secured is the last state after whose reading all the objects were seen to be in place.
	secured *state
}

func (t *transaction) Commit(ctx context.Context) error {
	if t.ended.Swap(true) {
		return errEnded
	}
	defer t.discard() //nolint:errcheck // the next transaction sweeps up what is left
	if len(t.packages) == 0 {
		return nil
	}
	p := &publication{transaction: t, needs: map[string]repo.Stored{}}
	p.ordered = slices.SortedFunc(maps.Values(t.packages), func(a, b *staged) int { return a.FMRI.Compare(b.FMRI) })
	for _, pkg := range p.ordered {
		for key, claim := range pkg.needs {
			if given := t.payloads[key]; given.body != nil && claim.Size != 0 && claim.Size != given.stored.Size {
				return fmt.Errorf("%s has %d bytes, but %s gives pkg.csize=%d", key, given.stored.Size, pkg.FMRI, claim.Size)
			}
			if p.needs[key] == (repo.Stored{}) {
				p.needs[key] = claim
			}
		}
	}
	return t.bucket.commit(ctx, func(current, next *state) error { return p.apply(ctx, current, next) })
}

func (p *publication) apply(ctx context.Context, current, next *state) error {
	now := p.opts.Time
	if now.IsZero() {
		now = time.Now()
	}
	if err := p.checkReplaced(current); err != nil {
		return err
	}
	for rest := p.ordered; len(rest) > 0; {
		n := slices.IndexFunc(rest, func(pkg *staged) bool { return pkg.FMRI.Publisher != rest[0].FMRI.Publisher })
		if n < 0 {
			n = len(rest)
		}
		if err := p.list(next, rest[:n], now); err != nil {
			return err
		}
		rest = rest[n:]
	}
	if p.secured == nil || p.secured.Epoch != current.Epoch {
		if next.sweeps(p.uses) {
			return errSweeping
		}
		if err := p.secure(ctx, current); err != nil {
			return err
		}
		// Uploading took time, in which the state has probably changed.
		p.secured = current
		if !p.bucket.isNewest(ctx, current) {
			return errOvertaken
		}
	}
	for _, pkg := range p.ordered {
		if pkg.displaced {
			text, err := io.ReadAll(io.NewSectionReader(pkg.text, 0, pkg.text.Size()))
			if err != nil {
				return err
			}
			next.Files[protocol.Manifest(pkg.FMRI)] = newFile(text)
			next.Epoch = current.Epoch + 1
		}
	}
	return nil
}

// checkReplaced keeps a replacement from undoing one that came after Begin, such as a rival's signature.
func (p *publication) checkReplaced(current *state) error {
	if p.listed == nil {
		return nil
	}
	now, err := p.bucket.listOf(current)
	if err != nil {
		return err
	}
	for _, pkg := range p.ordered {
		was, _ := p.listed.Find(pkg.FMRI)
		if is, _ := now.Find(pkg.FMRI); is.ManifestHash != was.ManifestHash && is.ManifestHash != pkg.ManifestHash {
			return wording.Newf(repo.ErrConflict, "another publisher changed the manifest of %s meanwhile", pkg.FMRI)
		}
	}
	return nil
}

// uses reports whether the packages need the object.
func (p *publication) uses(key string) bool {
	if _, ok := p.needs[key]; ok {
		return true
	}
	f, ok := protocol.ParseManifest(key)
	return ok && p.packages[f] != nil
}

// list adds the packages of one publisher to a state.
func (p *publication) list(next *state, packages []*staged, now time.Time) error {
	publisher := packages[0].FMRI.Publisher
	c, err := next.catalog(publisher, now)
	if err != nil {
		return p.bucket.damaged(err)
	}
	var add []catalog.Package
	var added, unlisted []manifest.FMRI
	for _, pkg := range packages {
		listed, err := c.Has(pkg.FMRI)
		switch {
		case err != nil:
			return p.bucket.damaged(err)
		case listed && !p.opts.Replace:
			return fmt.Errorf("%s: %w", pkg.FMRI, repo.ErrExists)
		case listed || !p.opts.NoCatalog: // a replaced manifest has another hash
			add = append(add, pkg.Package)
			added = append(added, pkg.FMRI)
		default:
			unlisted = append(unlisted, pkg.FMRI)
		}
	}
	next.markUnlisted(added, false)
	next.markUnlisted(unlisted, true)
	if err := c.Change(now, nil, add); err != nil {
		return p.bucket.damaged(err)
	}
	return next.setCatalog(publisher, c)
}
