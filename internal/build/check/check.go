// Package check finds the mistakes in a project's final manifests that show only on a target system.
//
// A finding is an error if pkg would refuse the package or fail to install it, and otherwise a
// warning. Each has an id by which a recipe can waive it. [Run] changes nothing and reads no
// payload. The checks of pkglint come from package lint.
package check

import (
	"context"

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
	Assume   platform.Assumptions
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

	// These are caches, which are filled on first use.
	required      *closure.Set[string]
	externalNeeds []string
	onPath        map[string]bool // by the name of a program
	baseNames     map[string]bool

	bundles         []*serviceBundle
	vendoredForeign []string // globs of the vendored programs for other systems that have been found
}

// fmri returns the FMRI of a package of the project, under the name by which the recipes know it.
func (m *member) fmri() manifest.FMRI {
	fmri, _ := m.Manifest.FMRI() // A final manifest always has one.
	fmri.Name = m.name
	return fmri
}

// run is the state of one call to [Run].
type run struct {
	Input
	members     []*member // of the project
	byName      map[string]*member
	paths       *index          // of the project
	sourcePaths *index          // of the sources
	readFrom    map[string]bool // the names of the sources that were read
	creators    map[account][]*member
	legacy      map[string][]entry     // the legacy actions, by name
	blocked     map[string][]obstacle  // caches [run.obstacles]
	commands    map[string]bool        // the paths of the files that are meant to be run
	spellings   map[spelling]string    // caches [intended]
	definers    map[smf.FMRI][]definer // caches [run.services]
	installed   bool                   // the packages are those of an image
	report
}

func newRun(ctx context.Context, in Input) *run {
	r := &run{
		Input:       in,
		report:      newReport(in.Project),
		byName:      map[string]*member{},
		sourcePaths: newIndex(0),
		readFrom:    map[string]bool{},
		creators:    map[account][]*member{},
		legacy:      map[string][]entry{},
		blocked:     map[string][]obstacle{},
		commands:    map[string]bool{},
		spellings:   map[spelling]string{},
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
			r.checkPermissions(e)
		case manifest.Dir:
			r.checkPermissions(e)
		case manifest.Hardlink:
			r.checkHardlink(e)
			r.checkTarget(e)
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
