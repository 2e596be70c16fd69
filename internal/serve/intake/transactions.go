// Package intake holds the packages that are being uploaded to a depot.
//
// Nothing reaches the repository before [Transactions.Close], which refuses a package that could not be
// installed: one with an invalid action, a missing payload, or hashes that do not describe the
// stored bytes. Uploads wait in a scratch folder that exists only while a transaction is open.
// The package knows nothing of HTTP.
package intake

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxOpen bounds the transactions that are open at once. A build opens one for each package.
const maxOpen = 100_000

const maxFileName = 255

// Refusal is an error that is the client's fault, and whose message is meant for it.
type Refusal struct{ error }

func (r Refusal) Unwrap() error { return r.error }

func refuse(format string, args ...any) error { return Refusal{fmt.Errorf(format, args...)} }

// Transactions holds the open transactions of one repository. It is safe for concurrent use.
type Transactions struct {
	repo *repo.Repository
	idle time.Duration

	mu   sync.Mutex
	open map[string]*Transaction // by unescaped id
	dir  *scratch.Dir            // nil while none is open
}

// NewTransactions returns an empty set, which abandons a transaction that is idle for the given time.
func NewTransactions(r *repo.Repository, idle time.Duration) *Transactions {
	return &Transactions{repo: r, idle: idle, open: map[string]*Transaction{}}
}

// Open starts a package, and gives it the default publisher and the present time if it lacks them.
// The owner is any text, or "", that the client gives again with each step.
func (ts *Transactions) Open(ctx context.Context, f manifest.FMRI, owner string) (*Transaction, error) {
	c, f, err := ts.complete(ctx, f)
	if err != nil {
		return nil, err
	}
	if f.Version.Timestamp() != "" {
		if _, listed := c.Find(f); listed {
			return nil, refuse("%s %s", f, protocol.SaysExists)
		}
		return ts.start(f, owner, false)
	}
	for {
		now := time.Now()
		f.Version = f.Version.WithTime(now)
		_, err := ts.repo.Manifest(ctx, f)
		free := errors.Is(err, fs.ErrNotExist)
		if err != nil && !free {
			return nil, err
		}
		if free {
			if t, err := ts.start(f, owner, false); !errors.Is(err, errTaken) {
				return t, err
			}
		}
		// A stored package or an open transaction has this second's timestamp, so it waits for the next.
		time.Sleep(time.Until(now.Truncate(time.Second).Add(time.Second)))
	}
}

// Append starts adding signatures to a published package.
func (ts *Transactions) Append(ctx context.Context, f manifest.FMRI, owner string) (*Transaction, error) {
	c, f, err := ts.complete(ctx, f)
	if err != nil {
		return nil, err
	}
	entry, listed := c.Find(f)
	if !listed {
		return nil, refuse("%s is not in the catalog; name a published package in full, with its timestamp", f)
	}
	return ts.start(entry.FMRI, owner, true)
}

// complete gives an FMRI the default publisher if it has none, and checks that it can be stored.
// It also returns the catalog that it read.
func (ts *Transactions) complete(ctx context.Context, f manifest.FMRI) (*repo.Catalog, manifest.FMRI, error) {
	if f.Version.IsZero() {
		return nil, f, refuse("%s has no version", f)
	}
	c, err := ts.repo.Catalog(ctx)
	if err != nil {
		return nil, f, err
	}
	if f.Publisher == "" {
		f.Publisher = c.Default
		if f.Publisher == "" {
			return nil, f, refuse("%s names no publisher, and the repository has no default one; write pkg://PUBLISHER/%s", f, f.Name)
		}
	}
	if ts.repo.Version() == 3 && !c.HasPublisher(f.Publisher) {
		return nil, f, refuse("the repository has version 3, and so cannot take the new publisher %s", f.Publisher)
	}
	// The publisher, the name and the version with its timestamp each become a file name.
	versionLength := len(manifest.Escape(f.Version.String())) + len("%3A"+manifest.TimestampLayout)
	if max(len(f.Publisher), len(manifest.Escape(f.Name)), versionLength) > maxFileName {
		return nil, f, refuse("%.100s... is too long to be stored", f)
	}
	return c, f, nil
}

var errTaken = errors.New(protocol.SaysOpen)

func (ts *Transactions) start(f manifest.FMRI, owner string, appending bool) (_ *Transaction, err error) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	t := &Transaction{set: ts, fmri: f, owner: owner, appending: appending, files: map[repo.Digest]*upload{}}
	if ts.open[keyOf(t.ID())] != nil {
		return nil, refuse("the transaction %s is %w", t.ID(), errTaken)
	}
	if len(ts.open) >= maxOpen {
		return nil, refuse("%d transactions are open; close or abandon some", maxOpen)
	}
	if ts.dir == nil {
		ts.dir, err = scratch.New(ts.repo.Dir())
		if err != nil {
			return nil, err
		}
	}
	t.dir, err = os.MkdirTemp(ts.dir.Path, "transaction")
	if err != nil {
		ts.tidy()
		return nil, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.expiry = time.AfterFunc(ts.idle, t.expire)
	ts.open[keyOf(t.ID())] = t
	return t, nil
}

// keyOf lets an id be found however a proxy has quoted it, and if it has collapsed the slashes.
func keyOf(id string) string {
	key, _ := url.PathUnescape(id)
	return strings.Replace(key, "pkg://", "pkg:/", 1)
}

// Find returns an open transaction.
func (ts *Transactions) Find(id string) (*Transaction, error) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if t := ts.open[keyOf(id)]; t != nil {
		return t, nil
	}
	return nil, notOpen(id)
}

// FindOwn is Find for a transaction that the owner opened.
func (ts *Transactions) FindOwn(id, owner string) (*Transaction, error) {
	t, err := ts.Find(id)
	if err == nil && t.owner != owner {
		return nil, refuse("another publisher has taken over the transaction for %s; try again when it is done", t.fmri)
	}
	return t, err
}

func notOpen(id string) error {
	return refuse("no transaction %.300s is open: it was closed, abandoned or left idle, or the depot was restarted", id)
}

// Expects reports whether a package of the publisher is being uploaded.
func (ts *Transactions) Expects(publisher string) bool {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	for _, t := range ts.open {
		if t.fmri.Publisher == publisher {
			return true
		}
	}
	return false
}

func (ts *Transactions) forget(t *Transaction) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	delete(ts.open, keyOf(t.ID()))
	ts.tidy()
}

// tidy removes the scratch folder if no transaction is open. The caller holds the mutex.
func (ts *Transactions) tidy() {
	if len(ts.open) == 0 && ts.dir != nil {
		_ = ts.dir.Remove() // what stays is swept up by the next writer
		ts.dir = nil
	}
}

// AbandonAll discards every open transaction.
func (ts *Transactions) AbandonAll() {
	ts.mu.Lock()
	all := slices.Collect(maps.Values(ts.open))
	ts.mu.Unlock()
	for _, t := range all {
		_ = t.Abandon() // it may have ended meanwhile
	}
}
