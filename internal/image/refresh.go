package image

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/image/journal"
	"pkgbuild/internal/store/query"
	"pkgbuild/repo"
)

// Known returns what the origins offered when they were last read.
func (img *Image) Known() ([]repo.Entry, error) {
	if img.records.Known == "" {
		return nil, nil
	}
	return img.readCatalog(knownDir)
}

// readOrigins returns what the enabled publishers of config offer. Those that are not chosen, and
// those that cannot be read, offer what they did before.
func (img *Image) readOrigins(ctx context.Context, config *Config, chosen func(string) bool, onError func(error)) ([]repo.Entry, error) {
	var entries []repo.Entry
	var stale []string
	for _, p := range config.Publishers {
		if p.Disabled || len(p.Origins) == 0 {
			continue
		}
		if !chosen(p.Name) {
			stale = append(stale, p.Name)
			continue
		}
		for _, st := range img.storesOf(p) {
			c, err := st.catalog(ctx)
			if err == nil {
				entries = append(entries, query.ByPublisher(c)[p.Name]...)
				continue
			}
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			onError(fmt.Errorf("an origin of %s cannot be read: %w", p.Name, err))
			stale = append(stale, p.Name)
		}
	}
	if stale != nil {
		known, err := img.Known()
		if err != nil {
			return nil, err
		}
		entries = append(entries, slices.DeleteFunc(known, func(e repo.Entry) bool { return !slices.Contains(stale, e.FMRI.Publisher) })...)
	}
	return Distinct(entries), nil
}

// Distinct sorts entries and keeps the first of each FMRI.
func Distinct(entries []repo.Entry) []repo.Entry {
	compare := func(a, b repo.Entry) int { return a.FMRI.Compare(b.FMRI) }
	if !slices.IsSortedFunc(entries, compare) {
		slices.SortStableFunc(entries, compare)
	}
	return slices.CompactFunc(entries, func(a, b repo.Entry) bool { return compare(a, b) == 0 })
}

func everyPublisher(string) bool { return true }

// staleOrigin only warns of an origin that cannot be read, so that the work goes on without it.
func (img *Image) staleOrigin(err error) {
	img.opts.Warn(diag.Warningf(diag.Position{}, "%v", err).Hintf("Its catalog is used as it was last read."))
}

// writeKnown stores the entries, unless they are the ones stored, and reports whether it did.
func (img *Image) writeKnown(tree *journal.Tree, entries []repo.Entry) bool {
	hash := sha256.New()
	for _, e := range entries {
		fmt.Fprintln(hash, e.FMRI, e.ManifestHash, strings.Join(e.Dependencies, "\n"))
	}
	updated := img.records
	updated.Known = hex.EncodeToString(hash.Sum(nil))
	if updated.Known == img.records.Known {
		return false
	}
	img.writeCatalog(tree, knownDir, entries)
	img.writeRecords(tree, updated)
	return true
}

func (img *Image) refresh(ctx context.Context, chosen func(string) bool, onError func(error)) ([]repo.Entry, error) {
	entries, err := img.readOrigins(ctx, img.Config, chosen, onError)
	if err != nil || !img.opts.Write {
		return entries, err
	}
	tree := journal.NewTree(img.root)
	changed := img.writeKnown(tree, entries)
	if changed {
		err = img.commit(ctx, tree)
	}
	return entries, err
}

// Refresh reads the catalogs of the named publishers again, or of all.
func (img *Image) Refresh(ctx context.Context, publishers []string) error {
	return img.logged("refresh-publishers", func(*Event) error {
		for _, name := range publishers {
			if img.Config.Rank(name) < 0 {
				return img.unknownPublisher(name)
			}
		}
		var failures diag.List
		_, err := img.refresh(ctx, func(name string) bool { return len(publishers) == 0 || slices.Contains(publishers, name) }, failures.Add)
		failures.Add(err)
		return failures.Err()
	})
}

// available returns all that an operation may choose from, the temporary origins' first.
func (img *Image) available(ctx context.Context, refresh bool) (known []repo.Entry, err error) {
	if refresh {
		known, err = img.refresh(ctx, everyPublisher, img.staleOrigin)
	} else {
		known, err = img.Known()
	}
	if len(img.stores.offered) == 0 {
		return known, err
	}
	return slices.Concat(img.stores.offered, known), err
}
