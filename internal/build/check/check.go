// Package check finds the mistakes in a project's final manifests that show only on a target system.
//
// A finding is an error if pkg would refuse the package or fail to install it, and otherwise a
// warning. Each has an id by which a recipe can waive it. [Run] changes nothing and reads no
// payload. The checks of pkglint come from package lint.
package check

import (
	"context"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// The ids of this package's own checks.
const (
	pathConflict     = "path-conflict"
	platformConflict = "platform-conflict"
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
	pathConflict, platformConflict, sourceConflict, legacyConflict, underLink, reservedPath, unknownOwner, accountConflict, missingPreserve,
	unknownPreserve, danglingLink, missingMethod, worldWritable, setID, untakenFile, stalePyc,
	badTimestamp, unknownOverlay, vagueActuator, missedExclude, emptyPackage, hardlinkMismatch, curlyQuotes,
}

// Package is a package of the project.
type Package struct {
	Recipe   *lang.Package
	Manifest *manifest.Manifest // final
	Facts    map[*manifest.Action]*depend.Facts
}

// Untaken is a file or link of a proto area that no package takes or excludes.
type Untaken struct {
	Proto lang.Path
	Path  string
}

// Input is what is checked.
type Input struct {
	Project  *lang.Project
	Packages []Package
	Sources  *autodepend.Sources // may be nil
	Untaken  []Untaken
	// All adds the checks that matter only in a distribution, and reads remote sources too.
	All bool
}

// member is a package of the project or of a source.
type member struct {
	Package
	name     string
	source   string // "" for the project
	variants manifest.Variants
	needs    *closure // made when first asked for
}

// run is the state of one call to [Run].
type run struct {
	Input
	platform *platform.Facts
	members  []*member // of the project
	byName   map[string]*member
	paths    *index // of the project
	foreign  *index // of the sources
	creators map[account][]*member
	legacy   map[string][]entry // the legacy actions, by name
	blocked  map[string][]entry // see obstacles
	report
}

// Run returns the findings that are not waived, with those that are alike folded into one.
func Run(ctx context.Context, in Input) diag.List {
	facts, err := platform.Load(string(in.Project.Platform))
	if err != nil {
		return diag.From(err)
	}
	r := &run{Input: in, platform: facts, byName: map[string]*member{}, foreign: newIndex(0), creators: map[account][]*member{}}
	r.report = newReport(in.Project)
	r.blocked = map[string][]entry{}
	r.legacy = map[string][]entry{}
	actions := 0
	for _, p := range in.Packages {
		m := &member{Package: p, name: p.Recipe.FMRI.Name, variants: p.Manifest.Variants()}
		r.members = append(r.members, m)
		r.byName[m.name] = m
		r.addAccounts(m)
		actions += len(p.Manifest.Actions)
	}
	r.paths = newIndex(actions)
	r.readSources(ctx)
	for _, pass := range []func(*member){r.checkClaims, r.checkActions, r.checkExcludes, r.checkEmpty} { // the second needs all paths
		for _, m := range r.members {
			if err := ctx.Err(); err != nil {
				return diag.From(err)
			}
			pass(m)
		}
	}
	r.checkUntaken()
	if err := r.lint(ctx); err != nil {
		return diag.From(err)
	}
	return r.diagnostics()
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
		if r.byName[p.FMRI.Name] != nil { // the project's version replaces it
			continue
		}
		m := &member{Package: Package{Manifest: p.Manifest}, name: p.FMRI.Name, source: p.Source, variants: p.Manifest.Variants()}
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
		case manifest.Group:
			r.checkAccount(e)
		default:
		}
	}
}

// closure is the packages that are installed whenever one is.
type closure struct {
	members map[*member]bool
	opaque  bool // there are others, whose contents are not known
}

// needs follows dependencies through the project. Those of a source's packages are not known.
func (r *run) needs(m *member) *closure {
	if m.needs != nil {
		return m.needs
	}
	m.needs = &closure{members: map[*member]bool{m: true}}
	for queue := []*member{m}; len(queue) > 0; queue = queue[1:] {
		for _, name := range queue[0].Manifest.Required() {
			next := r.byName[name]
			if next == nil || next.source != "" {
				m.needs.opaque = m.needs.opaque || !r.platform.HasPackage(name)
			}
			if next != nil && !m.needs.members[next] {
				m.needs.members[next] = true
				queue = append(queue, next)
			}
		}
	}
	return m.needs
}

// accompanies reports whether other is sure to be installed wherever m is.
func (r *run) accompanies(m, other *member) bool {
	return m == other || other.source != "" && (r.platform.HasPackage(other.name) || r.Sources.Assumed(other.name)) ||
		r.needs(m).members[other]
}
