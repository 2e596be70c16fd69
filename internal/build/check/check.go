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
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// The ids of this package's own checks.
const (
	pathConflict     = "path-conflict"
	platformConflict = "platform-conflict"
	platformTooOld   = "platform-too-old"
	sourceConflict   = "source-conflict"
	legacyConflict   = "legacy-conflict"
	underLink        = "under-link"
	reservedPath     = "reserved-path"
	unknownOwner     = "unknown-owner"
	accountConflict  = "account-conflict"
	missingPreserve  = "missing-preserve"
	unknownPreserve  = "unknown-preserve"
	danglingLink     = "dangling-link"
	missingMethod    = "missing-method"
	worldWritable    = "world-writable"
	setID            = "set-id"
	untakenFile      = "untaken-file"
	stalePyc         = "stale-pyc"
	badTimestamp     = "bad-timestamp"
	unknownOverlay   = "unknown-overlay"
	vagueActuator    = "vague-actuator"
	missedExclude    = "missed-exclude"
	emptyPackage     = "empty-package"
	hardlinkMismatch = "hardlink-mismatch"
	curlyQuotes      = "curly-quotes"
)

var ownIDs = []string{
	pathConflict, platformConflict, platformTooOld, sourceConflict, legacyConflict, underLink, reservedPath, unknownOwner, accountConflict, missingPreserve,
	unknownPreserve, danglingLink, missingMethod, worldWritable, setID, untakenFile, stalePyc,
	badTimestamp, unknownOverlay, vagueActuator, missedExclude, emptyPackage, hardlinkMismatch, curlyQuotes,
}

// Input is what is checked.
type Input struct {
	Project  *lang.Project
	Platform *platform.Facts
	Packages []*build.Package // with their final manifests
	Sources  *autodepend.Sources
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
}

// run is the state of one call to [Run].
type run struct {
	Input
	members  []*member // of the project
	byName   map[string]*member
	paths    *index // of the project
	foreign  *index // of the sources
	creators map[account][]*member
	legacy   map[string][]entry    // the legacy actions, by name
	blocked  map[string][]obstacle // see obstacles
	report
}

// Run returns the findings that are not waived, with those that are alike folded into one.
func Run(ctx context.Context, in Input) diag.List {
	r := &run{Input: in, byName: map[string]*member{}, foreign: newIndex(0), creators: map[account][]*member{}}
	r.report = newReport(in.Project)
	r.blocked = map[string][]obstacle{}
	r.legacy = map[string][]entry{}
	actions := 0
	for _, p := range in.Packages {
		m := &member{Package: p, name: p.Name, variants: p.Manifest.Variants()}
		r.members = append(r.members, m)
		r.byName[m.name] = m
		r.addAccounts(m)
		actions += len(p.Manifest.Actions)
	}
	r.paths = newIndex(actions)
	r.readSources(ctx)
	for _, m := range r.members {
		r.checkClaims(m)
	}
	// Now the paths of all packages are known, and links can be followed.
	for _, m := range r.members {
		if err := ctx.Err(); err != nil {
			return diag.From(err)
		}
		r.checkActions(m)
		r.checkExcludes(m)
		r.checkEmpty(m)
	}
	r.checkUntaken()
	if err := r.lint(ctx); err != nil {
		return diag.From(err)
	}
	return r.diagnostics()
}

func (r *run) readSources(ctx context.Context) {
	if len(r.Project.Sources) == 0 {
		return
	}
	packages, err := r.Sources.Packages(ctx, r.All)
	for _, d := range diag.From(err) {
		r.other.Add(diag.Warningf(d.Position, "the packages are not compared with the sources: %s", d.Summary).Hintf("%s", d.Hint))
	}
	for _, p := range packages {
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
			r.checkPlatformVersion(e)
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
	return m == other || other.source != "" && (r.Platform.IsEverywhere(other.name) || r.Sources.Assumed(other.name)) ||
		r.required(m).Has(other.name)
}
