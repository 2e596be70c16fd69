package verify

import (
	"context"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Quarantined says what Fix did to a publisher, besides making its catalog again.
type Quarantined struct {
	Publisher string          `json:"publisher"`
	Packages  []manifest.FMRI `json:"packages,omitempty"`
	Dir       string          `json:"dir,omitempty"` // where the damaged files went
}

// Fix takes what is damaged out of a repository, and returns the report on what is left. It tells
// progress of each publisher that it mends, with the report that led to it.
func Fix(ctx context.Context, r *repo.Repository, opts Options, progress func(found *Report, q Quarantined)) (*Report, error) {
	found, err := Check(ctx, r, opts)
	if err != nil {
		return nil, err
	}
	var mended []Quarantined
	for _, publisher := range opts.Publishers {
		if damage, ok := found.damage(publisher); ok {
			q := Quarantined{Publisher: publisher, Packages: damage.Packages}
			q.Dir, err = r.Quarantine(ctx, publisher, damage)
			if err != nil {
				return nil, err
			}
			mended = append(mended, q)
			progress(found, q)
		}
	}
	if mended == nil {
		return found, nil
	}
	left, err := Check(ctx, r, opts)
	if err == nil {
		left.Quarantined = mended
	}
	return left, err
}
