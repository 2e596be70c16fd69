package autodepend

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/outline"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// job is one package on its way through Resolve.
type job struct {
	*build.Package
	settings lang.AutoDepend

	needs          []depend.Need
	services       []*manifest.Action // the set action that lists them, if one is to be added
	inferred       []*manifest.Action
	provided       []*manifest.Action // the dependencies that provided_by gives
	reasons        []build.Reason
	usedProvisions []string
	problems       diag.List
}

// newJob works out what the package needs.
func newJob(p *build.Package, target *platform.Facts) (*job, error) {
	j := &job{Package: p, settings: p.Recipe.AutoDepend}
	if p.Depth == build.Skim || !j.settings.Enabled {
		return j, nil
	}
	opts := depend.Options{Dialect: depend.Recipe, Tokens: j.settings.Tokens, Facts: func(a *manifest.Action) *depend.Facts {
		facts := p.Facts(a)
		if facts != nil && isForeign(facts.ELF) && (target.KnowsSystem() || j.bypasses(a.Key())) {
			return nil // no package of the target could meet its needs, and the checks name it
		}
		return facts
	}}
	if len(j.settings.Runpath) > 0 {
		opts.Runpath = strings.Split(strings.Join(j.settings.Runpath, ":"), ":")
		if !slices.Contains(opts.Runpath, depend.UsualRunpath) {
			opts.Runpath = append(opts.Runpath, depend.UsualRunpath)
		}
	}
	generated, err := depend.Generate(p.Manifest, opts)
	if err != nil {
		return nil, err
	}
	j.addProblems(generated.Problems)
	for _, need := range append(generated.Needs, methodNeeds(p)...) {
		if j.settle(&need) {
			continue
		}
		need.Optional = need.Optional || target.KnowsSystem() && pythonPackage(&need) != ""
		j.needs = append(j.needs, need)
	}
	if services := generated.Services; len(services) > 0 && p.Manifest.Find(depend.ServicesAttribute) == nil {
		set := manifest.NewSet(depend.ServicesAttribute, services...)
		set.Origin = manifest.Origin{Position: j.settings.Position, What: "auto_depend"}
		j.services = append(j.services, set)
	}
	return j, nil
}

func isForeign(object *depend.ELF) bool {
	return object != nil && (object.System != "" || object.Arch == "")
}

// addProblems keeps those of the files that bypass does not name.
func (j *job) addProblems(problems []depend.Problem) {
	for _, p := range problems {
		if p.Action.Type == manifest.File {
			if j.bypasses(p.Action.Key()) {
				continue
			}
			p.Hint = strings.TrimSpace(p.Hint + "\nIf the file is meant to be so:\n  " + BypassLine(p.Action.Key()))
		}
		p.Position = j.position(p.Action)
		j.problems = append(j.problems, p.Diagnostic)
	}
}

func (j *job) position(a *manifest.Action) diag.Position {
	return cmp.Or(a.Origin.Position, j.settings.Position)
}

// provider returns the package as the resolver sees it, with its services.
func (j *job) provider() *depend.Package {
	actions := slices.Clip(j.Manifest.Actions)
	for a := range j.Manifest.OfType(manifest.File) {
		if set := outline.Services(a, j.Facts(a)); set != nil {
			actions = append(actions, set)
		}
	}
	return &depend.Package{FMRI: j.FMRI, Manifest: &manifest.Manifest{Actions: actions}, Facts: j.Facts}
}

// Bypasses reports whether a glob of bypass matches a path.
func Bypasses(settings lang.AutoDepend, name string) bool {
	return slices.ContainsFunc(settings.Bypass, func(glob string) bool { return matchesNeed(glob, name) })
}

func (j *job) bypasses(name string) bool { return Bypasses(j.settings, name) }

// matchesNeed matches a path against a glob, or its base name if the glob has no slash.
func matchesNeed(glob, name string) bool {
	name = strings.TrimPrefix(name, "/")
	if !strings.Contains(glob, "/") {
		name = path.Base(name)
	}
	return doublestar.MatchUnvalidated(strings.TrimPrefix(glob, "/"), name)
}

// settle applies the recipe's provided_by and bypass to a need, and reports whether that leaves nothing to resolve.
func (j *job) settle(need *depend.Need) bool {
	if j.applyProvision(need) {
		return true
	}
	return j.waive(need)
}

// waive reports whether bypass does away with a need. A glob that matches only some of the places
// where it is sought leaves the others, and makes it optional: bypassing opt/vendor/** must not
// lose the C library of a program that also looks there.
func (j *job) waive(need *depend.Need) bool {
	if len(j.settings.Bypass) == 0 {
		return false
	}
	if j.bypasses(need.Name) {
		return true
	}
	// Naming a script waives its interpreter and its modules. Those that are found still give a dependency.
	if (need.Kind == depend.KindScript || need.Kind == depend.KindPython) && j.bypasses(need.Reason) {
		need.Optional = true
	}
	candidates := need.Candidates()
	rest := slices.DeleteFunc(slices.Clone(candidates), func(name string) bool { return j.bypasses(path.Clean(name)) })
	if len(rest) == len(candidates) {
		return false
	}
	need.Paths = rest
	need.Optional = true
	return len(rest) == 0
}

// pythonPackage returns the usual package of an interpreter such as /usr/bin/python3.11, or "".
// Each system has some version of Python, but no version is on all.
func pythonPackage(need *depend.Need) string {
	if need.Kind != depend.KindScript || need.Dirs[0] != "usr/bin" {
		return ""
	}
	if ok, _ := path.Match("python[23].[0-9]*", need.Files[0]); !ok {
		return ""
	}
	return "runtime/python-" + strings.ReplaceAll(strings.TrimPrefix(need.Files[0], "python"), ".", "")
}

// Needs returns what the files of a package need under its recipe's settings, and what is wrong
// with them, without resolving anything.
func Needs(p *build.Package, target *platform.Facts) ([]depend.Need, diag.List) {
	j, err := newJob(p, target)
	if err != nil {
		return nil, diag.From(err)
	}
	return j.needs, j.problems
}
