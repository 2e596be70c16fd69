package repo

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/staging"
)

func (t *transaction) Commit(ctx context.Context) error {
	if t.ended.Swap(true) {
		return staging.ErrEnded
	}
	defer t.discard() //nolint:errcheck // the next change sweeps up what is left
	return t.repo.explainDenied(t.commit(ctx))
}

func (t *transaction) commit(ctx context.Context) error {
	stages, err := t.prepare()
	if err != nil || len(stages) == 0 {
		return err
	}
	if len(stages) == 1 && !exists(stages[0].target.dir) {
		if done, err := t.commitNewPublisher(ctx, stages[0]); done || err != nil {
			return err
		}
	}
	return t.commitLocked(ctx, stages)
}

// prepare checks the stages, and returns those that have packages in the order in which their locks
// are taken.
func (t *transaction) prepare() ([]*stage, error) {
	var stages []*stage
	for _, publisher := range slices.Sorted(maps.Keys(t.stages)) {
		s := t.stages[publisher]
		if len(s.packages) == 0 {
			continue
		}
		if err := s.seal(); err != nil {
			return nil, err
		}
		stages = append(stages, s)
	}
	return stages, nil
}

// flush makes all that is staged durable.
func (t *transaction) flush(ctx context.Context, stages ...*stage) error {
	if err := syncStages(stages); err != nil {
		return err
	}
	t.flushing.Lock() // waits for a flush in the background
	defer t.flushing.Unlock()
	if t.flushErr != nil {
		return t.flushErr
	}
	return ctx.Err()
}

func syncStages(stages []*stage) error {
	for _, s := range stages {
		if err := s.work.dirty.sync(); err != nil {
			return err
		}
	}
	return nil
}

func (t *transaction) now() time.Time {
	if t.opts.Time.IsZero() {
		return time.Now()
	}
	return t.opts.Time
}

// commitNewPublisher completes the stage as a publisher's folder and renames it, which needs no
// lock. It reports false if another writer created the publisher first.
func (t *transaction) commitNewPublisher(ctx context.Context, s *stage) (done bool, _ error) {
	err := s.reconcile(ctx)
	if exists(s.target.dir) {
		return false, nil // what reconcile found may have come from the other writer, so it does not count
	}
	if err != nil {
		return false, err
	}
	c := catalog.New(t.now())
	if err := t.addToCatalog(s, c); err != nil {
		return false, err
	}
	if err := s.work.initPublisher(s.store.dir, c); err != nil {
		return false, err
	}
	if err := t.flush(ctx, s); err != nil {
		return false, err
	}
	return t.repo.placePublisher(s.work, s.store.dir, s.target)
}

// initPublisher gives a staged folder the catalog and the tmp folder of a publisher.
func (w *workspace) initPublisher(dir string, c *catalog.Catalog) error {
	// The classic tools take no lock while tmp is absent.
	if err := makeDir(filepath.Join(dir, "tmp")); err != nil {
		return err
	}
	return w.writeCatalog(filepath.Join(dir, layout.Catalog), c.Encode())
}

// placePublisher renames a durable folder to that of a publisher, unless the publisher exists. It
// creates the repository if need be.
func (r *Repository) placePublisher(work *workspace, staged string, s store) (placed bool, _ error) {
	f, err := r.reload()
	if err != nil {
		return false, err
	}
	if !f.exists {
		if err := r.writeFirstConfig(work, layout.Config, f.config); err != nil {
			return false, err
		}
	}
	if err := work.makeDirs(filepath.Dir(s.dir)); err != nil {
		return false, err
	}
	if err := work.move(staged, s.dir); err != nil {
		if exists(s.dir) {
			return false, nil
		}
		return false, err
	}
	work.undo = nil // It cannot be taken back, since others may be publishing into it already.
	return true, work.dirty.sync()
}

// ensurePublisher creates a publisher without packages, unless it exists.
func (r *Repository) ensurePublisher(work *workspace, s store, now time.Time) error {
	if exists(s.dir) {
		return nil
	}
	dir := work.newPath()
	if err := makeDir(dir); err != nil {
		return err
	}
	if err := work.initPublisher(dir, catalog.New(now)); err != nil {
		return err
	}
	if err := work.dirty.sync(); err != nil {
		return err
	}
	_, err := r.placePublisher(work, dir, s)
	return err
}

// addToCatalog adds the packages of a stage to a catalog in memory.
func (t *transaction) addToCatalog(s *stage, c *catalog.Catalog) error {
	var add []catalog.Package
	for _, p := range s.sorted {
		listed, err := c.Has(p.FMRI)
		switch {
		case err != nil:
			return s.target.explain(err)
		case listed && !t.opts.Replace:
			return fmt.Errorf("%s: %w", p.FMRI, ErrExists)
		case !t.opts.NoCatalog:
			add = append(add, p.Package)
		}
	}
	return s.target.explain(c.Change(t.now(), nil, add))
}

// createPublishers makes the folders of the new publishers, which hold their locks. That cannot be
// undone, so it first checks that no catalog would refuse the transaction.
func (t *transaction) createPublishers(ctx context.Context, stages []*stage) error {
	if !slices.ContainsFunc(stages, func(s *stage) bool { return !exists(s.target.dir) }) {
		return nil
	}
	for _, s := range stages {
		c, err := s.target.loadCatalog(ctx, t.now())
		if err == nil {
			err = t.addToCatalog(s, c)
		}
		if err != nil && !errors.Is(err, catalog.ErrOutOfStep) { // That is mended under the lock.
			return err
		}
	}
	for _, s := range stages {
		if err := t.repo.ensurePublisher(s.work, s.target, t.now()); err != nil {
			return err
		}
	}
	return nil
}

// commitLocked commits under the locks of all the publishers.
func (t *transaction) commitLocked(ctx context.Context, stages []*stage) error {
	// The bulk of the waiting happens before any lock is taken.
	if err := t.flush(ctx, stages...); err != nil {
		return err
	}
	if err := t.createPublishers(ctx, stages); err != nil {
		return err
	}
	for _, s := range stages {
		lock, err := s.work.lock(ctx, s.target)
		if err != nil {
			return err
		}
		defer lock.Release()
		if err := t.stageNextCatalog(ctx, s); err != nil {
			return err
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	err := publish(stages)
	if err != nil {
		for _, s := range stages {
			err = errors.Join(err, s.work.rollBack())
		}
		return err
	}
	for _, s := range stages {
		err = errors.Join(err, s.work.finishSwap(s.target))
		if !t.opts.NoCatalog {
			s.work.noteChanged(s.target, slices.Collect(maps.Keys(s.packages)))
		}
	}
	return err
}

// stageNextCatalog checks a stage against its publisher as that is now, and writes the new catalog
// to the workspace. The caller holds the lock.
func (t *transaction) stageNextCatalog(ctx context.Context, s *stage) error {
	// A package that is not stored is not listed either, so a distribution's catalog need not be read for each one.
	isStored := func(p *staging.Package) bool { return exists(s.target.path(layout.Manifest(p.FMRI))) }
	if t.opts.NoCatalog && !t.opts.Replace && !slices.ContainsFunc(s.sorted, isStored) {
		return s.reconcile(ctx)
	}
	c, err := s.work.changedCatalog(ctx, s.target, t.now(), func(c *catalog.Catalog) error { return t.addToCatalog(s, c) })
	if err != nil {
		return err
	}
	if err := t.checkReplaced(ctx, s); err != nil {
		return err
	}
	if err := s.reconcile(ctx); err != nil {
		return err
	}
	if t.opts.NoCatalog {
		return nil // Clients go by the time of the catalog, so it is not even written again.
	}
	s.catalogDir = s.work.newPath()
	return s.work.stageCatalog(s.target, c, s.catalogDir)
}

// publish moves in the payloads, the manifests and the staged catalogs. Each kind is durable before
// the next, which refers to it.
func publish(stages []*stage) error {
	if err := moveIn(stages, layout.Payloads); err != nil {
		return err
	}
	if err := moveIn(stages, layout.Manifests); err != nil {
		return err
	}
	for _, s := range stages {
		if s.catalogDir == "" {
			continue
		}
		if err := s.work.swapCatalog(s.target, s.catalogDir); err != nil {
			return err
		}
	}
	return syncStages(stages)
}

// moveIn durably merges one folder of each stage into its publisher's.
func moveIn(stages []*stage, name string) error {
	for _, s := range stages {
		if _, err := os.Stat(s.store.path(name)); errors.Is(err, os.ErrNotExist) {
			continue
		}
		staged, err := s.work.bring(s.store.path(name), s.target.path(name))
		if err != nil {
			return err
		}
		if err := s.work.merge(staged, s.target.path(name)); err != nil {
			return err
		}
	}
	return syncStages(stages)
}
