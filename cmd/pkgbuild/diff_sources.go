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
			side.catalog, err = side.source.Catalog(ctx)
			if err != nil {
				return false, err
			}
		}
		side.pattern, err = manifest.ParsePattern(operands[min(i, len(operands)-1)])
		if err != nil {
			return false, err
		}
	}
	var pairs []diff.Versions
	if o.to == "" && len(operands) == 1 {
		pairs, err = diff.ChooseLatest(sides[0].catalog, sides[0].pattern)
	} else {
		pairs, err = diff.Choose(sides[0].catalog, sides[1].catalog, sides[0].pattern, sides[1].pattern)
	}
	if err != nil {
		return false, err
	}
	packages, err := o.comparePackages(ctx, sides, pairs)
	if err != nil {
		return false, err
	}
	return len(packages) > 0, o.printPackages(e, packages)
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
		fmt.Fprintf(e.stdout, "--- %s\n+++ %s\n", shown(p.From), shown(p.To))
		if err := p.write(e.stdout); err != nil {
			return err
		}
	}
	return nil
}
