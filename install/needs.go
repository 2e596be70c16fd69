package install

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"runtime"
	"slices"
	"strings"
	"sync"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/base/closure"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// headSize is what [depend.Interesting] looks at.
const headSize = 512

// needsCheck looks for the libraries and interpreters that installed files need.
type needsCheck struct {
	step      *Step
	system    *system
	requires  map[string][]string // by the name of each package in the image
	providers map[string]*depend.Package
	base      []*depend.Package
	resolver  func() *depend.Resolver // over all of the image
}

// checkNeeds looks among each root's own dependencies: that another root happens to bring a
// library is no help to someone who installs only this one.
func (t *trial) checkNeeds(ctx context.Context, step *Step, s *scratchImage, packages []*plan.Package) error {
	filter := solver.GlobalZone(t.run.Arch)
	c := needsCheck{step: step, system: s.system, requires: map[string][]string{}, providers: map[string]*depend.Package{}}
	c.base = []*depend.Package{autodepend.Unnamed(t.platform)}
	for _, m := range s.system.packages {
		f, _ := m.FMRI()
		c.base = append(c.base, &depend.Package{FMRI: f, Manifest: untagged(f, plan.BasePackage(f, m, filter.Admits)), Rank: depend.BaseRank})
	}
	for _, pkg := range packages {
		c.requires[pkg.FMRI.Name] = dependsOn(pkg)
		c.providers[pkg.FMRI.Name] = &depend.Package{FMRI: pkg.FMRI, Manifest: untagged(pkg.FMRI, pkg)}
	}
	c.resolver = sync.OnceValue(func() *depend.Resolver {
		all := slices.Clone(c.base)
		for _, pkg := range packages {
			all = append(all, c.providers[pkg.FMRI.Name])
		}
		return depend.NewResolver(depend.Recipe, all)
	})
	total := 0
	for _, root := range t.roots {
		settings, built := t.AutoDepend[root.FMRI.Name]
		settings.Enabled = settings.Enabled || !built
		settings.Bypass = slices.Concat(settings.Bypass, t.Bypass)
		provider := c.providers[root.FMRI.Name]
		if provider == nil || !settings.Enabled {
			continue
		}
		facts, err := s.scan(ctx, provider.Manifest)
		if err != nil {
			return err
		}
		needs, problems := autodepend.Needs(&build.Package{
			Declaration: build.Declaration{Recipe: &lang.Package{AutoDepend: settings}, Depth: build.Publish},
			FMRI:        root.FMRI, Manifest: provider.Manifest, Files: facts,
		}, lang.Platform(t.Platform))
		for _, d := range problems {
			if d.Severity == diag.Error {
				step.failf("%s: %s", root.FMRI.Name, d.Summary)
			}
		}
		needs = slices.DeleteFunc(needs, func(n depend.Need) bool { return n.Kind != depend.KindELF && n.Kind != depend.KindScript })
		total += len(needs)
		if len(needs) > 0 {
			c.resolve(provider, needs)
		}
	}
	step.Summary = wording.Count(total, "need") + " of programs and scripts"
	return nil
}

// untagged returns what of a package is in the image, as if it had no variants.
func untagged(f manifest.FMRI, pkg *plan.Package) *manifest.Manifest {
	m := &manifest.Manifest{Actions: []*manifest.Action{manifest.NewSet("pkg.fmri", f.String())}}
	for _, a := range pkg.Actions {
		if a.Tags() != nil {
			a = a.Clone()
			a.DeleteFunc(func(name string) bool { return strings.HasPrefix(name, manifest.VariantPrefix) })
		}
		if a.Type.HasPath() || a.Type == manifest.Set && strings.HasPrefix(a.Key(), "pkg.depend.") {
			m.Actions = append(m.Actions, a)
		}
	}
	return m
}

// scan reads the files of a package as they lie in the image.
func (s *scratchImage) scan(ctx context.Context, m *manifest.Manifest) (map[*manifest.Action]*build.File, error) {
	files := slices.Collect(m.OfType(manifest.File))
	found := make([]*depend.Facts, len(files))
	err := parallel.Each(ctx, len(files), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error {
		f, err := s.root.Open(files[i].Key())
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
			return nil // by its preserve or its mode; the check has judged that
		} else if err != nil {
			return err
		}
		defer f.Close()
		head := make([]byte, headSize)
		n, err := f.ReadAt(head, 0)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if !depend.Interesting(files[i].Key(), head[:n]) {
			return nil
		}
		info, err := f.Stat()
		if err == nil {
			found[i], err = depend.Scan(f, info.Size())
		}
		return err
	})
	facts := map[*manifest.Action]*build.File{}
	for i, a := range files {
		if found[i] != nil {
			facts[a] = &build.File{Facts: found[i]}
		}
	}
	return facts, err
}

func (c needsCheck) resolve(root *depend.Package, needs []depend.Need) {
	own := closure.New(func(name string) []string { return c.requires[name] }, root.FMRI.Name)
	among := func(p *depend.Package) bool { return p.Rank == depend.BaseRank || own.Has(p.FMRI.Name) }
	outcomes := c.resolver().Resolve(depend.Request{Package: root, Needs: needs, Among: among}).Outcomes
	assumed := sync.OnceValue(func() []string {
		return slices.DeleteFunc(own.All(), func(name string) bool {
			return c.providers[name] != nil || !slices.Contains(c.system.unknown, name)
		})
	})
	reported := map[string]bool{}
	for i, outcome := range outcomes {
		need := &needs[i]
		if len(outcome.Unmet) == 0 || reported[need.Name] {
			continue
		}
		reported[need.Name] = true
		what := fmt.Sprintf("%s: %s needs %s", root.FMRI.Name, need.Reason, need.Name)
		switch sibling := c.deliveredBy(root, need); {
		case need.Optional:
			c.step.notef("%s, which is left to the system", what)
		case sibling != "":
			c.step.failf("%s, which is in %s, on which it does not depend", what, sibling)
		case len(assumed()) > 0:
			c.step.notef("%s, which is taken to come from %s", what, strings.Join(assumed(), " or "))
		case need.Skipped != nil:
			c.step.notef("%s, which may be in %s", what, strings.Join(need.Skipped, " or "))
		default:
			c.step.failf("%s, which is not in the image\n%s\nIf that is meant, give verify --bypass %s.",
				what, need.DescribeSearch(), strings.TrimPrefix(need.Name, "/"))
		}
	}
}

// deliveredBy names a package that would meet a need if all of the image counted, or returns "".
func (c needsCheck) deliveredBy(root *depend.Package, need *depend.Need) string {
	for _, route := range c.resolver().Resolve(depend.Request{Package: root, Needs: []depend.Need{*need}}).Outcomes[0].Routes {
		if route.Provider.Rank != depend.BaseRank && route.Provider != root {
			return route.Provider.FMRI.Name
		}
	}
	return ""
}
