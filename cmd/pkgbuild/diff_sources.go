package main

import (
	"context"
	"fmt"
	"sync"

	"pkgbuild/internal/ips/diff"
	"pkgbuild/internal/store/origin"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// packageDifference is how two published versions differ. An absent one has a zero FMRI.
type packageDifference struct {
	Name string        `json:"name"`
	From manifest.FMRI `json:"from,omitzero"`
	To   manifest.FMRI `json:"to,omitzero"`
	difference
}

type diffSide struct {
	source  repo.Source
	catalog *repo.Catalog
	pattern manifest.Pattern
}

func (o diffOptions) compareSources(ctx context.Context, e *env, operands []string) (differs bool, err error) {
	if len(operands) == 0 {
		operands = []string{"*"}
	}
	var sides [2]diffSide
	for i, location := range []string{o.from, o.to} {
		side := &sides[i]
		*side = sides[0] // Without --to, both sides are the one source.
		if location != "" {
			side.source, err = origin.Open(ctx, location, origin.Options{Getenv: e.getenv})
			if err != nil {
				return false, err
			}
			defer side.source.Close()
		}
		side.pattern, err = manifest.ParsePattern(operands[min(i, len(operands)-1)])
		if err != nil {
			return false, err
		}
	}
	var packages []packageDifference
	err = origin.AllSettled(ctx, []repo.Source{sides[0].source, sides[1].source}, func() error {
		pairs, err := o.choose(ctx, &sides, len(operands))
		if err == nil {
			packages, err = o.comparePackages(ctx, sides, pairs)
		}
		return err
	})
	if err != nil {
		return false, err
	}
	return len(packages) > 0, o.printPackages(e, packages)
}

// choose reads the catalogs, and pairs the versions to compare.
func (o diffOptions) choose(ctx context.Context, sides *[2]diffSide, operands int) (_ []diff.Versions, err error) {
	from, to := &sides[0], &sides[1]
	from.catalog, err = from.source.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	to.catalog = from.catalog
	if o.to != "" {
		to.catalog, err = to.source.Catalog(ctx)
	} else if operands == 1 {
		return diff.ChooseLatest(from.catalog, from.pattern)
	}
	if err != nil {
		return nil, err
	}
	return diff.Choose(from.catalog, to.catalog, from.pattern, to.pattern)
}

func (o diffOptions) comparePackages(ctx context.Context, sides [2]diffSide, pairs []diff.Versions) ([]packageDifference, error) {
	packages := []packageDifference{}
	owners := sync.OnceValues(func() (diff.Owners, error) { return diff.ReadOwners(ctx, sides[1].source, sides[1].catalog, pairs) })
	for _, pair := range pairs {
		if pair.Identical() {
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		from, before, err := sides[0].read(ctx, pair.Before)
		if err != nil {
			return nil, err
		}
		to, after, err := sides[1].read(ctx, pair.After)
		if err != nil {
			return nil, err
		}
		d, err := o.compare(before, after)
		if err != nil {
			return nil, err
		}
		if d.Report != nil && d.HasLosses() {
			now, err := owners()
			if err != nil {
				return nil, err
			}
			d.FindMoves(pair.Name(), now)
		}
		if !d.empty() {
			packages = append(packages, packageDifference{pair.Name(), from, to, d})
		}
	}
	return packages, nil
}

func (s diffSide) read(ctx context.Context, entry *repo.Entry) (manifest.FMRI, *manifest.Manifest, error) {
	if entry == nil {
		return manifest.FMRI{}, &manifest.Manifest{}, nil
	}
	m, err := repo.ReadManifest(ctx, s.source, *entry)
	return entry.FMRI, m, err
}

func (o diffOptions) printPackages(e *env, packages []packageDifference) error {
	if o.json {
		return printJSON(e, map[string][]packageDifference{"packages": packages})
	}
	shown := func(f manifest.FMRI) string {
		if f.Name == "" {
			return "(none)"
		}
		return f.Display()
	}
	for _, p := range packages {
		fmt.Fprintf(e.text, "--- %s\n+++ %s\n", shown(p.From), shown(p.To))
		if err := p.write(e.text); err != nil {
			return err
		}
	}
	return nil
}
