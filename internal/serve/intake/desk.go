// Package intake holds the packages that are being uploaded to a depot.
//
// Nothing reaches the repository before [Desk.Close], which refuses a package that could not be
// installed: one with an invalid action, a missing payload, or hashes that do not describe the
// stored bytes. Uploads wait in a scratch folder that exists only while a transaction is open.
// The package knows nothing of HTTP.
package intake

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"sync"
	"time"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxOpen bounds the transactions that are open at once. A build opens one for each package.
const maxOpen = 100_000

// Refusal is an error that is the client's fault, and whose message is meant for it.
type Refusal struct{ error }

func (r Refusal) Unwrap() error { return r.error }

func refuse(format string, args ...any) error { return Refusal{fmt.Errorf(format, args...)} }

// Desk takes packages for one repository. It is safe for concurrent use.
type Desk struct {
	repo *repo.Repository
	idle time.Duration

	mu   sync.Mutex
	open map[string]*Transaction // by unescaped id
	dir  *scratch.Dir            // nil while none is open
}

// NewDesk returns a desk that abandons a transaction once it has been idle for the given time.
func NewDesk(r *repo.Repository, idle time.Duration) *Desk {
	return &Desk{repo: r, idle: idle, open: map[string]*Transaction{}}
}

// Open starts a package, and gives it the default publisher and the present time if it lacks them.
// The owner is any word, or "", that the client gives again with each step.
func (d *Desk) Open(ctx context.Context, f manifest.FMRI, owner string) (*Transaction, error) {
	c, f, err := d.complete(ctx, f)
	if err != nil {
		return nil, err
	}
	if f.Version.Timestamp() != "" {
		if _, listed := c.Find(f); listed {
			return nil, refuse("%s %s", f, protocol.SaysExists)
		}
		return d.start(f, owner, false)
	}
	for {
		now := time.Now()
		f.Version = f.Version.WithTime(now)
		if _, err := d.repo.Manifest(ctx, f); errors.Is(err, fs.ErrNotExist) {
			if t, err := d.start(f, owner, false); !errors.Is(err, errTaken) {
				return t, err
			}
		} else if err != nil {
			return nil, err
		}
		time.Sleep(time.Until(now.Truncate(time.Second).Add(time.Second)))
	}
}

// Append starts adding signatures to a published package.
func (d *Desk) Append(ctx context.Context, f manifest.FMRI, owner string) (*Transaction, error) {
	c, f, err := d.complete(ctx, f)
	if err != nil {
		return nil, err
	}
	entry, listed := c.Find(f)
	if !listed {
		return nil, refuse("%s is not in the catalog; name a published package in full, with its timestamp", f)
	}
	return d.start(entry.FMRI, owner, true)
}

func (d *Desk) complete(ctx context.Context, f manifest.FMRI) (*repo.Catalog, manifest.FMRI, error) {
	if f.Version.IsZero() {
		return nil, f, refuse("%s has no version", f)
	}
	c, err := d.repo.Catalog(ctx)
	if err != nil {
		return nil, f, err
	}
	if f.Publisher == "" {
		f.Publisher = c.Default
		if f.Publisher == "" {
			return nil, f, refuse("%s names no publisher, and the repository has no default one; write pkg://PUBLISHER/%s", f, f.Name)
		}
	}
	if d.repo.Version() == 3 && !c.HasPublisher(f.Publisher) {
		return nil, f, refuse("the repository has version 3, and so cannot take the new publisher %s", f.Publisher)
	}
	if max(len(f.Publisher), len(manifest.Escape(f.Name)), len(manifest.Escape(f.Version.String()))+len("%3A"+manifest.TimestampLayout)) > 255 {
		return nil, f, refuse("%.100s... is too long to be stored", f)
	}
	return c, f, nil
}

var errTaken = errors.New(protocol.SaysOpen)

func (d *Desk) start(f manifest.FMRI, owner string, appending bool) (_ *Transaction, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	t := &Transaction{desk: d, fmri: f, owner: owner, appending: appending, files: map[repo.Digest]*upload{}}
	if d.open[keyOf(t.ID())] != nil {
		return nil, refuse("the transaction %s is %w", t.ID(), errTaken)
	}
	if len(d.open) >= maxOpen {
		return nil, refuse("%d transactions are open; close or abandon some", maxOpen)
	}
	if d.dir == nil {
		d.dir, err = scratch.New(d.repo.Dir())
		if err != nil {
			return nil, err
		}
	}
	t.dir, err = os.MkdirTemp(d.dir.Path, "transaction")
	if err != nil {
		d.tidy()
		return nil, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.expiry = time.AfterFunc(d.idle, t.expire)
	d.open[keyOf(t.ID())] = t
	return t, nil
}

// keyOf lets an id be found however a proxy has quoted it.
func keyOf(id string) string {
	key, _ := url.PathUnescape(id)
	return key
}

// Find returns an open transaction.
func (d *Desk) Find(id string) (*Transaction, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if t := d.open[keyOf(id)]; t != nil {
		return t, nil
	}
	return nil, notOpen(id)
}

// FindOwn is Find for a transaction that the owner opened.
func (d *Desk) FindOwn(id, owner string) (*Transaction, error) {
	t, err := d.Find(id)
	if err == nil && t.owner != owner {
		return nil, refuse("another publisher has taken over the transaction for %s; try again when it is done", t.fmri)
	}
	return t, err
}

func notOpen(id string) error {
	return refuse("no transaction %.300s is open: it was closed, abandoned or left idle, or the depot was restarted", id)
}

// Expects reports whether a package of the publisher is being uploaded.
func (d *Desk) Expects(publisher string) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, t := range d.open {
		if t.fmri.Publisher == publisher {
			return true
		}
	}
	return false
}

func (d *Desk) forget(t *Transaction) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.open, keyOf(t.ID()))
	d.tidy()
}

func (d *Desk) tidy() {
	if len(d.open) == 0 && d.dir != nil {
		_ = d.dir.Remove() // what stays is swept up by the next writer
		d.dir = nil
	}
}

// AbandonAll discards every open transaction.
func (d *Desk) AbandonAll() {
	d.mu.Lock()
	var all []*Transaction
	for _, t := range d.open {
		all = append(all, t)
	}
	d.mu.Unlock()
	for _, t := range all {
		_ = t.Abandon() // it may have ended meanwhile
	}
}
