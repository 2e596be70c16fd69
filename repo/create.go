package repo

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/repoconfig"
)

// Create makes an empty repository of version 3 or 4 in an absent or empty folder.
func Create(dir string, version int) (*Repository, error) {
	if version != 3 && version != 4 {
		return nil, fmt.Errorf("cannot create a repository of version %d: use 4, or 3 for very old tools", version)
	}
	r := &Repository{dir: folderAt(dir)}
	names, err := r.topNames()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if len(names) > 0 {
		return nil, fmt.Errorf("cannot create a repository in %s: the folder is not empty", dir)
	}
	work, err := r.newWorkspace(r.dir)
	if err != nil {
		return nil, err
	}
	defer work.close()
	if version == 4 {
		err = r.writeFirstConfig(work, layout.Config, repoconfig.New(4))
	} else {
		err = r.createVersion3(work)
	}
	if err != nil {
		return nil, err
	}
	return Open(dir)
}

// createVersion3 also makes the folders and the catalog, which in version 4 come with a publisher.
func (r *Repository) createVersion3(work *workspace) error {
	if err := r.writeFirstConfig(work, configName3, repoconfig.New(3)); err != nil {
		return err
	}
	for _, name := range []string{layout.Payloads, layout.Manifests, "index", "trans", "tmp"} {
		if err := makeDir(r.path(name)); err != nil {
			return err
		}
	}
	if err := work.writeCatalog(r.path(layout.Catalog), catalog.New(time.Now()).Encode()); err != nil {
		return err
	}
	return work.dirty.sync()
}

// writeFirstConfig makes the folder and gives it its settings, unless another process just did.
func (r *Repository) writeFirstConfig(work *workspace, name string, config *repoconfig.Config) error {
	staged, err := work.writeDurably(config.Bytes())
	if err != nil {
		return err
	}
	if err := r.beforeStep("create"); err != nil {
		return err
	}
	if err := work.makeDirs(r.dir); err != nil {
		return err
	}
	r.passOnRights(staged, r.path(name))
	if err := atomicfile.Link(staged, r.path(name)); err != nil && !errors.Is(err, fs.ErrExist) {
		// The file system has no hard links, so the last of several creators wins.
		if err := atomicfile.Rename(staged, r.path(name)); err != nil {
			return err
		}
	}
	work.dirty.add(r.dir)
	return work.dirty.sync()
}
