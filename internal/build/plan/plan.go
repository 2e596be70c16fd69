// Package plan works out the final manifests of a project.
//
// The steps are Assemble, Read, Resolve and Incorporate, in that order. A build takes them one at
// a time, since it has to say where payloads go and which timestamps packages get; [Evaluate]
// takes them all and writes nothing but the cache.
package plan

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build/assemble"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/internal/build/cache"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/bundle"
	"pkgbuild/internal/store/payload"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// Options say what to plan, and how.
type Options struct {
	Packages  []string // name globs; none selects all
	Whole     bool     // finish the packages that are not selected too
	Ignore    []string // more paths that belong to no package, beyond [OwnFiles]
	Listed    bundle.Listings
	CacheDir  string // "" for none
	Payloads  payload.Options
	Progress  func(done, total int64)
	AllChecks bool // also those that matter only in a distribution
	Locked    bool
	Upgrade   bool
	Getenv    func(string) string
}

// Package is a package or an incorporation on its way to a manifest.
type Package struct {
	FMRI          manifest.FMRI // without a timestamp, until a build gives it one
	Recipe        *lang.Package // nil for an incorporation
	Incorporation *lang.Incorporation
	Selected      bool
	// Whole makes Read hash the payloads of a package that is not selected. Otherwise it only
	// looks at them for what they provide to others.
	Whole bool

	Manifest *manifest.Manifest // sorted; it does not say how payloads are compressed
	Dropped  []mogrify.Dropped
	Moved    map[string]string // paths that transforms changed, from old to new
	Reasons  []autodepend.Reason

	printed  []string
	warnings diag.List // of the step under way
	drafts   []*assemble.Draft
	readings []*reading
	facts    map[string]*depend.Facts // by payload
}

// Plan is a project being worked out.
type Plan struct {
	Project  *lang.Project
	Packages []*Package // sorted by name
	Sources  *autodepend.Sources
	Warnings diag.List

	opts      Options
	assembler *assemble.Assembler
	cache     func() *cache.Cache
	saving    sync.WaitGroup
}

// New selects the packages. The caller closes the plan.
func New(ctx context.Context, project *lang.Project, opts Options) (*Plan, error) {
	facts, err := platform.Load(string(project.Platform))
	if err != nil {
		return nil, err
	}
	p := &Plan{Project: project, Warnings: slices.Clone(project.Warnings), opts: opts}
	for _, recipe := range project.Packages {
		p.Packages = append(p.Packages, &Package{FMRI: recipe.FMRI, Recipe: recipe, Whole: opts.Whole})
	}
	for _, inc := range project.Incorporations {
		p.Packages = append(p.Packages, &Package{FMRI: inc.FMRI, Incorporation: inc, Whole: opts.Whole})
	}
	slices.SortFunc(p.Packages, func(a, b *Package) int { return strings.Compare(a.FMRI.Name, b.FMRI.Name) })
	selected, err := p.Match(opts.Packages, diag.Position{})
	if err != nil {
		return nil, err
	}
	for _, pkg := range selected {
		pkg.Selected = true
	}
	p.assembler = assemble.New(project, facts, bundle.Ignore(append(OwnFiles(project, opts.CacheDir), opts.Ignore...)...), opts.Listed)
	p.Sources, err = autodepend.OpenSources(ctx, project, autodepend.SourceOptions{
		CacheDir: opts.CacheDir, Locked: opts.Locked, Upgrade: opts.Upgrade, Getenv: opts.Getenv,
	})
	if err != nil {
		return nil, err
	}
	loaded := make(chan *cache.Cache, 1) // while the trees are walked
	go func() { loaded <- cache.Open(opts.CacheDir, project.Dir) }()
	p.cache = func() *cache.Cache { return <-loaded }
	return p, nil
}

// Close frees the sources and the scratch files.
func (p *Plan) Close() {
	p.saving.Wait()
	p.assembler.Close()
	_ = p.Sources.Close()
}

// Evaluate returns the plan with every step taken. Even after an error the plan, unless nil,
// holds the warnings and must be closed.
func Evaluate(ctx context.Context, project *lang.Project, opts Options) (*Plan, error) {
	p, err := New(ctx, project, opts)
	if err == nil {
		err = p.Assemble(ctx)
	}
	if err == nil {
		err = p.Read(ctx, func(*Package) []*payload.Store { return nil })
	}
	if err == nil {
		err = p.Resolve(ctx)
	}
	if err == nil {
		err = p.Incorporate(ctx, func(*Package) error { return nil })
	}
	return p, err
}

// Match returns the packages whose names fit one of the globs, which were written at pos, or all
// if there are none. A glob that fits no package is an error.
func (p *Plan) Match(globs []string, pos diag.Position) ([]*Package, error) {
	if len(globs) == 0 {
		return p.Packages, nil
	}
	var names []string
	var matched []*Package
	for _, pkg := range p.Packages {
		names = append(names, pkg.FMRI.Name)
		if matchesAny(globs, pkg.FMRI.Name) {
			matched = append(matched, pkg)
		}
	}
	var problems diag.List
	for _, glob := range globs {
		if !slices.ContainsFunc(matched, func(pkg *Package) bool { return manifest.MatchGlob(glob, pkg.FMRI.Name) }) {
			problems.Add(diag.Errorf(pos, "no package is called %q", glob).
				Hintf("%s", wording.Hint(glob, names, "A glob is matched against the whole name, as in \"*/"+glob+"\".")))
		}
	}
	return matched, problems.Err()
}

func matchesAny(globs []string, name string) bool {
	return slices.ContainsFunc(globs, func(glob string) bool { return manifest.MatchGlob(glob, name) })
}

// Inputs returns the trees and the single files that Assemble looked at.
func (p *Plan) Inputs() (trees, files []string) { return p.assembler.Inputs() }

// Printed returns the lines that transforms have printed.
func (p *Plan) Printed() (lines []string) {
	for _, pkg := range p.Packages {
		lines = append(lines, pkg.printed...)
	}
	return lines
}

// Position returns where the package is declared.
func (pkg *Package) Position() diag.Position {
	if pkg.Recipe == nil {
		return pkg.Incorporation.Position
	}
	return pkg.Recipe.Position
}

// eachRecipe runs work for every package but the incorporations, on all cores, and gathers all
// the errors.
func (p *Plan) eachRecipe(ctx context.Context, work func(*Package) error) error {
	var g errgroup.Group
	g.SetLimit(runtime.GOMAXPROCS(0))
	errs := make([]error, len(p.Packages))
	for i, pkg := range p.Packages {
		if pkg.Recipe != nil && ctx.Err() == nil {
			g.Go(func() error { errs[i] = work(pkg); return nil })
		}
	}
	_ = g.Wait()
	if err := ctx.Err(); err != nil {
		return err
	}
	var problems diag.List
	for i, pkg := range p.Packages {
		problems.Add(errs[i])
		if pkg.Selected {
			p.Warnings = append(p.Warnings, pkg.warnings...)
		}
		pkg.warnings = nil
	}
	return problems.Err()
}

// Assemble lists the trees and runs the transforms of every package.
func (p *Plan) Assemble(ctx context.Context) error {
	return p.eachRecipe(ctx, func(pkg *Package) (err error) {
		pkg.drafts, err = p.assembler.Package(ctx, pkg.Recipe)
		if err != nil {
			return err
		}
		idle := pkg.drafts[0].Unmatched
		pkg.Moved = pkg.drafts[0].Moved
		for _, d := range pkg.drafts {
			pkg.Dropped = append(pkg.Dropped, d.Dropped...)
			pkg.printed = append(pkg.printed, d.Printed...)
			pkg.warnings = append(pkg.warnings, d.Warnings...)
			idle = slices.DeleteFunc(slices.Clone(idle), func(r *mogrify.Rule) bool { return !slices.Contains(d.Unmatched, r) })
		}
		pkg.warnOfIdle(idle)
		pkg.FMRI, err = publishableFMRI(pkg.drafts[0].Manifest, pkg.Recipe)
		return err
	})
}

// warnOfIdle warns of those rules that are the package's own transforms.
func (pkg *Package) warnOfIdle(rules []*mogrify.Rule) {
	for _, t := range pkg.Recipe.Transforms {
		if slices.Contains(rules, t.Rule) {
			pkg.warnings.Add(diag.Warningf(t.Position, "the transform matches nothing in %s", pkg.FMRI.Name).
				Hintf("`pkgbuild show` lists the actions that it could match."))
		}
	}
}

// publishableFMRI returns the name that the transforms left, under the recipe's publisher unless
// it has none or a transform chose another.
func publishableFMRI(m *manifest.Manifest, recipe *lang.Package) (manifest.FMRI, error) {
	f, err := m.FMRI()
	if err != nil {
		return f, err
	}
	value, _ := cmp.Or(m.Find("pkg.fmri"), m.Find("fmri")).Lookup("value")
	if value.By == nil || f.Publisher == "" {
		f.Publisher = cmp.Or(recipe.FMRI.Publisher, f.Publisher)
	}
	declared := recipe.Position
	switch {
	case m.Find("pkg.fmri") == nil:
		return f, diag.Errorf(declared, "a transform drops pkg.fmri").Hintf("Narrow it with actions or match.")
	case f.Version.IsZero():
		return f, diag.Errorf(m.Find("pkg.fmri").Where("value"), "%s has no version", f).Hintf("Keep the version in pkg.fmri.")
	case f.Publisher == "":
		return f, diag.Errorf(declared, "%s has no publisher", f.Name).Hintf(`Add: project { publisher = "example.com" }`)
	}
	if err := manifest.CheckPublisher(f.Publisher); err != nil {
		return f, diag.Errorf(declared, "%v", err)
	}
	f.Version = f.Version.WithTime(time.Time{})
	return f, nil
}
