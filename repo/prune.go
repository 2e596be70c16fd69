package repo

import (
	"context"
	"fmt"
	"slices"
	"time"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/manifest"
)

// PruneOptions say which packages have been superseded. A version goes only if every option lets it.
type PruneOptions struct {
	Keep       int                // how many of the newest of each package stay; at least 1, unless Before or Snapshots is set
	PerVersion bool               // count the timestamps of each version apart, so that no version goes entirely
	Before     time.Time          // only what was published before this may go; zero means any time
	Snapshots  bool               // only snapshots and pre-releases are counted and may go
	Publishers []string           // none means all
	Patterns   []manifest.Pattern // only what these match is counted and may go; none means all
	DryRun     bool               // only report
}

// Prune removes the packages that [Catalog.Superseded] names, and returns them. After an error it
// returns those that are gone all the same.
func (r *Repository) Prune(ctx context.Context, opts PruneOptions) ([]manifest.FMRI, error) {
	c, err := r.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	old, err := c.Superseded(opts)
	if err != nil || opts.DryRun {
		return old, err
	}
	failure := r.Remove(ctx, old)
	if failure == nil {
		return old, nil
	}
	c, err = r.Catalog(context.WithoutCancel(ctx))
	if err != nil {
		return nil, failure
	}
	return slices.DeleteFunc(old, c.has), failure
}

func (c *Catalog) has(f manifest.FMRI) bool {
	_, found := c.Find(f)
	return found
}

// Superseded returns the packages that the options let go, in the catalog's order. Whatever they say,
// it spares the newest release of each package, and its newest version unless that is a snapshot that
// was asked for and a release is left. It also spares what the packages that stay depend on.
func (c *Catalog) Superseded(opts PruneOptions) ([]manifest.FMRI, error) {
	if opts.Keep < 0 || opts.Keep == 0 && opts.Before.IsZero() && !opts.Snapshots {
		return nil, fmt.Errorf("cannot keep %d of each package: keep at least 1", opts.Keep)
	}
	p := pruning{Catalog: c, going: c.candidates(opts)}
	p.spareNewest(opts)
	if err := p.spareDependencies(); err != nil {
		return nil, err
	}
	var old []manifest.FMRI
	for _, e := range c.Entries {
		if p.going[e.FMRI] {
			old = append(old, e.FMRI)
		}
	}
	return old, nil
}

// candidates returns the packages that the options let go.
func (c *Catalog) candidates(opts PruneOptions) map[manifest.FMRI]bool {
	entries := c.Entries
	if len(opts.Patterns) > 0 {
		entries, _ = c.Match(opts.Patterns...)
	}
	going := map[manifest.FMRI]bool{}
	var last manifest.FMRI
	newer := 0
	for _, e := range slices.Backward(entries) {
		f := e.FMRI
		if opts.Snapshots && !f.Version.IsSnapshot() || len(opts.Publishers) > 0 && !slices.Contains(opts.Publishers, f.Publisher) {
			continue
		}
		if !f.SamePackage(last) || opts.PerVersion && f.Version.Short() != last.Version.Short() {
			newer = 0
		}
		isOld := opts.Before.IsZero() || f.Version.Time().Before(opts.Before)
		if isOld && newer >= opts.Keep && (newer > 0 || !opts.PerVersion) {
			going[f] = true
		}
		last = f
		newer++
	}
	return going
}

// pruning is a catalog with the packages that are still to go from it.
type pruning struct {
	*Catalog
	going map[manifest.FMRI]bool
}

func (p pruning) spareNewest(opts PruneOptions) {
	for rest := p.Entries; len(rest) > 0; {
		versions := p.versions(rest[0].FMRI.Publisher, rest[0].FMRI.Name)
		rest = rest[len(versions):]
		release, isReleased := newestThat(versions, func(e Entry) bool { return !e.FMRI.Version.IsSnapshot() })
		if isReleased {
			delete(p.going, release.FMRI)
		}
		if !isReleased || !opts.Snapshots {
			delete(p.going, versions[len(versions)-1].FMRI)
		}
	}
}

func newestThat(versions []Entry, suits func(Entry) bool) (Entry, bool) {
	for _, e := range slices.Backward(versions) {
		if suits(e) {
			return e, true
		}
	}
	return Entry{}, false
}

func (p pruning) spareDependencies() error {
	pending := slices.DeleteFunc(slices.Clone(p.Entries), func(e Entry) bool { return p.going[e.FMRI] })
	// A package that is spared has dependencies of its own.
	for len(p.going) > 0 && len(pending) > 0 {
		e := pending[0]
		pending = pending[1:]
		depends, err := e.Depends()
		if err != nil {
			return err
		}
		for _, d := range depends {
			for _, wanted := range d.FMRIs {
				pending = append(pending, p.spare(e.FMRI, d.Type, wanted)...)
			}
		}
	}
	return nil
}

// spare keeps, of each publisher, a version that meets one dependency of a package. It returns those
// that would otherwise have gone.
func (p pruning) spare(dependent manifest.FMRI, kind manifest.DependType, wanted manifest.FMRI) (spared []Entry) {
	isHighEnough := func(e Entry) bool { return e.FMRI.Version.Compare(wanted.Version) >= 0 }
	var suits func(Entry) bool
	switch {
	case kind == manifest.Incorporate:
		suits = func(e Entry) bool { return e.FMRI.Version.Matches(wanted.Version) }
	case kind == manifest.OriginOf && wanted.Name == dependent.Name: // users must update through an earlier version
		suits = func(e Entry) bool {
			return isHighEnough(e) && e.FMRI.Version.WithTime(time.Time{}).Compare(dependent.Version.WithTime(time.Time{})) < 0
		}
	case kind.Installs():
		suits = func(e Entry) bool { return isHighEnough(e) && !isObsolete(e) }
	default:
		return nil
	}
	for _, publisher := range p.Publishers {
		versions := p.versions(publisher.Name, wanted.Name)
		best, found := newestThat(versions, suits)
		if !found || !p.going[best.FMRI] {
			continue
		}
		// Under an incorporation users get its newest match, so no older one stands in for that.
		_, otherStays := newestThat(versions, func(e Entry) bool { return !p.going[e.FMRI] && suits(e) })
		if !otherStays || kind == manifest.Incorporate {
			delete(p.going, best.FMRI)
			spared = append(spared, best)
		}
	}
	return spared
}

func isObsolete(e Entry) bool {
	return catalog.ParseLines(e.Dependencies, "pkg.obsolete").Flag("pkg.obsolete")
}
