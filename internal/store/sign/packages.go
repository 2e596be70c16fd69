package sign

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxAttempts bounds how often signing starts again because a rival stored the same certificate,
// or signed the same package.
const maxAttempts = 8

// errUnread is a manifest that is not as the catalog says, as it is while a rival commits.
var errUnread = errors.New("its manifest cannot be read")

// Options adjust [Packages].
type Options struct {
	DryRun, NoCatalog bool
	Exact             bool // refuse a pattern without wildcards that could mean several packages
}

// Result says what became of each package, in the order of the catalog.
type Result struct {
	Signed    []manifest.FMRI `json:"signed"`
	Unchanged []manifest.FMRI `json:"unchanged"` // they had this signature already
	Failures  diag.List       `json:"failures"`
}

// Packages signs every published version that a pattern matches, in one transaction. If a pattern
// matches nothing it signs nothing. A package that cannot be signed does not stop the others.
func Packages(ctx context.Context, signer *Signer, target repo.Target, patterns []manifest.Pattern, opts Options) (*Result, error) {
	for attempt := 1; ; attempt++ {
		last := attempt == maxAttempts
		result, err := signAll(ctx, signer, target, patterns, opts, last)
		lostRace := errors.Is(err, repo.ErrConflict) || errors.Is(err, errUnread)
		if last || !lostRace {
			return result, err
		}
		time.Sleep(rand.N(time.Duration(attempt) * 40 * time.Millisecond)) // so that rivals fall out of step
	}
}

func match(ctx context.Context, src repo.Source, patterns []manifest.Pattern, exact bool) ([]repo.Entry, error) {
	listed, err := src.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	entries, unmatched, ambiguous := query.MatchExactly(listed, patterns)
	if exact && ambiguous != nil {
		return nil, ambiguous
	}
	return entries, query.Unmatched(listed, unmatched)
}

// signAll is one attempt. A manifest that cannot be read ends it with errUnread, except that the last
// attempt counts that as a failure of that package alone.
func signAll(ctx context.Context, signer *Signer, target repo.Target, patterns []manifest.Pattern, opts Options, last bool) (_ *Result, err error) {
	var txn repo.Transaction
	if !opts.DryRun {
		txn, err = target.Begin(ctx, repo.TransactionOptions{Replace: true, NoCatalog: opts.NoCatalog})
		if err != nil {
			return nil, err
		}
		defer txn.Abort()
	}
	// The catalog is read after Begin, because the commit notices only the changes made since then.
	entries, err := match(ctx, target, patterns, opts.Exact)
	if err != nil {
		return nil, err
	}
	stored := map[string][]repo.Stored{} // by publisher
	for _, e := range entries {
		if _, ok := stored[e.FMRI.Publisher]; !ok && txn != nil {
			stored[e.FMRI.Publisher], err = storeCertificates(ctx, signer, txn, e.FMRI.Publisher)
			if err != nil {
				return nil, err
			}
		}
	}
	changed := make([]bool, len(entries))
	failures := make([]error, len(entries))
	err = parallel.Each(ctx, len(entries), 2*runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
		f := entries[i].FMRI
		text, err := repo.ReadManifestText(ctx, target, entries[i])
		if err == nil {
			changed[i], err = signOne(ctx, signer, txn, f, text, stored[f.Publisher])
		} else if !last {
			return cmp.Or(ctx.Err(), errUnread)
		}
		failures[i] = err
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	if txn != nil {
		if err := txn.Commit(ctx); err != nil {
			return nil, err
		}
	}
	result := &Result{Signed: []manifest.FMRI{}, Unchanged: []manifest.FMRI{}, Failures: diag.List{}}
	for i, e := range entries {
		switch {
		case failures[i] != nil:
			result.Failures.Add(fmt.Errorf("cannot sign %s: %w", e.FMRI.Display(), failures[i]))
		case changed[i]:
			result.Signed = append(result.Signed, e.FMRI)
		default:
			result.Unchanged = append(result.Unchanged, e.FMRI)
		}
	}
	return result, nil
}

// signOne keeps the stored bytes and appends a line. Without a transaction it only looks.
func signOne(ctx context.Context, signer *Signer, txn repo.Transaction, f manifest.FMRI, text []byte, stored []repo.Stored) (changed bool, _ error) {
	m, err := manifest.Parse(f.String(), string(text))
	if err != nil {
		return false, err
	}
	if signed, err := signer.Find(m); signed || err != nil {
		return false, err
	}
	if txn == nil {
		return true, nil
	}
	a, err := signer.Sign(m, stored)
	if err != nil {
		return false, err
	}
	if len(text) > 0 && !bytes.HasSuffix(text, []byte("\n")) {
		text = append(text, '\n')
	}
	return true, txn.PutManifest(ctx, f, append(a.Append(text), '\n'))
}
