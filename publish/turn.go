package publish

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/filelock"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/store/repack"
	"pkgbuild/repo"
)

// Builds of one archive take turns, so that each starts from what the one before it wrote. The lock is a
// file beside the archive. A build makes no folder before it commits, so the first builds into a new
// folder race until then, and the losers start again.

// waitForTurns locks the archives whose folders exist. All builds do so in the same order, so that none
// waits for one that waits for it.
func waitForTurns(ctx context.Context, outputs []*output) error {
	sorted := slices.SortedFunc(slices.Values(outputs), func(a, b *output) int { return strings.Compare(a.identity(), b.identity()) })
	for _, o := range sorted {
		if o.kind != Archive {
			continue
		}
		var err error
		o.turn, err = filelock.Acquire(ctx, o.lockPath())
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return o.explainTurn(err)
		}
	}
	return nil
}

// takeLateTurn locks an archive whose folder did not exist when the attempt began.
func (o *output) takeLateTurn() error {
	if err := atomicfile.MakeDirs(filepath.Dir(o.lockPath())); err != nil {
		return o.explainTurn(err)
	}
	var err error
	o.turn, err = filelock.Try(o.lockPath())
	if errors.Is(err, filelock.ErrBusy) || err == nil && (o.replaces != nil || o.isReplaced()) {
		return wording.Newf(repo.ErrConflict, "another build is writing %s", o.loc)
	}
	return o.explainTurn(err)
}

func (o *output) lockPath() string { return repack.LockPath(o.path) }

// explainTurn names the archive in place of its lock file.
func (o *output) explainTurn(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("write %s: %w", o.loc, failure.Err)
	}
	return err
}

// isReplaced reports whether an archive is another file than when it was opened.
func (o *output) isReplaced() bool {
	now, err := os.Stat(o.path)
	return err == nil && (o.replaces == nil || !os.SameFile(now, o.replaces))
}
