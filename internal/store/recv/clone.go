package recv

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/internal/store/verify"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Clone makes publishers of a repository exact copies of those of j.Source, catalog and update logs
// included. It ignores j.Entries. A publisher "*" means all; none means all too, provided that the
// repository has them already.
func (j Job) Clone(ctx context.Context, dest *repo.Repository, publishers []string) (Result, error) {
	publishers, err := clonePublishers(ctx, j.Source, dest, publishers)
	if err != nil {
		return Result{}, err
	}
	total := newTally().Result
	for _, publisher := range publishers {
		result, err := j.clonePublisher(ctx, dest, publisher)
		if err != nil {
			return total, err
		}
		total.Copied = append(total.Copied, result.Copied...)
		total.Present = append(total.Present, result.Present...)
		total.Removed = append(total.Removed, result.Removed...)
		total.Payloads, total.Bytes = total.Payloads+result.Payloads, total.Bytes+result.Bytes
	}
	return total, nil
}

func clonePublishers(ctx context.Context, src repo.Source, dest *repo.Repository, wanted []string) ([]string, error) {
	offered, err := origin.Publishers(ctx, src)
	if err != nil {
		return nil, err
	}
	for _, publisher := range wanted {
		if publisher != "*" && !slices.Contains(offered, publisher) {
			return nil, fmt.Errorf("the source has no publisher %s", publisher)
		}
	}
	if len(wanted) > 0 {
		return slices.DeleteFunc(offered, func(p string) bool { return !slices.Contains(wanted, p) && !slices.Contains(wanted, "*") }), nil
	}
	existing, err := dest.Publishers(ctx)
	for _, publisher := range offered {
		if err == nil && !slices.Contains(existing, publisher) {
			return nil, diag.Errorf(diag.Position{}, "the source has the publisher %s, and %s does not", publisher, dest.Dir()).
				Hintf("Name the publishers to clone with -p, or give -p '*' for all of them.")
		}
	}
	return offered, err
}

func (j Job) clonePublisher(ctx context.Context, dest *repo.Repository, publisher string) (Result, error) {
	files, want, err := catalogOf(ctx, j.Source, publisher)
	if err != nil {
		return Result{}, fmt.Errorf("the source's catalog of %s: %w", publisher, err)
	}
	c, err := dest.Catalog(ctx)
	if err != nil {
		return Result{}, err
	}
	have, outdated := &repo.Catalog{}, []manifest.FMRI(nil)
	var removed []manifest.FMRI
	for _, e := range query.ByPublisher(c)[publisher] {
		if wanted, ok := want.Find(e.FMRI); ok && wanted.FMRI == e.FMRI && wanted.ManifestHash == e.ManifestHash {
			have.Entries = append(have.Entries, e)
		} else if outdated = append(outdated, e.FMRI); !ok {
			removed = append(removed, e.FMRI)
		}
	}
	var result Result
	j.Entries = want.Entries
	if j.DryRun {
		result, err = j.estimate(ctx, have)
	} else if result, err = j.mirror(ctx, dest, publisher, have, outdated); err == nil {
		err = dest.AdoptCatalog(ctx, publisher, files)
	}
	result.Removed = removed
	return result, err
}

// mirror stores, unlisted, the packages that dest lacks, after checking those that it has.
func (j Job) mirror(ctx context.Context, dest *repo.Repository, publisher string, have *repo.Catalog, outdated []manifest.FMRI) (Result, error) {
	report, err := verify.CheckFiles(ctx, dest, have.Entries)
	if err != nil {
		return Result{}, err
	}
	if err := report.Diagnostics().Err(); err != nil {
		return Result{}, fmt.Errorf("in %s, %w", dest.Dir(), err)
	}
	opts := repo.TransactionOptions{NoCatalog: true, Replace: true}
	result, err := (&copier{job: j, target: dest, exact: true}).transact(ctx, have, opts)
	if errors.Is(err, errOtherGzip) && len(outdated) > 0 {
		// The source was built anew, and the packages that are to go still hold the old bytes.
		err = dest.Remove(ctx, outdated)
		if err == nil {
			result, err = (&copier{job: j, target: dest, exact: true}).transact(ctx, have, opts)
		}
	}
	if _, absent := dest.PublisherFile(ctx, publisher); err == nil && errors.Is(absent, fs.ErrNotExist) {
		err = dest.SetPublisher(ctx, publisher)
	}
	return result, err
}

// catalogOf returns the files of a publisher's catalog, all from one moment, and what they list.
func catalogOf(ctx context.Context, src repo.Source, publisher string) (map[string][]byte, *repo.Catalog, error) {
	files, c, err := storedCatalog(ctx, src, publisher)
	for attempt := 1; errors.Is(err, catalog.ErrDamaged) && attempt < maxAttempts; attempt++ {
		files, c, err = storedCatalog(ctx, src, publisher) // a log may have grown meanwhile
	}
	if errors.Is(err, fs.ErrNotExist) {
		files, c, err = madeCatalog(ctx, src, publisher)
	}
	if err != nil {
		return nil, nil, err
	}
	entries, err := c.Entries()
	listed := &repo.Catalog{}
	for _, e := range entries {
		listed.Entries = append(listed.Entries, repo.Entry(e))
	}
	return files, listed, err
}

func storedCatalog(ctx context.Context, src repo.Source, publisher string) (map[string][]byte, *catalog.Catalog, error) {
	filer, ok := src.(origin.CatalogFiler)
	if !ok {
		return nil, nil, fs.ErrNotExist
	}
	var mu sync.Mutex
	files := map[string][]byte{}
	c, err := catalog.Read(func(name string) ([]byte, error) {
		data, err := filer.CatalogFile(ctx, publisher, name)
		mu.Lock()
		defer mu.Unlock()
		files[name] = data
		return data, err
	})
	if err == nil {
		err = c.CheckLogs()
	}
	return files, c, err
}

// madeCatalog stands in for the catalog that an archive lacks.
func madeCatalog(ctx context.Context, src repo.Source, publisher string) (map[string][]byte, *catalog.Catalog, error) {
	listed, err := origin.Names(ctx, src)
	if err != nil {
		return nil, nil, err
	}
	var names []manifest.FMRI
	for _, e := range query.ByPublisher(listed)[publisher] {
		names = append(names, e.FMRI)
	}
	packages, skipped, err := catalog.DescribeAll(ctx, names, func(f manifest.FMRI) ([]byte, error) { return src.Manifest(ctx, f) })
	if len(skipped) > 0 {
		err = errors.New(skipped[0].Summary)
	}
	c, files := catalog.New(time.Now(), packages...), map[string][]byte{}
	for _, file := range c.Encode() {
		files[file.Name] = file.Data
	}
	return files, c, err
}
