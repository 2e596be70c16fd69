// Package check finds the mistakes in a project's final manifests that show only on a target system.
//
// A finding is an error if pkg would refuse the package or fail to install it, and otherwise a
// warning. Each has an id by which a recipe can waive it. [Run] changes nothing and reads no
// payload. The checks of pkglint come from package lint.
package check

import (
	"context"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/closure"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/internal/format/smf"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// Input is what is checked.
type Input struct {
	Project  *lang.Project
	Platform *platform.Facts
	Packages []*build.Package    // with their final manifests
	Sources  *autodepend.Sources // may be nil
	Assume   []string            // globs of the packages that the target is taken to have
	Untaken  []build.Untaken
	// All adds the checks that matter only in a distribution, and reads remote sources too.
	All bool
}

// member is a package of the project or of a source.
type member struct {
	*build.Package
	name     string
	source   string // "" for the project
	variants manifest.Variants

	// These are worked out when first asked for.
	required     *closure.Set[string]
	foreignNeeds []string
	onPath       map[string]bool // by the name of a program
	baseNames    map[string]bool

	bundles []*serviceBundle
	strays  []string // globs of the vendored programs for other systems that have been found
}

// run is the state of one call to [Run].
type run struct {
	Input
	members   []*member // of the project
	byName    map[string]*member
	paths     *index          // of the project
	foreign   *index          // of the sources
	readFrom  map[string]bool // the names of the sources that were read
	creators  map[account][]*member
	legacy    map[string][]entry     // the legacy actions, by name
	blocked   map[string][]obstacle  // see obstacles
	commands  map[string]bool        // the paths of the files that are meant to be run
	spellings map[spelling]string    // see intended
	definers  map[smf.FMRI][]definer // see services
	installed bool                   // the packages are those of an image
	report
}

func newRun(ctx context.Context, in Input) *run {
	r := &run{
		Input: in, report: newReport(in.Project), byName: map[string]*member{}, foreign: newIndex(0), creators: map[account][]*member{},
		readFrom: map[string]bool{},
		blocked:  map[string][]obstacle{}, legacy: map[string][]entry{}, commands: map[string]bool{}, spellings: map[spelling]string{},
	}
	actions := 0
	for _, p := range in.Packages {
		m := &member{Package: p, name: p.Name, variants: p.Manifest.Variants(), onPath: map[string]bool{}}
		r.members = append(r.members, m)
		r.byName[m.name] = m
		r.addAccounts(m)
		actions += len(p.Manifest.Actions)
	}
	r.paths = newIndex(actions)
	r.readSources(ctx)
	return r
}

// Run returns the findings that are not waived, with those that are alike folded into one.
func Run(ctx context.Context, in Input) diag.List {
	r := newRun(ctx, in)
	for _, m := range r.members {
		r.checkClaims(m)
	}
	// Now the paths of all packages are known, and links can be followed.
	for _, m := range r.members {
		r.findCommands(m)
		r.findBundles(m)
	}
	for _, m := range r.members {
		if err := ctx.Err(); err != nil {
			return diag.From(err)
		}
		if m.Depth == build.Skim {
			continue // its dependencies have not been worked out
		}
		r.checkActions(m)
		r.checkServices(m)
		r.checkExcludes(m)
		r.checkEmpty(m)
		r.checkLitter(m)
		if r.All {
			r.checkLicense(m)
		}
	}
	r.checkUntaken()
	r.checkSolvable(ctx)
	if err := r.lint(ctx); err != nil {
		return diag.From(err)
	}
	return r.diagnostics()
}

// Programs returns only the findings about programs for other systems, for packages that are known to
// install together.
func Programs(ctx context.Context, in Input) diag.List {
	r := newInstalledRun(ctx, in)
	for _, m := range r.members {
		for a := range m.Manifest.OfType(manifest.File) {
			if facts := m.Facts(a); facts != nil {
				r.checkForeign(entry{m, a}, facts)
			}
		}
	}
	return r.diagnostics()
}

// Services returns only the findings about services, for packages that are known to install together. What
// keeps a service from running is an error. It also counts the instances.
func Services(ctx context.Context, in Input) (findings diag.List, instances int) {
	r := newInstalledRun(ctx, in)
	scanned := slices.DeleteFunc(slices.Clone(r.members), func(m *member) bool { return m.Depth == build.Skim })
	for _, m := range scanned {
		r.findBundles(m)
	}
	for _, m := range scanned {
		r.checkServices(m)
		for _, b := range m.bundles {
			if b.importedAs != nil {
				instances += len(b.Instances())
			}
		}
	}
	return r.diagnostics(), instances
}

func newInstalledRun(ctx context.Context, in Input) *run {
	r := newRun(ctx, in)
	r.installed = true
	for _, m := range r.members {
		for _, a := range m.Manifest.Actions {
			if a.Type.HasPath() {
				r.paths.add(entry{m, a})
			}
		}
	}
	for _, m := range r.members {
		r.findCommands(m)
	}
	return r
}

func (r *run) isAssumed(name string) bool {
	return slices.ContainsFunc(r.Assume, func(glob string) bool { return manifest.MatchGlob(glob, name) })
}

// hasUnreadSources reports whether a source may have packages that this run does not know.
func (r *run) hasUnreadSources() bool {
	return slices.ContainsFunc(r.Project.Sources, func(src lang.Source) bool { return !r.readFrom[src.Name] })
}

func (r *run) readSources(ctx context.Context) {
	if r.Sources == nil || len(r.Project.Sources) == 0 {
		return
	}
	packages, err := r.Sources.Packages(ctx, r.All)
	for _, d := range diag.From(err) {
		r.other.Add(diag.Warningf(d.Position, "the packages are not compared with the sources: %s", d.Summary).Hintf("%s", d.Hint))
	}
	for _, p := range packages {
		r.readFrom[p.Source] = true
		if r.byName[p.FMRI.Name] != nil { // the project's version replaces it
			continue
		}
		m := &member{Package: &build.Package{Manifest: p.Manifest}, name: p.FMRI.Name, source: p.Source, variants: p.Manifest.Variants()}
		r.byName[m.name] = m
		r.addAccounts(m)
		for _, a := range p.Manifest.Actions {
			if a.Type.HasPath() {
				r.foreign.add(entry{m, a})
			}
		}
	}
}

func (r *run) checkActions(m *member) {
	for _, a := range m.Manifest.Actions {
		e := entry{m, a}
		r.checkValues(e)
		if a.Type.HasPath() {
			r.checkParents(e)
		}
		switch a.Type {
		case manifest.File:
			r.checkPreserve(e)
			r.checkContent(e)
			fallthrough
		case manifest.Dir:
			r.checkMode(e)
			r.checkStagedMode(e)
			r.checkOwner(e, manifest.User, "owner")
			r.checkOwner(e, manifest.Group, "group")
		case manifest.Hardlink:
			r.checkHardlink(e)
			fallthrough
		case manifest.Link:
			r.checkTarget(e)
		case manifest.User:
			r.checkOwner(e, manifest.Group, "group")
			r.checkOwner(e, manifest.Group, "group-list")
			r.checkAccount(e)
		case manifest.Depend:
			r.checkDependency(e)
		case manifest.Group:
			r.checkAccount(e)
		default:
		}
	}
}

// required returns the names of a package and of all that is installed whenever it is. The
// dependencies of a source's packages are not known.
func (r *run) required(m *member) *closure.Set[string] {
	if m.required == nil {
		m.required = closure.New(func(name string) []string {
			if next := r.byName[name]; next != nil {
				return next.Manifest.Required()
			}
			return nil
		}, m.name)
	}
	return m.required
}

// foreignNeeds returns the names of the packages that m brings in from outside the project.
func (r *run) foreignNeeds(m *member) []string {
	if m.foreignNeeds == nil {
		m.foreignNeeds = slices.DeleteFunc(r.required(m).All(), func(name string) bool {
			return r.byName[name] != nil && r.byName[name].source == ""
		})
	}
	return m.foreignNeeds
}

// needsUnknownAccounts reports whether m brings in a package of which not all accounts are known.
func (r *run) needsUnknownAccounts(m *member) bool {
	return slices.ContainsFunc(r.foreignNeeds(m), func(name string) bool { return !r.Platform.HasPackage(name) })
}

// needsUnknownPaths reports the same of paths. Of the packages that a system need not have, the built-in
// facts list little more than the libraries.
func (r *run) needsUnknownPaths(m *member) bool {
	return slices.ContainsFunc(r.foreignNeeds(m), func(name string) bool {
		return !r.Platform.IsEverywhere(name) && !r.Platform.KnowsAllOf(name)
	})
}

// accompanies reports whether other is sure to be installed wherever m is.
func (r *run) accompanies(m, other *member) bool {
	return m == other || other.source != "" && (r.Platform.IsEverywhere(other.name) || r.isAssumed(other.name)) ||
		r.required(m).Has(other.name)
}
