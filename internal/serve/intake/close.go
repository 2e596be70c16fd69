package intake

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/sign"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// CloseOptions adjust [Desk.Close].
type CloseOptions struct {
	NoCatalog bool
	// Redescribe lets the depot correct the compressed hashes of an unsigned package, where the
	// repository already has a payload in other gzip bytes. The classic clients do not always ask
	// first, because they take it that everyone compresses as they do.
	Redescribe bool
}

// Close publishes the packages of some transactions, together or not at all. Each may use the
// payloads of the others. After a failure they are still open.
func (d *Desk) Close(ctx context.Context, opts CloseOptions, transactions ...*Transaction) error {
	// One order of locking for all callers.
	transactions = slices.Clone(transactions)
	slices.SortFunc(transactions, func(a, b *Transaction) int { return strings.Compare(a.dir, b.dir) })
	transactions = slices.Compact(transactions)
	for _, t := range transactions {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.ended {
			return notOpen(t.ID())
		}
	}
	err := d.publish(ctx, opts, transactions)
	if errors.Is(err, repo.ErrConflict) { // a rival stored a payload first, and it can now be seen
		err = d.publish(ctx, opts, transactions)
	}
	switch {
	case errors.Is(err, repo.ErrExists):
		return refuse("the package %s: %w", protocol.SaysExists, err)
	case errors.Is(err, repo.ErrConflict):
		return refuse("a payload is now %s: %w", protocol.SaysConflict, err)
	case err != nil:
		return err
	}
	for _, t := range transactions {
		t.end()
	}
	return nil
}

// closing is one attempt to publish.
type closing struct {
	CloseOptions
	txn     repo.Transaction
	uploads map[string]*upload // by publisher and digest
	put     map[*upload]bool
}

func (d *Desk) publish(ctx context.Context, opts CloseOptions, transactions []*Transaction) error {
	replace := slices.ContainsFunc(transactions, func(t *Transaction) bool { return t.appending })
	txn, err := d.repo.Begin(ctx, repo.TransactionOptions{NoCatalog: opts.NoCatalog, Replace: replace})
	if err != nil {
		return err
	}
	defer txn.Abort()
	c := &closing{opts, txn, map[string]*upload{}, map[*upload]bool{}}
	for _, t := range transactions {
		for digest, u := range t.files {
			c.uploads[t.fmri.Publisher+"/"+string(digest)] = u
		}
	}
	for _, t := range transactions {
		text, err := d.head(ctx, t, replace)
		if err != nil {
			return err
		}
		added, err := c.check(ctx, t)
		if err != nil {
			return err
		}
		if err := txn.PutManifest(ctx, t.fmri, append(text, added...)); err != nil {
			return err
		}
	}
	return txn.Commit(ctx)
}

// head returns what comes before the uploaded actions.
func (d *Desk) head(ctx context.Context, t *Transaction, replace bool) ([]byte, error) {
	if !t.appending && !replace {
		return append(manifest.NewSet("pkg.fmri", t.fmri.String()).Append(nil), '\n'), nil
	}
	stored, err := d.repo.Manifest(ctx, t.fmri)
	switch absent := errors.Is(err, fs.ErrNotExist); {
	case absent && t.appending:
		return nil, refuse("%s has been removed", t.fmri)
	case absent:
		return d.head(ctx, t, false)
	case err != nil:
		return nil, err
	case !t.appending: // the commit will not refuse it, since it replaces others
		return nil, refuse("%s %s", t.fmri, protocol.SaysExists)
	case !bytes.HasSuffix(stored, []byte("\n")):
		stored = append(stored, '\n')
	}
	return stored, nil
}

// check stores the payloads of the uploaded actions, and returns the text to publish.
func (c *closing) check(ctx context.Context, t *Transaction) ([]byte, error) {
	text, err := t.text()
	if err != nil {
		return nil, err
	}
	m, err := manifest.Parse(t.fmri.String(), string(text))
	if err == nil {
		err = m.Validate()
	}
	if err != nil {
		return nil, Refusal{err}
	}
	signed := slices.ContainsFunc(m.Actions, func(a *manifest.Action) bool { return a.Type == manifest.Signature })
	changed := false
	for _, a := range m.Actions {
		for _, claim := range claimsOf(a) {
			stored, fresh, err := c.store(ctx, t.fmri.Publisher, a, claim.Hash)
			switch {
			case err != nil:
				return nil, err
			case claim.Describes(stored):
			case a.Type == manifest.Signature:
				return nil, refuse("the certificate %s is %s than the signature of %s covers, so the package could not be installed; "+
					"sign it with pkgbuild sign, which covers the bytes that the depot holds", claim.Hash, protocol.SaysConflict, t.fmri)
			case fresh:
				return nil, refuse("the compressed hashes or size of %s %s do not describe the uploaded file", a.Type, a.Key())
			case signed || !c.Redescribe:
				return nil, refuse("the payload of %s %s is already %s than %s names, so the package could not be installed; "+
					"publish it with pkgbuild and sign it afterwards, or keep it in a repository of its own", a.Type, a.Key(), protocol.SaysConflict, t.fmri)
			default:
				stored.Apply(a)
				changed = true
			}
		}
	}
	if changed {
		return m.Bytes(), nil
	}
	return text, nil
}

func (t *Transaction) text() ([]byte, error) {
	if t.textSize == 0 {
		return nil, nil
	}
	file, err := os.Open(t.textPath())
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text := make([]byte, t.textSize)
	_, err = io.ReadFull(file, text)
	return text, err
}

func claimsOf(a *manifest.Action) []sign.Claim {
	switch {
	case a.Type == manifest.Signature:
		return sign.Claims(a)
	case a.Type.HasPayload():
		return []sign.Claim{{Hash: a.Payload, Stored: repo.StoredOf(a)}}
	}
	return nil
}

// store returns how a payload will be stored, and whether that is as it was uploaded.
func (c *closing) store(ctx context.Context, publisher string, a *manifest.Action, hash string) (_ repo.Stored, fresh bool, _ error) {
	digest, err := repo.ParseDigest(hash)
	if err != nil {
		return repo.Stored{}, false, refuse("%s %s: %w", a.Type, a.Key(), err)
	}
	u := c.uploads[publisher+"/"+hash]
	if u != nil && hash == a.Payload && !describesContent(a, u) {
		return repo.Stored{}, false, refuse("the size or content hash of %s %s does not describe the uploaded file", a.Type, a.Key())
	}
	if c.put[u] {
		return u.stored, true, nil
	}
	if stored, err := c.txn.Stored(ctx, publisher, digest); !errors.Is(err, fs.ErrNotExist) {
		return stored, false, err
	}
	if u == nil {
		return repo.Stored{}, false, refuse("the payload %s of a %s action %s", hash, a.Type, protocol.SaysMissing)
	}
	file, err := os.Open(u.path)
	if err != nil {
		return repo.Stored{}, false, err
	}
	defer file.Close()
	c.put[u] = true
	return u.stored, true, c.txn.PutPayload(ctx, publisher, digest, file, u.stored.Size)
}

func describesContent(a *manifest.Action, u *upload) bool {
	for _, value := range a.Values("pkg.content-hash") {
		if sum, ok := strings.CutPrefix(value, "file:sha512t_256:"); ok && sum != u.content.SHA512 {
			return false
		}
	}
	return !a.Has("pkg.size") || a.Get("pkg.size") == strconv.FormatInt(u.content.Size, 10)
}
