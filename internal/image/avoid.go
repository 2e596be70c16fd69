package image

import (
	"context"
	"fmt"
	"slices"

	"pkgbuild/internal/image/journal"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Avoid keeps group dependencies from bringing in the packages that match.
func (img *Image) Avoid(ctx context.Context, patterns []manifest.Pattern) error {
	return img.editAvoided(ctx, "avoid", patterns, img.withAvoided)
}

// Unavoid is the inverse of Avoid. It is refused if a group would then lack a member.
func (img *Image) Unavoid(ctx context.Context, patterns []manifest.Pattern) error {
	return img.editAvoided(ctx, "unavoid", patterns, img.withoutAvoided)
}

func (img *Image) editAvoided(ctx context.Context, operation string, patterns []manifest.Pattern,
	edit func(known []repo.Entry, patterns []manifest.Pattern) ([]string, error),
) error {
	return img.logged(operation, func(*Event) error {
		known, err := img.Known()
		if err != nil {
			return err
		}
		updated := img.records
		updated.Avoid, err = edit(known, patterns)
		if err != nil {
			return err
		}
		tree := journal.NewTree(img.root)
		img.writeRecords(tree, updated)
		return img.commit(ctx, tree)
	})
}

func (img *Image) withAvoided(known []repo.Entry, patterns []manifest.Pattern) ([]string, error) {
	names, err := NewOperands(solver.Filter{}, "on offer", known, img.installed).All(patterns)
	for _, name := range names {
		if _, installed := img.Find(name); installed {
			return nil, errorf("%s is installed", name).Hintf("Uninstalling a member of a group also avoids it.")
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(append(names, img.records.Avoid...)))), err
}

func (img *Image) withoutAvoided(known []repo.Entry, patterns []manifest.Pattern) ([]string, error) {
	p := img.problem(img.Config, known)
	before, err := solver.Check(p)
	if err != nil {
		return nil, err
	}
	for _, pattern := range patterns {
		count := len(p.Avoid)
		p.Avoid = slices.DeleteFunc(slices.Clone(p.Avoid), pattern.MatchName)
		if len(p.Avoid) == count {
			return nil, fmt.Errorf("no avoided package matches %s", pattern)
		}
	}
	after, err := solver.Check(p)
	for _, u := range after {
		if !slices.Contains(before, u) {
			return nil, errorf("%s %s", u.Package.Short(), u.Dependency).Hintf("Install it, which also stops avoiding it.")
		}
	}
	return p.Avoid, err
}
