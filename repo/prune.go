package repo

import (
	"context"
	"fmt"
	"slices"

	"pkgbuild/manifest"
)

// PruneOptions say which packages have been superseded.
type PruneOptions struct {
	Keep       int                // how many of the newest of each package stay; at least 1
	PerVersion bool               // count the timestamps of each version apart, so that no version goes entirely
	Publishers []string           // none means all
	Patterns   []manifest.Pattern // only what these match is counted and may go; none means all
	DryRun     bool               // only report
}

// Prune removes the packages that [Catalog.Superseded] names, and returns them.
func (r *Repository) Prune(ctx context.Context, opts PruneOptions) ([]manifest.FMRI, error) {
	c, err := r.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	old, err := c.Superseded(opts)
	if err != nil || opts.DryRun {
		return old, err
	}
	return old, r.Remove(ctx, old)
}

// Superseded returns all but the newest opts.Keep of each package, in the catalog's order. It spares
// the newest match of each incorporate dependency of a package that stays.
func (c *Catalog) Superseded(opts PruneOptions) ([]manifest.FMRI, error) {
	if opts.Keep < 1 {
		return nil, fmt.Errorf("cannot keep %d of each package: keep at least 1", opts.Keep)
	}
	going := c.beyondNewest(opts)
	var pending []Entry
	for _, e := range c.Entries {
		if !going[e.FMRI] {
			pending = append(pending, e)
		}
	}
	// A package that is spared may itself incorporate others.
	for len(going) > 0 && len(pending) > 0 {
		incorporated, err := c.incorporatedBy(pending[0])
		if err != nil {
			return nil, err
		}
		pending = pending[1:]
		for _, e := range incorporated {
			if going[e.FMRI] {
				delete(going, e.FMRI)
				pending = append(pending, e)
			}
		}
	}
	var old []manifest.FMRI
	for _, e := range c.Entries {
		if going[e.FMRI] {
			old = append(old, e.FMRI)
		}
	}
	return old, nil
}

// beyondNewest returns the packages that have at least opts.Keep newer ones.
func (c *Catalog) beyondNewest(opts PruneOptions) map[manifest.FMRI]bool {
	candidates := c.Entries
	if len(opts.Patterns) > 0 {
		candidates, _ = c.Match(opts.Patterns...)
	}
	going := map[manifest.FMRI]bool{}
	var last manifest.FMRI
	newer := 0
	for _, e := range slices.Backward(candidates) {
		if !e.FMRI.SamePackage(last) || opts.PerVersion && e.FMRI.Version.Short() != last.Version.Short() {
			newer = 0
		}
		if newer >= opts.Keep && (len(opts.Publishers) == 0 || slices.Contains(opts.Publishers, e.FMRI.Publisher)) {
			going[e.FMRI] = true
		}
		last = e.FMRI
		newer++
	}
	return going
}

// incorporatedBy returns each publisher's newest match of each incorporate dependency of a package.
func (c *Catalog) incorporatedBy(e Entry) ([]Entry, error) {
	depends, err := e.Depends(manifest.Incorporate)
	if err != nil {
		return nil, err
	}
	var matches []Entry
	for _, d := range depends {
		for _, f := range d.FMRIs {
			for _, p := range c.Publishers {
				f.Publisher = p.Name
				if match, ok := c.NewestMatch(f); ok {
					matches = append(matches, match)
				}
			}
		}
	}
	return matches, nil
}
