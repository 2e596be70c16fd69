package pkgdepend

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/store/outline"
	"pkgbuild/manifest"
)

// selection is the patterns of -e. Without any it selects all.
type selection struct {
	patterns []manifest.Pattern
	matched  map[string]bool // by pattern
}

func readPatterns(files []string) (*selection, error) {
	s := &selection{matched: map[string]bool{}}
	for _, file := range files {
		text, err := textfile.Read(file)
		if err != nil {
			return nil, err
		}
		for n, line := range strings.Split(text, "\n") {
			line = strings.TrimSpace(line)
			if line == "" || line[0] == '#' {
				continue
			}
			pattern, err := manifest.ParsePattern(line)
			if err != nil {
				return nil, diag.Errorf(diag.Position{File: file, Line: n + 1}, "%v", err)
			}
			s.patterns = append(s.patterns, pattern)
		}
	}
	if len(files) > 0 && len(s.patterns) == 0 {
		return nil, errors.New("no package is listed in " + strings.Join(files, ", "))
	}
	return s, nil
}

func (s *selection) selects(f manifest.FMRI) bool {
	selected := len(s.patterns) == 0
	for _, p := range s.patterns {
		if p.Match(f) {
			selected = true
			s.matched[p.String()] = true
		}
	}
	return selected
}

// loadSystems reads the selected packages. Of those with one name, only the first counts. Those of a
// source have no paths yet, and come with their index.
func loadSystems(ctx context.Context, systems []System, ours map[string]bool, only *selection) (packages []*depend.Package, indexes []indexed, _ error) {
	taken := maps.Clone(ours)
	for rank, system := range systems {
		fmris, err := system.Packages(ctx)
		if err != nil {
			return nil, nil, err
		}
		fmris = slices.DeleteFunc(fmris, func(f manifest.FMRI) bool {
			if !only.selects(f) || taken[f.Name] {
				return true
			}
			taken[f.Name] = true
			return false
		})
		read := func(n int) (*manifest.Manifest, error) { return system.Manifest(ctx, fmris[n]) }
		var index *outline.Index
		if source, ok := system.(*sourceSystem); ok {
			index, err = source.index(ctx, fmris)
			if err != nil {
				return nil, nil, err
			}
			read = func(n int) (*manifest.Manifest, error) { return index.Head(n, manifest.Set) }
		}
		loaded := make([]*depend.Package, len(fmris))
		err = parallel.Each(ctx, len(fmris), runtime.GOMAXPROCS(0), func(_ context.Context, n int) error {
			m, err := read(n)
			if err != nil {
				return fmt.Errorf("read the manifest of %s: %w", fmris[n], err)
			}
			loaded[n] = compact(manifest.FMRI{Name: fmris[n].Name, Version: fmris[n].Version}, m, nil)
			loaded[n].Rank = rank + 1
			return nil
		})
		if err != nil {
			return nil, nil, err
		}
		packages = append(packages, loaded...)
		if index != nil {
			indexes = append(indexes, indexed{index, loaded})
		}
	}
	return packages, indexes, nil
}

func external(results []*manifest.Action, ours map[string]bool, installed []*depend.Package, only *selection) []string {
	var names []string
	used := map[string]bool{}
	for _, a := range results {
		kind := manifest.DependType(a.Get("type"))
		needed := kind == manifest.Require || kind == manifest.RequireAny || kind == manifest.Conditional
		for _, text := range a.Values("fmri") {
			if f, err := manifest.ParseFMRI(text); err == nil && needed && !used[f.Name] {
				used[f.Name] = true
				if !ours[f.Name] && len(only.patterns) == 0 {
					names = append(names, f.Name)
				}
			}
		}
	}
	for _, p := range installed {
		if !used[p.FMRI.Name] && len(only.patterns) > 0 {
			names = append(names, p.FMRI.Name)
		}
	}
	for _, p := range only.patterns {
		if !only.matched[p.String()] {
			names = append(names, p.String())
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
