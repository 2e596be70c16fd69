package repo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"

	"pkgbuild/internal/base/filelock"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

// store is the folder of one publisher, which in version 3 is the repository's own.
type store struct {
	publisher string
	dir       string
	shared    string // the folder whose file/ all publishers may draw on; "" in version 3
}

// store returns the place of a publisher, which need not exist yet.
func (r *Repository) store(publisher string) (store, error) {
	if err := manifest.CheckPublisher(publisher); err != nil {
		return store{}, err
	}
	f := r.format.Load()
	switch {
	case f.version == 4:
		return store{publisher: publisher, dir: r.path(layout.Publisher(publisher)), shared: r.dir}, nil
	case f.only != publisher && f.only != "": // one that has no publisher yet takes the first to publish
		return store{}, absent(fmt.Sprintf("%s is a version-3 repository, which holds only the publisher %s; for %s, run pkgbuild repo upgrade on it",
			r.dir, f.only, publisher))
	}
	return store{publisher: publisher, dir: r.dir}, nil
}

// publishers returns the names of all publishers, sorted.
func (r *Repository) publishers(f *format) ([]string, error) {
	var names []string
	if f.version == 4 {
		entries, err := readNames(r.path(layout.Publishers))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		names = slices.DeleteFunc(entries, func(name string) bool {
			return manifest.CheckPublisher(name) != nil || !isDir(r.path(layout.Publisher(name)))
		})
	}
	names = append(names, f.only, f.config.Default())
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return name == "" }), nil
}

func (s store) path(name string) string { return s.dir + string(filepath.Separator) + name }

// top returns the folder of the repository.
func (s store) top() string { return cmp.Or(s.shared, s.dir) }

func (s store) readManifest(f manifest.FMRI) ([]byte, error) {
	return readFile(s.path(layout.Manifest(f)), textfile.MaxSize)
}

// ownPayloadPaths returns where the publisher's own copy of a payload may be: the usual place,
// and that of the old two-level layout.
func (s store) ownPayloadPaths(d Digest) []string {
	return []string{s.path(layout.Payload(d)), s.oldPayloadPath(d)}
}

func (s store) oldPayloadPath(d Digest) string {
	return s.path(fmt.Sprintf("%s/%s/%s/%s", layout.Payloads, d[:2], d[2:8], d))
}

// otherPayloadPaths returns where to look for a payload that is not in the usual place.
func (s store) otherPayloadPaths(d Digest) []string {
	paths := []string{s.oldPayloadPath(d)}
	if s.shared != "" {
		paths = append(paths, filepath.Join(s.shared, layout.Payload(d)))
	}
	return paths
}

func (s store) openPayload(d Digest) (*os.File, error) {
	if file, err := openFile(s.path(layout.Payload(d))); !errors.Is(err, fs.ErrNotExist) {
		return file, err
	}
	for _, path := range s.otherPayloadPaths(d) {
		if file, err := openFile(path); !errors.Is(err, fs.ErrNotExist) {
			return file, err
		}
	}
	return nil, absent("the payload " + s.path(layout.Payload(d)) + " is missing")
}

// storedPackages lists the manifests in pkg/, sorted, and the paths there that name no package.
func (s store) storedPackages(ctx context.Context) (packages []manifest.FMRI, strays []string, _ error) {
	stems, err := readNames(s.path(layout.Manifests))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, err
	}
	stems = slices.DeleteFunc(stems, isIncidental)
	found := make([][]manifest.FMRI, len(stems))
	straysIn := make([][]string, len(stems))
	err = parallel.Each(ctx, len(stems), runtime.GOMAXPROCS(0), func(_ context.Context, i int) (err error) {
		found[i], straysIn[i], err = s.storedVersions(layout.Manifests + "/" + stems[i])
		return err
	})
	found = slices.DeleteFunc(found, func(versions []manifest.FMRI) bool { return len(versions) == 0 })
	slices.SortFunc(found, func(a, b []manifest.FMRI) int { return a[0].Compare(b[0]) })
	return slices.Concat(found...), slices.Concat(straysIn...), err
}

func (s store) storedVersions(dir string) (versions []manifest.FMRI, strays []string, _ error) {
	names, err := readNames(s.path(dir))
	if errors.Is(err, syscall.ENOTDIR) {
		return nil, []string{s.path(dir)}, nil
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, err
	}
	slices.Sort(names)
	versions = make([]manifest.FMRI, 0, len(names))
	for _, name := range names {
		if f, err := layout.ParseManifest(s.publisher, dir+"/"+name); err == nil {
			versions = append(versions, f)
		} else {
			strays = append(strays, s.path(dir+"/"+name))
		}
	}
	slices.SortStableFunc(versions, manifest.FMRI.Compare)
	return versions, strays, nil
}

// lockName is the file that writers lock, within the folder of a publisher.
const lockName = "tmp/lock"

// AwaitWriter waits until nobody is changing a publisher. It is for a reader that has found something
// amiss, and must tell damage from a change that is under way.
func (r *Repository) AwaitWriter(ctx context.Context, publisher string) error {
	s, err := r.store(publisher)
	if err != nil {
		return err
	}
	return filelock.Await(ctx, s.path(lockName))
}

// lock waits for the publisher's lock, and finishes what a killed holder left half done.
func (w *workspace) lock(ctx context.Context, s store) (*filelock.Lock, error) {
	lock, err := w.repo.lock(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := w.recoverCatalog(s); err != nil {
		lock.Release()
		return nil, err
	}
	return lock, nil
}

// lock waits for the publisher's lock. It is enough for work that leaves the catalog alone.
func (r *Repository) lock(ctx context.Context, s store) (*filelock.Lock, error) {
	if err := r.checkNotUpgraded(s); err != nil {
		return nil, err
	}
	if err := r.makeDir(s.path("tmp")); err != nil {
		return nil, err
	}
	lock, lockErr := filelock.Acquire(ctx, s.path(lockName))
	// An upgrade may have held the lock, and may have taken its folder away.
	upgradeErr := r.checkNotUpgraded(s)
	if lockErr != nil {
		return nil, cmp.Or(upgradeErr, lockErr)
	}
	if upgradeErr != nil {
		lock.Release()
		return nil, upgradeErr
	}
	return lock, nil
}

// checkNotUpgraded fails if s is a version-3 store, and the repository no longer has that version.
func (r *Repository) checkNotUpgraded(s store) error {
	if s.shared == "" && exists(r.path(layout.Config)) {
		return fmt.Errorf("%s was upgraded meanwhile: %w", r.dir, ErrConflict)
	}
	return nil
}
