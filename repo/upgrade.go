package repo

import (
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
	plan := UpgradePlan{From: f.version, To: 4, Publisher: f.only}
	old := store{publisher: f.only, dir: r.dir}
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
		lock, err := work.lock(ctx, old)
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
	manifests, err := old.filesIn(ctx, layout.Manifests)
	if err != nil {
		return nil, err
	}
	for _, name := range manifests {
		links[old.path(name)] = name
	}
	plan.Manifests = len(manifests)
	payloads, err := old.filesIn(ctx, layout.Payloads)
	if err != nil {
		return nil, err
	}
	for _, name := range payloads {
		links[old.path(name)] = name
		d, err := ParseDigest(filepath.Base(name))
		if err != nil {
			continue // a file that is no payload keeps its name
		}
		// A payload of the old two-level layout moves to the usual place, unless a copy is there.
		if usual := layout.Payload(d); name == usual || !exists(old.path(usual)) {
			links[old.path(name)] = usual
			plan.Payloads++
		}
	}
	return links, nil
}

// filesIn returns the names, relative to the store, of all files below one of its folders.
func (s store) filesIn(ctx context.Context, folder string) ([]string, error) {
	if !exists(s.path(folder)) {
		return nil, nil
	}
	var names []string
	// The final slash makes WalkDir follow the folder if it is a symbolic link.
	err := filepath.WalkDir(s.path(folder)+"/", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() {
			return ctx.Err()
		}
		name, err := filepath.Rel(s.dir, path)
		names = append(names, name)
		return err
	})
	return names, err
}

// switchLayout builds the version-4 layout. Its last step, pkg5.repository, puts that in use.
func (r *Repository) switchLayout(ctx context.Context, work *workspace, old store, plan *UpgradePlan) error {
	links, err := r.planUpgrade(ctx, old, plan)
	if err != nil {
		return err
	}
	config := r.format.Load().config
	publishers := work.newPath()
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
		if err := work.discard(r.path(layout.Publishers)); err != nil {
			return err
		}
	}
	if err := work.replace(r.path(upgradeMarker), []byte("Run pkgbuild repo upgrade again to finish.\n")); err != nil {
		return err
	}
	if err := work.move(publishers, r.path(layout.Publishers)); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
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
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := w.makeDirs(filepath.Dir(to)); err != nil {
			return err
		}
		from, err = filepath.EvalSymlinks(from) // a relative link would dangle in its new place
		if err != nil {
			return err
		}
		if err := linkOrCopy(from, to); err != nil {
			return err
		}
		w.dirty.add(filepath.Dir(to))
	}
	return w.stageCatalog(old, c, filepath.Join(dir, layout.Catalog))
}

// clearOldLayout removes what version 3 had at the top. The marker goes only when the rest is durably gone.
func (r *Repository) clearOldLayout(work *workspace) error {
	if err := r.discard(work, layout.Catalog, layout.Manifests, layout.Payloads, "index", "trans", "tmp", configName3); err != nil {
		return err
	}
	return r.discard(work, upgradeMarker)
}

// discard durably takes names away from the top of the repository.
func (r *Repository) discard(work *workspace, names ...string) error {
	for _, name := range names {
		if err := work.discard(r.path(name)); err != nil && !errors.Is(err, os.ErrNotExist) {
			return fmt.Errorf("the repository is upgraded, but its old files remain: %w", err)
		}
	}
	work.dirty.add(r.dir)
	return work.dirty.sync()
}
