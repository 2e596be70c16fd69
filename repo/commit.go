package repo

import (
	"cmp"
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
)

func (t *transaction) Commit(ctx context.Context) error {
	if t.ended.Swap(true) {
		return errEnded
	}
	defer t.discard() //nolint:errcheck // the next change sweeps up what is left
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

// prepare returns the stages that have packages, in the order in which their locks are taken.
func (t *transaction) prepare() ([]*stage, error) {
	var stages []*stage
	for _, publisher := range slices.Sorted(maps.Keys(t.stages)) {
		if s := t.stages[publisher]; len(s.packages) > 0 {
			if err := s.trim(); err != nil {
				return nil, err
			}
			stages = append(stages, s)
		}
	}
	return stages, nil
}

func (t *transaction) now() time.Time {
	if t.opts.Time.IsZero() {
		return time.Now()
	}
	return t.opts.Time
}

// flush makes all that is staged durable.
func (t *transaction) flush(ctx context.Context, stages []*stage) error {
	var err error
	for _, s := range stages {
		err = cmp.Or(err, s.work.dirty.sync())
	}
	t.flushing.Lock()
	defer t.flushing.Unlock()
	return cmp.Or(err, t.flushErr, ctx.Err())
}

// commitNewPublisher completes the stage as a publisher's folder and renames it, which needs no
// lock. It reports false if another writer created the publisher first.
func (t *transaction) commitNewPublisher(ctx context.Context, s *stage) (done bool, _ error) {
	if err := s.reconcile(ctx); err != nil {
		if exists(s.target.dir) {
			return false, nil
		}
		return false, err
	}
	if exists(s.target.dir) { // then reconcile may have relied on its payloads
		return false, nil
	}
	c := catalog.New(t.now())
	if err := t.list(s, c); err != nil {
		return false, err
	}
	if err := s.work.furnish(s.store.dir, c); err != nil {
		return false, err
	}
	if err := t.flush(ctx, []*stage{s}); err != nil {
		return false, err
	}
	return t.repo.placePublisher(s.work, s.store.dir, s.target)
}

// furnish adds to a staged folder what makes it a publisher's.
func (w *workspace) furnish(dir string, c *catalog.Catalog) error {
	// The classic tools take no lock while tmp is absent.
	return errors.Join(makeDir(filepath.Join(dir, "tmp")), writeCatalog(filepath.Join(dir, layout.Catalog), c.Encode(), &w.dirty))
}

// placePublisher renames a durable folder to that of a publisher, unless the publisher exists. It
// creates the repository if need be.
func (r *Repository) placePublisher(work *workspace, staged string, s store) (placed bool, err error) {
	f, err := r.reload()
	if err == nil && !f.exists {
		err = r.establish(work, layout.Config, f.config)
	}
	if err == nil {
		err = work.makeDirs(filepath.Dir(s.dir))
	}
	if err != nil {
		return false, err
	}
	if err := work.move(staged, s.dir); err != nil {
		if exists(s.dir) {
			return false, nil
		}
		return false, err
	}
	work.undo = nil // others may be publishing into it already
	return true, work.dirty.sync()
}

// ensurePublisher creates a publisher without packages, unless it exists.
func (r *Repository) ensurePublisher(work *workspace, s store, now time.Time) error {
	if exists(s.dir) {
		return nil
	}
	dir := work.fresh()
	err := cmp.Or(makeDir(dir), work.furnish(dir, catalog.New(now)), work.dirty.sync())
	if err == nil {
		_, err = r.placePublisher(work, dir, s)
	}
	return err
}

// list adds the packages of a stage to a catalog.
func (t *transaction) list(s *stage, c *catalog.Catalog) error {
	packages := slices.SortedFunc(maps.Values(s.packages), func(a, b catalog.Package) int { return a.FMRI.Compare(b.FMRI) })
	var add []catalog.Package
	for _, p := range packages {
		listed, err := c.Has(p.FMRI)
		switch {
		case err != nil:
			return s.target.explain(err)
		case listed && !t.opts.Replace:
			return fmt.Errorf("%s: %w", p.FMRI, ErrExists)
		case !t.opts.NoCatalog:
			add = append(add, p)
		}
	}
	return s.target.explain(c.Change(t.now(), nil, add))
}

// createPublishers makes the folders that hold the locks. That cannot be undone, so it first tries
// the publishers that exist for what would refuse the transaction.
func (t *transaction) createPublishers(ctx context.Context, stages []*stage) error {
	if !slices.ContainsFunc(stages, func(s *stage) bool { return !exists(s.target.dir) }) {
		return nil
	}
	for _, s := range stages {
		c, err := s.target.loadCatalog(ctx, t.now())
		if err == nil {
			err = t.list(s, c)
		}
		if err != nil {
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

func (t *transaction) commitLocked(ctx context.Context, stages []*stage) error {
	// The bulk of the waiting happens before any lock is taken.
	if err := t.flush(ctx, stages); err != nil {
		return err
	}
	if err := t.createPublishers(ctx, stages); err != nil {
		return err
	}
	catalogs := make([]string, len(stages))
	for i, s := range stages {
		lock, err := t.repo.lock(ctx, s.target)
		if err != nil {
			return err
		}
		defer lock.Release()
		c, err := s.target.loadCatalog(ctx, t.now())
		if err != nil {
			return err
		}
		if err := t.list(s, c); err != nil {
			return err
		}
		if err := cmp.Or(t.checkReplaced(ctx, s), s.reconcile(ctx)); err != nil {
			return err
		}
		catalogs[i] = s.work.fresh()
		if err := s.work.stageCatalog(s.target, c, catalogs[i]); err != nil {
			return err
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	err := publish(stages, catalogs)
	if err != nil {
		for _, s := range stages {
			err = errors.Join(err, s.work.rollBack())
		}
	}
	return err
}

// publish moves in the payloads, the manifests and the staged catalogs. Each kind is durable before
// the next, which refers to it.
func publish(stages []*stage, catalogs []string) error {
	for _, name := range []string{layout.Payloads, layout.Manifests, layout.Catalog} {
		for i, s := range stages {
			var err error
			if name == layout.Catalog {
				err = s.work.swapCatalog(s.target, catalogs[i])
			} else {
				err = s.moveIn(name)
			}
			if err != nil {
				return err
			}
		}
		for _, s := range stages {
			if err := s.work.dirty.sync(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *stage) moveIn(name string) error {
	if _, err := os.Stat(s.store.path(name)); errors.Is(err, os.ErrNotExist) {
		return nil
	}
	return s.work.merge(s.store.path(name), s.target.path(name))
}
