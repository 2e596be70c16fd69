package repo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"pkgbuild/internal/format/layout"
)

// UpgradePlan says what an upgrade does.
type UpgradePlan struct {
	From      int    `json:"from"` // equal to To if there is nothing to do
	To        int    `json:"to"`
	Publisher string `json:"publisher,omitempty"`
	Manifests int    `json:"manifests"`
	Payloads  int    `json:"payloads"`
}

// Upgrade turns a version-3 repository into one of version 4, or with dryRun only checks that it
// could. The new layout is built from hard links beside the old, which goes once the new is in use,
// so the repository is readable throughout. Running it again finishes an upgrade that was cut short.
func (r *Repository) Upgrade(ctx context.Context, dryRun bool) (UpgradePlan, error) {
	f, err := r.reload()
	if err != nil {
		return UpgradePlan{}, err
	}
	plan, old := UpgradePlan{From: f.version, To: 4, Publisher: f.only}, store{publisher: f.only, dir: r.dir}
	if f.version == 4 && (dryRun || !exists(r.path(upgradeMarker))) {
		return plan, nil
	}
	if dryRun {
		_, err := r.planUpgrade(ctx, old, &plan)
		return plan, err
	}
	work, err := r.newWorkspace(r.dir)
	if err != nil {
		return plan, err
	}
	defer work.close()
	if f.version == 3 {
		lock, err := r.lock(ctx, old)
		if err != nil {
			return plan, err
		}
		defer lock.Release()
		if err := r.switchLayout(ctx, work, old, &plan); err != nil {
			return plan, errors.Join(err, work.rollBack())
		}
	}
	if _, err := r.reload(); err != nil {
		return plan, err
	}
	return plan, r.clearOldLayout(work)
}

// upgradeMarker says that the version-3 folders at the top are left-overs: without it, file/ there
// could be the shared one of version 4.
const upgradeMarker = "upgrade-in-progress"

// planUpgrade returns the files to link, from their paths to their names in the publisher's folder.
func (r *Repository) planUpgrade(ctx context.Context, old store, plan *UpgradePlan) (map[string]string, error) {
	links := map[string]string{}
	if old.publisher == "" {
		if names, _ := readNames(old.path(layout.Manifests)); len(names) > 0 {
			return nil, fmt.Errorf("%s does not say whose packages it holds: set its publisher/prefix first", r.dir)
		}
		return links, nil
	}
	c, err := old.loadCatalog(ctx, time.Now())
	if err != nil {
		return nil, err
	}
	entries, err := c.Entries()
	if err != nil {
		return nil, old.explain(err)
	}
	for _, e := range entries {
		if e.FMRI.Publisher != old.publisher {
			return nil, fmt.Errorf("%s lists %s, but its publisher/prefix is %s: correct that first", r.dir, e.FMRI, old.publisher)
		}
	}
	for _, top := range []string{layout.Manifests, layout.Payloads} {
		err := filepath.WalkDir(old.path(top)+"/", func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return cmp.Or(err, ctx.Err())
			}
			links[path], err = filepath.Rel(r.dir, path)
			if d, notDigest := ParseDigest(entry.Name()); top == layout.Manifests {
				plan.Manifests++
			} else if notDigest == nil && (links[path] == layout.Payload(d) || !exists(old.path(layout.Payload(d)))) {
				links[path] = layout.Payload(d)
				plan.Payloads++
			}
			return err
		})
		if err != nil && (exists(old.path(top)) || !errors.Is(err, fs.ErrNotExist)) {
			return nil, err
		}
	}
	return links, nil
}

// switchLayout builds the version-4 layout. Its last step, pkg5.repository, puts that in use.
func (r *Repository) switchLayout(ctx context.Context, work *workspace, old store, plan *UpgradePlan) error {
	links, err := r.planUpgrade(ctx, old, plan)
	if err != nil {
		return err
	}
	config, publishers := r.format.Load().config, work.fresh()
	if err := makeDir(publishers); err != nil {
		return err
	}
	if old.publisher != "" {
		dir := filepath.Join(publishers, old.publisher)
		if err := work.linkPublisher(ctx, old, dir, links); err != nil {
			return err
		}
		if err := work.replace(filepath.Join(dir, layout.Info), config.Publisher(old.publisher).Bytes()); err != nil {
			return err
		}
	}
	// With cfg_cache in place, publisher/ does not yet make this a version-4 repository.
	if err := work.replace(r.path(configName3), config.Bytes()); err != nil {
		return err
	}
	if exists(r.path(layout.Publishers)) {
		if !exists(r.path(upgradeMarker)) {
			return fmt.Errorf("%s is in the way of the upgrade: move it elsewhere", r.path(layout.Publishers))
		}
		if err := work.move(r.path(layout.Publishers), work.fresh()); err != nil {
			return err
		}
	}
	if err := work.replace(r.path(upgradeMarker), []byte("Run pkgbuild repo upgrade again to finish.\n")); err != nil {
		return err
	}
	if err := cmp.Or(work.move(publishers, r.path(layout.Publishers)), ctx.Err()); err != nil {
		return err
	}
	return work.replace(r.path(layout.Config), config.Upgraded(old.publisher).Bytes())
}

func (w *workspace) linkPublisher(ctx context.Context, old store, dir string, links map[string]string) error {
	c, err := old.loadCatalog(ctx, time.Now())
	if err != nil {
		return err
	}
	if err := w.makeDirs(filepath.Join(dir, "tmp")); err != nil {
		return err
	}
	for from, name := range links {
		to := filepath.Join(dir, name)
		if err := cmp.Or(ctx.Err(), w.makeDirs(filepath.Dir(to))); err != nil {
			return err
		}
		from, err = filepath.EvalSymlinks(from)
		if err != nil { // a relative link would dangle in its new place
			return err
		}
		if err := linkOrCopy(from, to); err != nil {
			return err
		}
		w.dirty.add(filepath.Dir(to))
	}
	return w.stageCatalog(old, c, filepath.Join(dir, layout.Catalog))
}

func (r *Repository) clearOldLayout(work *workspace) error {
	for _, name := range []string{layout.Catalog, layout.Manifests, layout.Payloads, "index", "trans", "tmp", configName3, upgradeMarker} {
		if err := work.move(r.path(name), work.fresh()); err != nil && !errors.Is(err, os.ErrNotExist) {
			return fmt.Errorf("the repository is upgraded, but its old files remain: %w", err)
		}
	}
	return work.dirty.sync()
}
