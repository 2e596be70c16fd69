package repo

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/repoconfig"
)

// Create makes an empty repository of version 3 or 4 in an absent or empty folder.
func Create(dir string, version int) (*Repository, error) {
	if version != 3 && version != 4 {
		return nil, fmt.Errorf("cannot create a repository of version %d: use 4, or 3 for very old tools", version)
	}
	r := &Repository{dir: filepath.Clean(dir)}
	if names, err := r.topNames(); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	} else if len(names) > 0 {
		return nil, fmt.Errorf("cannot create a repository in %s: the folder is not empty", dir)
	}
	work, err := r.newWorkspace(dir)
	if err != nil {
		return nil, err
	}
	defer work.close()
	if version == 4 {
		err = r.establish(work, layout.Config, repoconfig.New(4))
	} else if err = r.establish(work, configName3, repoconfig.New(3)); err == nil {
		for _, name := range []string{layout.Payloads, layout.Manifests, "index", "trans", "tmp"} {
			err = errors.Join(err, makeDir(r.path(name)))
		}
		err = errors.Join(err, writeCatalog(r.path(layout.Catalog), catalog.New(time.Now()).Encode(), &work.dirty), work.dirty.sync())
	}
	if err != nil {
		return nil, err
	}
	return Open(dir)
}

// establish gives the folder its settings, unless another process just did.
func (r *Repository) establish(work *workspace, name string, config *repoconfig.Config) error {
	staged, err := work.write(config.Bytes())
	if err == nil {
		err = work.dirty.sync()
	}
	if err == nil {
		err = r.reach("create")
	}
	if err == nil {
		err = work.makeDirs(r.dir)
	}
	if err != nil {
		return err
	}
	if err := os.Link(staged, r.path(name)); err != nil && !errors.Is(err, fs.ErrExist) {
		// The file system has no hard links, so the last of several creators wins.
		if err := os.Rename(staged, r.path(name)); err != nil {
			return err
		}
	}
	work.dirty.add(r.dir)
	return work.dirty.sync()
}
