package pkgdepend

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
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

// loadSystems reads the selected packages. Of those with one name, only the first counts.
func loadSystems(ctx context.Context, systems []System, ours map[string]bool, only *selection) ([]*depend.Package, error) {
	var packages []*depend.Package
	taken := maps.Clone(ours)
	for rank, system := range systems {
		fmris, err := system.Packages(ctx)
		if err != nil {
			return nil, err
		}
		fmris = slices.DeleteFunc(fmris, func(f manifest.FMRI) bool {
			if !only.selects(f) || taken[f.Name] {
				return true
			}
			taken[f.Name] = true
			return false
		})
		loaded, err := mapAll(ctx, fmris, func(f manifest.FMRI) (*depend.Package, error) {
			m, err := system.Manifest(ctx, f)
			if err != nil {
				return nil, fmt.Errorf("read the manifest of %s: %w", f, err)
			}
			f.Publisher = ""
			p := compact(f, m, nil)
			p.Rank = rank + 1
			return p, nil
		})
		if err != nil {
			return nil, err
		}
		packages = append(packages, loaded...)
	}
	return packages, nil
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
