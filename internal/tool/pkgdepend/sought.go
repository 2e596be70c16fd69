package pkgdepend

import (
	"context"
	"sync"

	"pkgbuild/depend"
	"pkgbuild/internal/store/outline"
	"pkgbuild/manifest"
)

// indexed is packages whose paths are in an index, under the numbers that they have here.
type indexed struct {
	index    *outline.Index
	packages []*depend.Package
}

// fetchSought gives the packages of the indexes what they have at the paths that resolving looks at. A link
// that it finds leads to other paths, so it tries again until it has seen them all. The result is then
// the same as with every path.
func fetchSought(ctx context.Context, indexes []indexed, inputs []operand, packages []*depend.Package) error {
	probe := &probe{seen: map[string]bool{}}
	for more := indexes != nil; more; {
		resolver := depend.NewResolver(depend.Classic, packages).WithBase(probe)
		_, err := mapAll(ctx, inputs, func(in operand) (*depend.Resolution, error) { return resolver.Resolve(in.request()), nil })
		if err != nil {
			return err
		}
		more = false
		for _, x := range indexes {
			found, err := x.index.Find(outline.Query{Paths: probe.fresh})
			if err != nil {
				return err
			}
			for n, actions := range found {
				p := x.packages[n]
				part := compact(p.FMRI, &manifest.Manifest{Actions: actions}, nil)
				p.Files = append(p.Files, part.Files...)
				p.Manifest.Actions = append(p.Manifest.Actions, part.Manifest.Actions...)
				// A link brings new paths, and a variant new cases to try. A plain file only ends a search.
				more = more || len(part.Manifest.Actions) > 0
			}
		}
		probe.fresh = nil
	}
	return nil
}

// probe is a base system that has nothing, and notes what it is asked for.
type probe struct {
	mu    sync.Mutex
	seen  map[string]bool
	fresh []string // those that have not been fetched
}

func (*probe) Variants() manifest.Variants { return nil }

func (p *probe) At(path string) []depend.Delivery {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.seen[path] {
		p.seen[path] = true
		p.fresh = append(p.fresh, path)
	}
	return nil
}
