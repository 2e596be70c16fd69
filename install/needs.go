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
	resolver  func() *depend.Resolver // over all of the image
}

// checkNeeds looks among each root's own dependencies: that another root happens to bring a
// library is no help to someone who installs only this one.
func (t *trial) checkNeeds(ctx context.Context, step *Step, s *scratchImage, packages []*plan.Package) error {
	c := needsCheck{step: step, system: s.system, requires: map[string][]string{}, providers: map[string]*depend.Package{}}
	for _, pkg := range packages {
		c.requires[pkg.FMRI.Name] = dependsOn(pkg)
		c.providers[pkg.FMRI.Name] = &depend.Package{FMRI: pkg.FMRI, Manifest: untagged(pkg, t.run.Arch)}
	}
	c.resolver = sync.OnceValue(func() *depend.Resolver {
		var all []*depend.Package
		for _, pkg := range packages {
			all = append(all, c.providers[pkg.FMRI.Name])
		}
		return depend.NewResolver(depend.Recipe, all).WithBase(t.platform.Provider())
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
		}, t.platform)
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

// untagged returns what of a package is in the image, as if it were made for that architecture alone.
func untagged(pkg *plan.Package, arch string) *manifest.Manifest {
	m := &manifest.Manifest{Actions: []*manifest.Action{manifest.NewSet("pkg.fmri", pkg.FMRI.String()), manifest.NewSet("variant.arch", arch)}}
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
	among := func(p *depend.Package) bool {
		return p.Rank == depend.BaseRank && c.system.facts.IsEverywhere(p.FMRI.Name) || own.Has(p.FMRI.Name)
	}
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
		switch provider := c.deliveredBy(root, need); {
		case need.Optional:
			c.step.notef("%s, which is left to the system", what)
		case provider != nil && provider.Rank != depend.BaseRank:
			c.step.failf("%s, which is in %s, on which it does not depend", what, provider.FMRI.Name)
		case len(assumed()) > 0:
			c.step.notef("%s, which is taken to come from %s", what, strings.Join(assumed(), " or "))
		case provider != nil && need.Kind == depend.KindScript:
			c.step.notef("%s, which is in %s, on which it does not depend", what, provider.FMRI.Name)
		case provider != nil:
			c.step.failf("%s, which is in %s, on which it does not depend", what, provider.FMRI.Name)
		case outcome.Rejected != nil:
			c.step.failf("%s, but %s", what, outcome.Rejected[0])
		case need.Skipped != nil:
			c.step.notef("%s, which may be in %s", what, strings.Join(need.Skipped, " or "))
		default:
			c.step.failf("%s, which is not in the image\n%s\nIf that is meant, give verify --bypass %s.",
				what, need.DescribeSearch(), strings.TrimPrefix(need.Name, "/"))
		}
	}
}

// deliveredBy returns a package that would meet a need if all of the image and the platform counted, or nil.
func (c needsCheck) deliveredBy(root *depend.Package, need *depend.Need) *depend.Package {
	for _, route := range c.resolver().Resolve(depend.Request{Package: root, Needs: []depend.Need{*need}}).Outcomes[0].Routes {
		if route.Provider != root {
			return route.Provider
		}
	}
	return nil
}
