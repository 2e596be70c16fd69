package image

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"pkgbuild/internal/base/filelock"
	"pkgbuild/internal/image/journal"
	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/payload"
)

// Moment tells one state of the image in a folder from another. A reader takes no lock, so what it has read
// belongs together only if the image is at the same moment before and after.
type Moment struct {
	stamps [2][3]payload.Stamp // for each place that the state may have
}

// MomentOf returns the moment that an image is at. If a commit is under way, it waits for its end.
func MomentOf(ctx context.Context, dir string) (m Moment, _ error) {
	for i, state := range []string{plan.UserStateDir, plan.FullStateDir} {
		state = filepath.Join(dir, state)
		// Another user cannot look into the work folder, and waits for the whole operation.
		if _, err := os.Lstat(filepath.Join(state, workDir, journal.Name)); !errors.Is(err, fs.ErrNotExist) {
			if err := filelock.Await(ctx, filepath.Join(state, lockName)); err != nil {
				return m, err
			}
		}
		// Every commit makes and removes its work folder, even one that is undone.
		for j, name := range []string{plan.ConfigName, recordsName, tmpDir} {
			if info, err := os.Lstat(filepath.Join(state, name)); err == nil {
				m.stamps[i][j] = payload.StampOf(info)
			}
		}
	}
	return m, nil
}

// LostToPrune reports whether an operation failed for lack of a file that may have been removed from its
// source after the catalog was read. Opening the image again and repeating the operation then helps.
func (img *Image) LostToPrune(ctx context.Context, err error) bool {
	return errors.Is(err, errNotOffered) && slices.ContainsFunc(img.stores.all(), func(s *store) bool {
		return s.state != "" && s.state != origin.StateOf(ctx, s.source)
	})
}
