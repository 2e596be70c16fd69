package repo

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

const quarantineDir = "pkg5-quarantine"

// StoredPackages lists the manifests of a publisher, whether or not its catalog does, and the paths
// among them that name no package.
func (r *Repository) StoredPackages(ctx context.Context, publisher string) (packages []manifest.FMRI, strays []string, _ error) {
	s, err := r.store(publisher)
	if err != nil {
		return nil, nil, err
	}
	return s.storedPackages(ctx)
}

// Damage names the files of a publisher that are not sound.
type Damage struct {
	Packages []manifest.FMRI
	Payloads []Digest
	Strays   []string // as StoredPackages gave them
}

// Quarantine makes a publisher's catalog again without the damaged packages, and moves the damaged
// files to a new folder under pkg5-quarantine. It returns that folder, or "" if nothing had to move.
func (r *Repository) Quarantine(ctx context.Context, publisher string, damage Damage) (dir string, _ error) {
	err := r.change(ctx, publisher, func(s store, work *workspace) error {
		stored, strays, err := s.storedPackages(ctx)
		if err != nil {
			return err
		}
		paths := slices.DeleteFunc(strays, func(path string) bool { return !slices.Contains(damage.Strays, path) })
		bad := map[manifest.FMRI]bool{}
		for _, f := range damage.Packages {
			paths = append(paths, s.path(layout.Manifest(f)))
			bad[f] = true
		}
		for _, d := range damage.Payloads {
			if _, err := ParseDigest(string(d)); err != nil {
				return err
			}
			paths = append(paths, s.ownPayloadPaths(d)...)
		}
		if err := s.checkPresent(layout.Payloads, s.countWithPayloads(damage.Packages)); err != nil {
			return err
		}
		sound := slices.DeleteFunc(stored, func(f manifest.FMRI) bool { return bad[f] })
		if _, err := work.rebuild(ctx, s, sound); err != nil {
			return err
		}
		paths = slices.DeleteFunc(paths, func(path string) bool { return !exists(path) })
		dir, err = work.quarantine(s, paths)
		return err
	})
	return dir, err
}

// countWithPayloads returns how many of the packages have a stored manifest that names a payload.
func (s store) countWithPayloads(packages []manifest.FMRI) (n int) {
	for _, f := range packages {
		text, _ := s.readManifest(f)
		if len(layout.PayloadDigests(text)) > 0 {
			n++
		}
	}
	return n
}

func (w *workspace) quarantine(s store, paths []string) (string, error) {
	if len(paths) == 0 {
		return "", nil
	}
	if err := w.makeDirs(s.path(quarantineDir)); err != nil {
		return "", err
	}
	dir, err := os.MkdirTemp(s.path(quarantineDir), "fix.")
	if err != nil {
		return "", err
	}
	w.repo.passOnRights(dir, dir)
	w.dirty.add(s.path(quarantineDir))
	for _, path := range paths {
		to := filepath.Join(dir, path[len(s.dir):])
		if err := w.makeDirs(filepath.Dir(to)); err != nil {
			return dir, err
		}
		if err := w.moveOrCopy(path, to); err != nil {
			return dir, err
		}
		w.dirty.add(s.removeEmpty(filepath.Dir(path)))
	}
	return dir, w.dirty.sync()
}

// AdoptCatalog makes another repository's catalog that of a publisher, and deletes the packages
// that it does not list. Those that it lists must be stored already. The files are catalog.attrs and
// all that it names.
func (r *Repository) AdoptCatalog(ctx context.Context, publisher string, files map[string][]byte) error {
	c, err := catalog.Read(catalog.FromFiles(files))
	if err != nil {
		return err
	}
	entries, err := c.Entries()
	if err != nil {
		return err
	}
	return r.change(ctx, publisher, func(s store, work *workspace) error {
		stored, _, err := s.storedPackages(ctx)
		if err != nil {
			return err
		}
		listed := map[manifest.FMRI]bool{}
		for _, e := range entries {
			listed[e.FMRI] = true
			if e.FMRI.Publisher != publisher || !exists(s.path(layout.Manifest(e.FMRI))) {
				return fmt.Errorf("the catalog lists %s, which %s does not hold", e.FMRI, s.dir)
			}
		}
		extra := slices.DeleteFunc(stored, func(f manifest.FMRI) bool { return listed[f] })
		unused, err := s.usedOnlyBy(ctx, extra)
		if err != nil {
			return err
		}
		var staged []catalog.File
		for _, name := range append(c.Attrs.Names(), catalog.AttrsName) {
			if data, ok := files[name]; ok {
				staged = append(staged, catalog.File{Name: name, Data: data})
			}
		}
		dir := work.newPath()
		if err := work.writeCatalog(dir, staged); err != nil {
			return err
		}
		if err := work.installStaged(s, dir); err != nil {
			return err
		}
		if len(extra) == 0 {
			return nil
		}
		return work.deletePackages(s, extra, unused)
	})
}
