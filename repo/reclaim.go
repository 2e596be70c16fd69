package repo

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/diskspace"
	"pkgbuild/internal/base/filelock"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

// Unused counts stored payloads that no manifest names. A writer that is killed can leave some.
type Unused struct {
	Payloads int   `json:"payloads"`
	Bytes    int64 `json:"bytes"`
}

// Unused counts the payloads of a publisher that [Repository.Reclaim] would delete.
func (r *Repository) Unused(ctx context.Context, publisher string) (Unused, error) {
	s, err := r.store(publisher)
	if err != nil {
		return Unused{}, err
	}
	paths, err := s.unusedPayloads(ctx)
	if err != nil || len(paths) == 0 {
		return Unused{}, err
	}
	// A publisher stores payloads before their manifests, so they are counted again once it is done.
	// Without the right to wait for that, the first count stands.
	if exists(s.path(lockName)) {
		if lock, err := filelock.Acquire(ctx, s.path(lockName)); err == nil {
			defer lock.Release()
			paths, err = s.unusedPayloads(ctx)
			return measure(paths), err
		}
	}
	return measure(paths), ctx.Err()
}

// Reclaim deletes the payloads of a publisher that no manifest names, and counts those that are gone.
// It writes nothing, so it works on a full disk. A transaction that relied on one ends in [ErrConflict].
func (r *Repository) Reclaim(ctx context.Context, publisher string) (Unused, error) {
	s, err := r.store(publisher)
	if err != nil || !exists(s.path(layout.Payloads)) {
		return Unused{}, err
	}
	lock, err := r.lock(ctx, s)
	if err != nil {
		return Unused{}, err
	}
	defer lock.Release()
	paths, err := s.unusedPayloads(ctx)
	if err != nil || len(paths) == 0 {
		return Unused{}, err
	}
	if err := s.checkManifestsPresent(); err != nil {
		return Unused{}, err
	}
	before := measure(paths)
	err = r.unstaged(s).deleteFiles(s, paths)
	left := measure(paths)
	return Unused{before.Payloads - left.Payloads, before.Bytes - left.Bytes}, err
}

// unstaged returns a workspace without a scratch folder, which can only delete.
func (r *Repository) unstaged(s store) *workspace {
	w := &workspace{repo: r}
	w.cover(s)
	return w
}

// checkManifestsPresent fails if payloads may only seem unused, since manifests are missing.
func (s store) checkManifestsPresent() error {
	c, err := s.readCatalog()
	if errors.Is(err, fs.ErrNotExist) {
		return diag.Errorf(diag.Position{}, "%s has no catalog, so nothing shows which of its payloads are unused", s.dir).
			Hintf("Check that it is all there. If it is, make its catalog with: pkgbuild repo rebuild -s %s", s.top())
	}
	if err != nil {
		return err
	}
	return s.checkStored(c)
}

// measure counts those of the files that exist.
func measure(paths []string) (u Unused) {
	for _, path := range paths {
		if info, err := os.Lstat(path); err == nil {
			u.Payloads++
			u.Bytes += info.Size()
		}
	}
	return u
}

// unusedPayloads returns the paths of the publisher's own payloads that no manifest names.
func (s store) unusedPayloads(ctx context.Context) ([]string, error) {
	unused := map[Digest][]string{}
	err := s.eachFile(layout.Payloads, func(path string) {
		if d, err := ParseDigest(filepath.Base(path)); err == nil && slices.Contains(s.ownPayloadPaths(d), path) {
			unused[d] = append(unused[d], path)
		}
	})
	if err != nil || len(unused) == 0 {
		return nil, err
	}
	manifests, err := s.allManifests(ctx)
	if err != nil {
		return nil, err
	}
	if err := scanDigests(ctx, manifests, func(d []byte) { delete(unused, Digest(d)) }); err != nil {
		return nil, err
	}
	return slices.Concat(slices.Collect(maps.Values(unused))...), nil
}

// allManifests returns the path of every file that may be a manifest. Those of the classic tools' open
// transactions count, since such a transaction keeps no copy of a payload that is already stored. So do
// those in quarantine, which someone may put back.
func (s store) allManifests(ctx context.Context) ([]string, error) {
	stored, strays, err := s.storedPackages(ctx)
	if err != nil {
		return nil, err
	}
	paths := slices.DeleteFunc(strays, isDir)
	for _, f := range stored {
		paths = append(paths, s.path(layout.Manifest(f)))
	}
	for _, dir := range []string{"trans", quarantineDir} {
		err := s.eachFile(dir, func(path string) {
			if _, err := ParseDigest(filepath.Base(path)); err != nil {
				paths = append(paths, path)
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// eachFile visits the regular files below one of the publisher's folders, which may be absent or a link.
func (s store) eachFile(dir string, visit func(path string)) error {
	return fs.WalkDir(os.DirFS(s.path(dir)), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			visit(s.path(dir + "/" + name))
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("in %s: %w", s.path(dir), err)
		}
		return nil
	})
}

// spareRoom is what a change needs beside the files of its catalog: folders, a log and a lock.
const spareRoom = 64 << 10

// availableBytes is replaced by tests, which cannot fill a disk.
var availableBytes = diskspace.Available

// MakeRoom prepares for [Repository.Remove] on a disk that is too full for a new catalog. If the payloads
// that only these packages use would make the room, it deletes those now. The packages are then listed
// and cannot be installed, until they are removed. On a disk with room it does nothing.
func (r *Repository) MakeRoom(ctx context.Context, packages []manifest.FMRI) error {
	byPublisher, err := groupByPublisher(packages)
	if err != nil {
		return err
	}
	for _, publisher := range slices.Sorted(maps.Keys(byPublisher)) {
		s, err := r.store(publisher)
		if err != nil {
			return err
		}
		if err := r.makeRoom(ctx, s, byPublisher[publisher]); err != nil {
			return err
		}
	}
	return nil
}

func (r *Repository) makeRoom(ctx context.Context, s store, packages []manifest.FMRI) error {
	var catalogFiles []string
	if err := s.eachFile(layout.Catalog, func(path string) { catalogFiles = append(catalogFiles, path) }); err != nil {
		return err
	}
	needed := measure(catalogFiles).Bytes + spareRoom
	available, err := availableBytes(s.dir)
	if err != nil || available >= needed || !sameMount(s.path(layout.Payloads), s.path(layout.Catalog)) {
		return err
	}
	lock, err := r.lock(ctx, s)
	if err != nil {
		return err
	}
	defer lock.Release()
	if err := s.checkManifestsPresent(); err != nil {
		return err
	}
	unused, err := s.usedOnlyBy(ctx, packages)
	if err != nil {
		return err
	}
	var paths []string
	for _, d := range unused {
		paths = append(paths, s.ownPayloadPaths(d)...)
	}
	if available+measure(paths).Bytes < needed {
		return nil
	}
	return r.unstaged(s).deleteFiles(s, paths)
}
