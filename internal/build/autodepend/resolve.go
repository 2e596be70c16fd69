package autodepend

import (
	"context"
	"runtime"
	"slices"
	"sync"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/build"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// resolution is the state of one call of Resolve.
type resolution struct {
	project  *lang.Project
	platform *platform.Facts
	sources  *Sources
	jobs     []*job

	libraries parallel.Once[libraryKey, *depend.Facts]
	opening   sync.Mutex // guards the sources while the jobs run side by side
}

// Resolve returns the packages with their inferred dependencies, and with those on the incorporations
// that members must require. A placeholder (fmri=__TBD) is replaced by what it resolves to. A package
// that was only skimmed provides for the others, and gains nothing.
func Resolve(ctx context.Context, project *lang.Project, facts *platform.Facts, sources *Sources, packages []*build.Package) ([]*build.Package, diag.List) {
	r := &resolution{project: project, platform: facts, sources: sources}
	for _, p := range packages {
		j, err := newJob(p, facts)
		if err != nil {
			return packages, diag.From(err)
		}
		j.takePlaceholders()
		r.jobs = append(r.jobs, j)
	}
	var problems diag.List
	if slices.ContainsFunc(r.jobs, func(j *job) bool { return len(j.needs) > 0 }) {
		problems.Add(r.resolve(ctx))
	}
	var resolved []*build.Package
	for _, j := range r.jobs {
		p := j.Package
		if p.Depth > build.Skim {
			j.warnOfUnusedProvisions()
			p = p.WithActions(slices.Concat(p.Manifest.Actions, j.services, j.inferred, j.provided, r.incorporationsOf(j)))
			p.Reasons = j.reasons
			problems = append(problems, j.problems...)
		}
		resolved = append(resolved, p)
	}
	return resolved, problems
}

// resolve answers from the lock. What that leaves open it puts to the sources, and tries again.
func (r *resolution) resolve(ctx context.Context) error {
	r.sources.mu.Lock()
	defer r.sources.mu.Unlock()
	answer, err := r.attempt(ctx, r.lockedPackages())
	if err != nil {
		return err
	}
	if open := r.openQuestions(answer); len(open) > 0 {
		if err := r.sources.mayChange(open[0].String()); err != nil {
			return err
		}
		answer, err = r.ask(ctx, open)
		if err != nil {
			return err
		}
	}
	for i, j := range r.jobs {
		if found := answer.resolutions[i]; found != nil {
			j.inferred = found.Actions
			j.reasons = append(j.reasons, answer.reasons(j, found)...)
			j.problems = slices.Concat(j.problems, found.Problems, r.explainUnmet(j, found, answer))
		}
	}
	return nil
}

// answer is the needs of all jobs, resolved against one set of packages.
type answer struct {
	packages    []*depend.Package
	resolutions []*depend.Resolution          // by job; nil for one without needs
	sourceOf    map[*depend.Package]string    // for the packages of sources
	resolver    *depend.Resolver              // without the platform
	nearby      func() map[string][]delivered // filesByBaseName, made once for all the advice
}

func (r *resolution) attempt(ctx context.Context, offered []SourcePackage) (*answer, error) {
	a := &answer{sourceOf: map[*depend.Package]string{}}
	a.nearby = sync.OnceValue(func() map[string][]delivered { return r.filesByBaseName(a.packages) })
	for _, j := range r.jobs {
		a.packages = append(a.packages, j.provider())
	}
	for _, p := range offered {
		rank := 1 + slices.IndexFunc(r.sources.sources, func(src *source) bool { return src.Name == p.Source })
		provider := &depend.Package{FMRI: p.FMRI, Manifest: p.Manifest, Rank: rank, Facts: r.factsFrom(ctx, r.sources.sources[rank-1], p.FMRI)}
		a.packages = append(a.packages, provider)
		a.sourceOf[provider] = p.Source
	}
	a.resolver = depend.NewResolver(depend.Recipe, a.packages)
	resolver := a.resolver.WithBase(r.platform.Provider())
	a.resolutions = make([]*depend.Resolution, len(r.jobs))
	err := parallel.Each(ctx, len(r.jobs), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error {
		if j := r.jobs[i]; len(j.needs) > 0 {
			a.resolutions[i] = resolver.Resolve(depend.Request{
				Package: a.packages[i], Needs: j.needs, Written: append(slices.Collect(j.Manifest.OfType(manifest.Depend)), j.provided...),
				Name: func(p *depend.Package) manifest.FMRI {
					if p.FMRI.Name == "" { // the platform has it in no particular package
						p = a.packages[i] // a dependency on the package itself is dropped
					}
					return withFloor(p.FMRI, floorFor(j.settings, p.FMRI.Name))
				},
			})
		}
		return nil
	})
	return a, err
}
