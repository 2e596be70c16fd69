package repo

import (
	"errors"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"

	"pkgbuild/internal/base/inherit"
	"pkgbuild/internal/base/wording"
)

// passOnRights gives what has been made for a place in the repository the rights of the folder that it
// goes into, so that one change by root does not lock the owner out.
func (r *Repository) passOnRights(made, place string) {
	if relative, err := filepath.Rel(r.dir, place); err == nil && relative != "." && filepath.IsLocal(relative) {
		inherit.From(filepath.Dir(place)).ApplyToTree(made)
	}
}

// makeDir makes a folder of the repository, unless it exists.
func (r *Repository) makeDir(dir string) error {
	if isDir(dir) {
		return nil
	}
	if err := makeDir(dir); err != nil {
		return err
	}
	r.passOnRights(dir, dir)
	return nil
}

// explainDenied says who is in the way, if a change was denied because of another user's files.
func (r *Repository) explainDenied(err error) error {
	if !errors.Is(err, fs.ErrPermission) {
		return err
	}
	var paths []string
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		paths = []string{failure.Path, filepath.Dir(failure.Path)}
	}
	if failure, ok := errors.AsType[*os.LinkError](err); ok {
		paths = []string{failure.Old, filepath.Dir(failure.Old), filepath.Dir(failure.New)}
	}
	for _, path := range paths {
		info, statErr := os.Stat(path)
		if statErr != nil || !exists(r.dir) {
			continue
		}
		if owner := int(info.Sys().(*syscall.Stat_t).Uid); owner != os.Geteuid() {
			return wording.WithHint(err, "%s belongs to %s. If the repository is yours, take it back with: sudo chown -R %s %s",
				path, userName(owner), userName(os.Geteuid()), r.dir)
		}
	}
	return err
}

func userName(uid int) string {
	if u, err := user.LookupId(strconv.Itoa(uid)); err == nil {
		return u.Username
	}
	return strconv.Itoa(uid)
}
