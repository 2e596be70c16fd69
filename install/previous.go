package install

import (
	"context"
	"errors"
	"slices"

	"pkgbuild/internal/ips/solver"
	"pkgbuild/repo"
)

// start is what an upgrade starts from, and where it goes.
type start struct {
	installed []repo.Entry // of the old release
	err       error        // why there is no such set
	roots     []repo.Entry // to update to
}

// replacement is a root with the old version that it is to replace.
type replacement struct{ root, old repo.Entry }

// earlier returns the version of the old release from which users would come to a package.
func (t *trial) earlier(e repo.Entry) (repo.Entry, bool) {
	versions := t.previous.versions(e.FMRI.Name)
	if t.UpgradeFromPreceding {
		versions = slices.DeleteFunc(versions, func(old repo.Entry) bool {
			return old.FMRI.Publisher != e.FMRI.Publisher || old.FMRI.Compare(e.FMRI) >= 0 || !supports(old, t.run.Arch)
		})
	}
	return bestFor(t.run.Arch, versions)
}

func (t *trial) replacements() (all []replacement) {
	for _, root := range t.roots {
		if old, ok := t.earlier(root); ok {
			all = append(all, replacement{root, old})
		}
	}
	return all
}

// starts returns one start for all the replacements if their old versions can share an image, and otherwise
// halves them: the versions that precede those of a release need not have been one release themselves.
func (t *trial) starts(ctx context.Context, replacements []replacement, solution []repo.Entry) []start {
	var s start
	var old []repo.Entry
	for _, r := range replacements {
		old = append(old, r.old)
		s.roots = append(s.roots, r.root)
	}
	s.installed, s.err = t.solveOld(ctx, old, solution)
	if _, clash := errors.AsType[*solver.Conflict](s.err); clash && len(replacements) > 1 {
		half := len(replacements) / 2
		return append(t.starts(ctx, replacements[:half], solution), t.starts(ctx, replacements[half:], solution)...)
	}
	return []start{s}
}

// solveOld returns some old packages with their dependencies. If the old release is mixed with the new, it
// prefers dependencies that precede those of the new solution, as someone who has not updated would have them.
func (t *trial) solveOld(ctx context.Context, old, solution []repo.Entry) ([]repo.Entry, error) {
	if !t.UpgradeFromPreceding {
		return t.previous.solve(ctx, t.run.Arch, old)
	}
	last := map[string]repo.Entry{}
	for _, e := range solution {
		if preceding, ok := t.earlier(e); ok {
			last[e.FMRI.Name] = preceding
		}
	}
	before := *t.previous
	before.catalog = new(*t.previous.catalog)
	before.catalog.Entries = slices.DeleteFunc(slices.Clone(before.catalog.Entries), func(e repo.Entry) bool {
		limit, isLimited := last[e.FMRI.Name]
		return isLimited && e.FMRI.Version.Compare(limit.FMRI.Version) > 0
	})
	if installed, err := before.solve(ctx, t.run.Arch, old); err == nil {
		return installed, nil
	}
	return t.previous.solve(ctx, t.run.Arch, old)
}
