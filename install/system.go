package install

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/image/accounts"
	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// anyPackage stands for the owner of what the platform credits to no one package.
const anyPackage = "the-base-system"

// system is the machine that a scratch image stands in for, as far as some packages touch it.
type system struct {
	facts    *platform.Facts
	packages []*manifest.Manifest
	replaced map[string]bool   // the names of the packages that are being verified
	present  []string          // the packages that they depend on, and that count as installed
	required []string          // those of present that are sure to be installed with them
	unknown  []string          // those of required that are assumed, so that their content is not known
	files    map[string]string // the text of the account files that no package delivers, by path
	notes    []string
}

// readPackages returns the admitted actions of some packages. It does not judge them.
func (r release) readPackages(ctx context.Context, arch string, entries []repo.Entry) ([]*plan.Package, error) {
	packages := make([]*plan.Package, len(entries))
	return packages, parallel.Each(ctx, len(entries), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
		m, err := repo.ReadManifest(ctx, r.source, entries[i])
		if err == nil {
			packages[i], err = plan.NewPackage(entries[i].FMRI, m, solver.GlobalZone(arch).Admits)
		}
		return err
	})
}

// dependsOn returns the names that a package's dependencies bring in.
func dependsOn(pkg *plan.Package) []string {
	return (&manifest.Manifest{Actions: pkg.Actions}).Required()
}

// newSystem works out what the packages take for granted. The function present says which of the
// packages that they name count as installed, and assumed which of those nothing is known of.
func newSystem(facts *platform.Facts, present, assumed func(string) bool, packages []*plan.Package) *system {
	s := &system{facts: facts, replaced: map[string]bool{}}
	byType := map[manifest.Type][]*manifest.Action{}
	for _, pkg := range packages {
		s.replaced[pkg.FMRI.Name] = true
		for _, a := range pkg.Actions {
			byType[a.Type] = append(byType[a.Type], a)
		}
		s.required = append(s.required, dependsOn(pkg)...)
	}
	for _, a := range byType[manifest.Depend] {
		if d, _ := a.Dependency(); d.Type != manifest.Incorporate {
			for _, f := range append(d.FMRIs, d.Predicate) {
				s.present = append(s.present, f.Name)
			}
		}
	}
	s.present = distinct(s.present, func(name string) bool { return name != "" && present(name) })
	s.required = distinct(s.required, present)
	s.unknown = distinct(slices.Clone(s.required), func(name string) bool { return assumed(name) && !facts.IsEverywhere(name) })

	s.addPlatform(slices.Concat(byType[manifest.Dir], byType[manifest.File], byType[manifest.Link], byType[manifest.Hardlink]))
	s.trustLinkTargets(plan.NewState(packages, nil), byType[manifest.Hardlink])
	s.seedAccounts(byType)
	return s
}

// has reports whether one of the platform's packages is on the machine.
func (s *system) has(pkg string) bool {
	return !s.replaced[pkg] && (s.facts.IsEverywhere(pkg) || slices.Contains(s.required, pkg))
}

// addPlatform adds what the platform has at the paths of some actions, above them, and where their hard
// links lead. The rest of it cannot matter, and may be a whole distribution.
func (s *system) addPlatform(actions []*manifest.Action) {
	var entries []platform.Entry
	seen := map[string]bool{".": true}
	visit := func(name string) {
		for ; !seen[name] && name != "/"; name = path.Dir(name) {
			seen[name] = true
			entries = append(entries, s.facts.At(name)...)
		}
	}
	for _, a := range actions {
		seen[a.Key()] = true
		entries = append(entries, s.facts.Rivals(a)...)
	}
	for _, a := range actions {
		visit(path.Dir(a.Key()))
		if a.Type == manifest.Hardlink {
			visit(plan.HardlinkTarget(a))
		}
	}
	for _, name := range accounts.Paths() {
		visit(path.Dir(name))
	}
	for _, e := range entries {
		if s.has(e.Package) && !e.ByHabit {
			s.add(cmp.Or(e.Package, anyPackage), e.Action())
		}
	}
}

func distinct(names []string, keep func(string) bool) []string {
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return !keep(name) })
}

func (s *system) add(owner string, a *manifest.Action) {
	i := slices.IndexFunc(s.packages, func(m *manifest.Manifest) bool { return m.Get("pkg.fmri") == owner })
	if i < 0 {
		i = len(s.packages)
		s.packages = append(s.packages, &manifest.Manifest{Actions: []*manifest.Action{manifest.NewSet("pkg.fmri", owner)}})
	}
	s.packages[i].Actions = append(s.packages[i].Actions, a)
}

// noteAssumed notes that something which nobody is known to have is taken to come from an assumed package.
func (s *system) noteAssumed(what string) {
	s.notes = append(s.notes, fmt.Sprintf("%s is taken to come from %s", what, strings.Join(s.unknown, " or ")))
}

// trustLinkTargets gives an assumed package the targets of hard links that nobody is known to have.
func (s *system) trustLinkTargets(state *plan.State, links []*manifest.Action) {
	for _, a := range links {
		target := plan.HardlinkTarget(a)
		if len(s.facts.At(target)) == 0 && len(s.unknown) > 0 && !state.Claims(target) {
			s.noteAssumed(target)
			s.add(s.unknown[0], manifest.NewAction(manifest.File, "path", target))
		}
	}
}
