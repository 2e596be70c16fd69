package plan

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/image/accounts"
	"pkgbuild/internal/image/journal"
	"pkgbuild/manifest"
)

// The bounds of etc/passwd and its like.
const (
	maxAccountFile  = 64 << 20
	maxAccountLines = 1_000_000
)

// readAccounts parses the named account files.
func (img Image) readAccounts(ctx context.Context, names ...string) (*accounts.Database, error) {
	files := map[string]string{}
	for _, name := range names {
		n := img.Tree.Lookup(name)
		if n == nil || n.Kind != journal.File {
			continue
		}
		content, err := img.Tree.Content(n)(ctx)
		if err != nil {
			return nil, err
		}
		text, err := io.ReadAll(io.LimitReader(content, maxAccountFile+1))
		content.Close()
		if err != nil {
			return nil, err
		}
		if len(text) > maxAccountFile || bytes.Count(text, []byte("\n")) > maxAccountLines {
			return nil, fmt.Errorf("%s has more than %d MiB, or more than %d lines", name, maxAccountFile>>20, maxAccountLines)
		}
		files[name] = string(text)
	}
	return accounts.Parse(files), nil
}

// editAccounts runs after the files, since the account files may arrive with the accounts.
func (p *planner) editAccounts(ctx context.Context) {
	changes := slices.Concat(p.changes(manifest.User), p.changes(manifest.Group))
	if len(changes) == 0 {
		return
	}
	db, err := p.readAccounts(ctx, accounts.Paths()...)
	if err != nil {
		p.problems.Add(err)
		return
	}
	var installs []change
	for _, ch := range changes {
		if ch.after.Action == nil {
			db.Remove(ch.before.Action)
		} else {
			installs = append(installs, ch)
		}
	}
	slices.SortFunc(installs, func(a, b change) int { return accounts.Order(a.after.Action, b.after.Action) })
	for _, ch := range installs {
		if err := db.Install(ch.after.Action, ch.before.Action, p.Now); err != nil {
			p.failf(ch.after, "%v", err)
		}
	}
	files, err := db.Changed()
	if err != nil {
		p.problems.Add(diag.Errorf(diag.Position{}, "%v", err).Hintf("Install the package that delivers it, or create the file."))
	}
	for name, text := range files {
		p.rewrite(name, text)
	}
}

// rewrite gives a file new content, and keeps its mode and the owner that it has or is to get.
func (p *planner) rewrite(name, text string) {
	before := p.Tree.Lookup(name)
	attrs := before.Attrs
	attrs.ModTime = time.Time{}
	after := p.Tree.Write(name, attrs, int64(len(text)), journal.Bytes([]byte(text)))
	for i := range p.owned {
		if p.owned[i].node == before {
			p.owned[i].node = after
		}
	}
}
