package install

import (
	"context"
	"fmt"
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
	"pkgbuild/internal/build/check"
	"pkgbuild/manifest"
)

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
func (t *trial) checkNeeds(ctx context.Context, step *Step, s *scratchImage, installed []*build.Package) {
	c := needsCheck{step: step, system: s.system, requires: map[string][]string{}, providers: map[string]*depend.Package{}}
	var libraries parallel.Once[string, *depend.Facts]
	library := func(a *manifest.Action) *depend.Facts {
		facts, _ := libraries.Do(a.Key(), func() (*depend.Facts, error) { return s.scan(a.Key()) }) // The check step has reported a file that cannot be read.
		return facts
	}
	var all []*depend.Package
	for _, pkg := range installed {
		c.requires[pkg.Name] = pkg.Manifest.Required()
		c.providers[pkg.Name] = &depend.Package{FMRI: pkg.FMRI, Manifest: pkg.Manifest, Facts: library}
		all = append(all, c.providers[pkg.Name])
	}
	c.resolver = sync.OnceValue(func() *depend.Resolver {
		return depend.NewResolver(depend.Recipe, all).WithBase(t.platform.Provider())
	})
	step.report(check.Programs(ctx, t.checkInput(installed)))
	total := 0
	for _, pkg := range installed {
		needs, problems := autodepend.Needs(pkg, t.platform)
		for _, d := range problems {
			if d.Severity == diag.Error {
				step.failf("%s: %s", pkg.Name, d.Summary)
			}
		}
		needs = slices.DeleteFunc(needs, func(n depend.Need) bool { return n.Kind != depend.KindELF && n.Kind != depend.KindScript })
		total += len(needs)
		if len(needs) > 0 {
			c.resolve(c.providers[pkg.Name], needs)
		}
	}
	step.Summary = wording.Count(total, "need") + " of programs and scripts"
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
		case outcome.Rejected != nil && outcome.Rejected[0].Provider.Rank != depend.BaseRank:
			c.step.failf("%s, but %s", what, outcome.Rejected[0])
		case len(assumed()) > 0:
			c.step.notef("%s, which is taken to come from %s", what, strings.Join(assumed(), " or "))
		case provider != nil && need.Kind == depend.KindScript:
			c.step.notef("%s, which is in %s, on which it does not depend", what, provider.FMRI.Name)
		case provider != nil:
			c.step.failf("%s, which is in %s, on which it does not depend", what, provider.FMRI.Name)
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
