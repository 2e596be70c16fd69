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

	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/format/staging"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// CloseOptions adjust [Transactions.Close].
type CloseOptions struct {
	NoCatalog bool
	// Redescribe lets the depot correct the compressed hashes of an unsigned package, where the
	// repository already has a payload in other gzip bytes. The classic clients do not always ask
	// first, because they take it that everyone compresses as they do.
	Redescribe bool
}

// Close publishes the packages of some transactions, together or not at all. Each may use the
// payloads of the others. After a failure they are still open.
func (ts *Transactions) Close(ctx context.Context, opts CloseOptions, transactions ...*Transaction) error {
	// All callers lock in the same order, so that none can wait for another in a circle.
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
	err := ts.publish(ctx, opts, transactions)
	if errors.Is(err, repo.ErrConflict) { // a rival stored a payload first, and it can now be seen
		err = ts.publish(ctx, opts, transactions)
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
	uploads map[staging.Key]*upload
	put     map[*upload]bool // those that have been put in txn
}

func (ts *Transactions) publish(ctx context.Context, opts CloseOptions, transactions []*Transaction) error {
	replace := slices.ContainsFunc(transactions, func(t *Transaction) bool { return t.appending })
	txn, err := ts.repo.Begin(ctx, repo.TransactionOptions{NoCatalog: opts.NoCatalog, Replace: replace})
	if err != nil {
		return err
	}
	defer txn.Abort()
	c := &closing{CloseOptions: opts, txn: txn, uploads: map[staging.Key]*upload{}, put: map[*upload]bool{}}
	for _, t := range transactions {
		for digest, u := range t.files {
			c.uploads[staging.Key{Publisher: t.fmri.Publisher, Digest: string(digest)}] = u
		}
	}
	for _, t := range transactions {
		text, err := ts.manifestStart(ctx, t, replace)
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

// manifestStart returns what comes before the uploaded actions.
func (ts *Transactions) manifestStart(ctx context.Context, t *Transaction, replace bool) ([]byte, error) {
	if !t.appending && !replace {
		return append(manifest.NewSet("pkg.fmri", t.fmri.String()).Append(nil), '\n'), nil
	}
	stored, err := ts.repo.Manifest(ctx, t.fmri)
	switch absent := errors.Is(err, fs.ErrNotExist); {
	case absent && t.appending:
		return nil, refuse("%s has been removed", t.fmri)
	case absent:
		return ts.manifestStart(ctx, t, false)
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
	if err != nil {
		return nil, Refusal{err}
	}
	if err := m.Validate(); err != nil {
		return nil, Refusal{err}
	}
	signed := slices.ContainsFunc(m.Actions, func(a *manifest.Action) bool { return a.Type == manifest.Signature })
	changed := false
	for _, a := range m.Actions {
		claims, err := claimsOf(a)
		if err != nil {
			return nil, refuse("%s %s: %w", a.Type, a.Key(), err)
		}
		for _, claim := range claims {
			stored, fresh, err := c.store(ctx, t.fmri.Publisher, a, claim.Digest)
			switch {
			case err != nil:
				return nil, err
			case repo.Stored(claim.Stored).Describes(stored):
			case a.Type == manifest.Signature:
				return nil, refuse("the certificate %s is %s than the signature of %s covers, so the package could not be installed; "+
					"sign it with pkgbuild sign, which covers the bytes that the depot holds", claim.Digest, protocol.SaysConflict, t.fmri)
			case fresh:
				return nil, refuse("the compressed hashes or size of %s %s do not describe the uploaded file", a.Type, a.Key())
			case signed || !c.Redescribe && !t.described:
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

// claimsOf also fails for an action that must have a payload, and names none.
func claimsOf(a *manifest.Action) ([]payloadfile.Claim, error) {
	if a.Type.HasPayload() && a.Type != manifest.Signature {
		if err := payloadfile.CheckDigest(a.Payload); err != nil {
			return nil, err
		}
	}
	return payloadfile.Claims(a)
}

// store returns how a payload will be stored, and whether that is as it was uploaded.
func (c *closing) store(ctx context.Context, publisher string, a *manifest.Action, hash string) (_ repo.Stored, fresh bool, _ error) {
	digest := repo.Digest(hash)
	u := c.uploads[staging.Key{Publisher: publisher, Digest: hash}]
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

// describesContent is stricter than a reader would be, since a pkg.size must also be well formed.
func describesContent(a *manifest.Action, u *upload) bool {
	if sum := payloadfile.ClaimOf(a).SHA512; sum != "" && sum != u.content.SHA512 {
		return false
	}
	return !a.Has("pkg.size") || a.Get("pkg.size") == strconv.FormatInt(u.content.Size, 10)
}
