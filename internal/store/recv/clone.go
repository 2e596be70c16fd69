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
// repository has them already. After an error the result has the publishers that were finished.
func (j Job) Clone(ctx context.Context, dest *repo.Repository, publishers []string) (Result, error) {
	publishers, err := clonePublishers(ctx, j.Source, dest, publishers)
	if err != nil {
		return Result{}, err
	}
	total := newTally().Result
	for _, publisher := range publishers {
		var result Result
		err := origin.Settled(ctx, j.Source, func() (err error) {
			result, err = j.clonePublisher(ctx, dest, publisher)
			return err
		})
		if err != nil {
			return total, err
		}
		total.Copied = append(total.Copied, result.Copied...)
		total.Present = append(total.Present, result.Present...)
		total.Removed = append(total.Removed, result.Removed...)
		total.Payloads += result.Payloads
		total.Bytes += result.Bytes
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
	if slices.Contains(wanted, "*") {
		return offered, nil
	}
	if len(wanted) > 0 {
		return slices.DeleteFunc(offered, func(p string) bool { return !slices.Contains(wanted, p) }), nil
	}
	existing, err := dest.Publishers(ctx)
	if err != nil {
		return nil, err
	}
	for _, publisher := range offered {
		if !slices.Contains(existing, publisher) {
			return nil, diag.Errorf(diag.Position{}, "the source has the publisher %s, and %s does not", publisher, dest.Dir()).
				Hintf("Name the publishers to clone with -p, or give -p '*' for all of them.")
		}
	}
	return offered, nil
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
	have := &repo.Catalog{}
	var outdated []manifest.FMRI // those that are to be replaced or removed
	var removed []manifest.FMRI
	for _, e := range query.ByPublisher(c)[publisher] {
		wanted, stays := want.Find(e.FMRI)
		if stays && wanted.FMRI == e.FMRI && wanted.ManifestHash == e.ManifestHash {
			have.Entries = append(have.Entries, e)
			continue
		}
		outdated = append(outdated, e.FMRI)
		if !stays {
			removed = append(removed, e.FMRI)
		}
	}
	if len(removed) > 0 {
		if err := origin.CheckWhole(ctx, j.Source, publisher); err != nil {
			return Result{}, err
		}
	}
	j.Entries = want.Entries
	j.pinned = true
	if j.DryRun {
		result, err := j.estimate(ctx, have)
		result.Removed = removed
		return result, err
	}
	result, err := j.mirror(ctx, dest, have, outdated)
	if err != nil {
		return Result{}, err
	}
	result.Removed = removed
	return result, dest.AdoptCatalog(ctx, publisher, files)
}

// mirror stores, unlisted, the packages that dest lacks, after checking those that it has.
func (j Job) mirror(ctx context.Context, dest *repo.Repository, have *repo.Catalog, outdated []manifest.FMRI) (Result, error) {
	if err := checkFiles(ctx, dest, have.Entries); err != nil {
		return Result{}, fmt.Errorf("in %s, %w", dest.Dir(), err)
	}
	opts := repo.TransactionOptions{NoCatalog: true, Replace: true}
	result, err := j.transact(ctx, dest, have, opts)
	if !errors.Is(err, errOtherGzip) || len(outdated) == 0 {
		return result, err
	}
	// The source was built anew, and the packages that are to go still hold the old bytes. They
	// must go first, which is safe only if all that is to replace them can be had.
	if err := checkFiles(ctx, j.Source, j.Entries); err != nil {
		return Result{}, fmt.Errorf("in the source, %w", err)
	}
	if err := dest.Remove(ctx, outdated); err != nil {
		return Result{}, err
	}
	return j.transact(ctx, dest, have, opts)
}

func checkFiles(ctx context.Context, src repo.Source, entries []repo.Entry) error {
	report, err := verify.CheckFiles(ctx, src, entries)
	if err != nil {
		return err
	}
	return report.Diagnostics().Err()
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
	if err != nil {
		return nil, nil, err
	}
	if len(skipped) > 0 {
		return nil, nil, errors.New(skipped[0].Summary)
	}
	c := catalog.New(time.Now(), packages...)
	files := map[string][]byte{}
	for _, file := range c.Encode() {
		files[file.Name] = file.Data
	}
	return files, c, nil
}
