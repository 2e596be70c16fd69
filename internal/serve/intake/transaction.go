package intake

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"pkgbuild/diag"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Transaction is one package being uploaded. Its methods are safe for concurrent use.
type Transaction struct {
	set       *Transactions
	fmri      manifest.FMRI
	owner     string
	appending bool
	dir       string

	mu        sync.Mutex
	files     map[repo.Digest]*upload
	textSize  int64 // of the actions so far, which are kept in a file
	shape     shape
	uploading int // how many payloads are arriving; the transaction does not expire meanwhile
	expiry    *time.Timer
	described bool // the depot, not the client, gave the actions their compressed hashes
	ended     bool
}

// ID returns the name by which clients know the transaction.
func (t *Transaction) ID() string { return protocol.TransactionID(t.fmri) }

// FMRI returns the package's complete name.
func (t *Transaction) FMRI() manifest.FMRI { return t.fmri }

func (t *Transaction) textPath() string { return filepath.Join(t.dir, "manifest") }

// locked runs do if the transaction is still open, and counts that as activity.
func (t *Transaction) locked(do func() error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ended {
		return notOpen(t.ID())
	}
	t.expiry.Reset(t.set.idle)
	return do()
}

// Abandon discards the transaction.
func (t *Transaction) Abandon() error {
	return t.locked(func() error {
		t.end()
		return nil
	})
}

func (t *Transaction) expire() {
	_ = t.locked(func() error {
		if t.uploading == 0 {
			t.end()
		}
		return nil
	})
}

func (t *Transaction) end() {
	t.ended = true
	t.expiry.Stop()
	_ = os.RemoveAll(t.dir) // what stays goes with the scratch folder above it
	t.set.forget(t)
}

// AddManifest appends the text of some actions, as it is.
func (t *Transaction) AddManifest(r io.Reader) error {
	text, err := scratch.ReadAll(r, textfile.MaxSize)
	if errors.Is(err, scratch.ErrTooLarge) {
		return refuseSize()
	}
	if err != nil {
		return uploadError(err)
	}
	if !utf8.Valid(text) {
		return refuse("the manifest is not UTF-8")
	}
	if len(text) > 0 && !bytes.HasSuffix(text, []byte("\n")) {
		text = append(text, '\n')
	}
	m, err := manifest.Parse("manifest", string(text))
	if err != nil {
		return Refusal{err}
	}
	return t.add(text, m.Actions...)
}

func refuseSize() error { return refuse("the manifest is larger than %d MiB", textfile.MaxSize>>20) }

// AddAction appends one action. If its type has a payload, content is that, uncompressed.
func (t *Transaction) AddAction(ctx context.Context, given *manifest.Action, content io.Reader) error {
	given.Delete("hash")
	if err := given.CheckPrintable(); err != nil {
		return Refusal{err}
	}
	a, err := manifest.ParseAction(given.String(), diag.Position{})
	if err != nil {
		return Refusal{err}
	}
	if !utf8.ValidString(a.String()) {
		return refuse("the action is not UTF-8")
	}
	if err := a.Validate(); err != nil {
		return Refusal{err}
	}
	if a.Type.HasPayload() && (a.Type != manifest.Signature || strings.HasPrefix(a.Get("algorithm"), "rsa-")) {
		u, err := t.addContent(ctx, content)
		if err != nil {
			return err
		}
		if a.Type != manifest.Signature && u.content.BadELF != "" {
			return refuse("%s: %s", a.Key(), u.content.BadELF)
		}
		hashes := a.Values("pkg.content-hash") // the client's, which are checked at the close
		u.content.Apply(a)
		a.Set("pkg.content-hash", hashes...)
		u.stored.Apply(a)
		t.mu.Lock()
		t.described = true
		t.mu.Unlock()
	}
	return t.add(append(a.Append(nil), '\n'), a)
}

func (t *Transaction) add(text []byte, actions ...*manifest.Action) error {
	return t.locked(func() error {
		shape := t.shape
		for _, a := range actions {
			if err := t.admit(&shape, a); err != nil {
				return err
			}
		}
		if t.textSize+int64(len(text)) > textfile.MaxSize {
			return refuseSize()
		}
		file, err := os.OpenFile(t.textPath(), os.O_WRONLY|os.O_CREATE, 0o600)
		if err != nil {
			return err
		}
		_, err = file.WriteAt(text, t.textSize)
		if err := errors.Join(err, file.Close()); err != nil {
			return err
		}
		t.shape = shape
		t.textSize += int64(len(text))
		return nil
	})
}

// shape is what the actions so far say of the kind of package.
type shape struct{ obsolete, renamed, depends, delivers bool }

// admit refuses at once what no later action could make right.
func (t *Transaction) admit(s *shape, a *manifest.Action) error {
	switch {
	case a.Type == manifest.Signature:
	case t.appending:
		return refuse("only signatures can be added to a published package, not a %s action", a.Type)
	case a.Type == manifest.Unknown:
		return refuse("an action of type %s cannot be published", a.Type)
	case a.Type == manifest.Depend:
		s.depends = true
	case a.Type != manifest.Set:
		s.delivers = true
	case a.NamesPackage() && !slices.Equal(a.Values("value"), []string{t.fmri.String()}):
		return refuse("the depot writes the pkg.fmri action itself, as %s; do not upload another", t.fmri)
	case a.Key() == "pkg.obsolete" && a.Get("value") == "true":
		s.obsolete = true
	case a.Key() == "pkg.renamed" && a.Get("value") == "true":
		s.renamed = true
	}
	switch {
	case s.obsolete && s.renamed:
		return refuse("a package cannot be both obsolete and renamed")
	case s.obsolete && (s.depends || s.delivers):
		return refuse("an obsolete package holds only set and signature actions")
	case s.renamed && s.delivers:
		return refuse("a renamed package holds only set, depend and signature actions")
	}
	return nil
}
