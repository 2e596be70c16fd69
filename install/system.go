package install

import (
	"context"
	"fmt"
	"maps"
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

// firstTrustedID is where the ids of accounts that are taken on trust start.
const firstTrustedID = 50000

// system is the machine that a scratch image stands in for, as far as some packages touch it.
type system struct {
	facts    *platform.Facts
	packages []*manifest.Manifest
	present  []string // the packages that are depended on and count as installed
	unknown  []string // those of them that are assumed, and whose contents nobody knows
	files    map[string]string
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

func newSystem(facts *platform.Facts, present func(string) bool, packages []*plan.Package) *system {
	s := &system{facts: facts}
	replaced, byType := map[string]bool{}, map[manifest.Type][]*manifest.Action{}
	for _, pkg := range packages {
		replaced[pkg.FMRI.Name] = true
		for _, a := range pkg.Actions {
			byType[a.Type] = append(byType[a.Type], a)
			if a.Type == manifest.Depend && a.Get("type") != string(manifest.Incorporate) {
				d, _ := a.Dependency()
				for _, f := range append(d.FMRIs, d.Predicate) {
					s.present = append(s.present, f.Name)
				}
			}
		}
		s.unknown = append(s.unknown, dependsOn(pkg)...)
	}
	s.present = distinct(s.present, func(name string) bool { return name != "" && present(name) })
	s.unknown = distinct(s.unknown, func(name string) bool { return present(name) && !facts.HasPackage(name) })

	for _, m := range facts.Packages() {
		if f, _ := m.FMRI(); !replaced[f.Name] {
			s.packages = append(s.packages, m)
		}
	}
	for _, a := range byType[manifest.Dir] { // the platform knows some only by a pattern
		if dir, owner := facts.Lookup(a.Key()); dir != nil && dir.Type == manifest.Dir && !dir.Has("variant.arch") && !replaced[owner] {
			s.add(owner, dir)
		}
	}
	s.trustLinkTargets(plan.NewState(packages, nil), byType[manifest.Hardlink])
	s.seedAccounts(byType)
	return s
}

func distinct(names []string, keep func(string) bool) []string {
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return !keep(name) })
}

func (s *system) add(owner string, a *manifest.Action) {
	s.packages = append(s.packages, &manifest.Manifest{Actions: []*manifest.Action{manifest.NewSet("pkg.fmri", owner), a}})
}

// trusts reports whether something that nobody is known to have may exist all the same.
func (s *system) trusts(what string) bool {
	switch {
	case len(s.unknown) > 0:
		s.notes = append(s.notes, fmt.Sprintf("%s is taken to come from %s", what, strings.Join(s.unknown, " or ")))
	case len(s.facts.Users) > 0:
		return false
	}
	return true // without a platform nothing is known of the system
}

func (s *system) trustLinkTargets(state *plan.State, links []*manifest.Action) {
	for _, a := range links {
		target := plan.HardlinkTarget(a)
		if known, _ := s.facts.Lookup(target); known == nil && len(s.unknown) > 0 && !state.Claims(target) && s.trusts(target) {
			s.add(s.unknown[0], manifest.NewAction(manifest.File, "path", target))
		}
	}
}

// seedAccounts makes the account files that no package delivers.
func (s *system) seedAccounts(byType map[manifest.Type][]*manifest.Action) {
	users, groups := s.trustAccounts(byType)
	var passwd, shadow, group strings.Builder
	for _, u := range slices.Concat(s.facts.Users, users) {
		fmt.Fprintf(&passwd, "%s:x:%d:%d::/:\n", u.Name, u.UID, u.GID)
		fmt.Fprintf(&shadow, "%s:NP:6445::::::\n", u.Name)
	}
	for _, g := range slices.Concat(s.facts.Groups, groups) {
		fmt.Fprintf(&group, "%s::%d:\n", g.Name, g.GID)
	}
	s.files = map[string]string{accounts.Passwd: passwd.String(), accounts.Shadow: shadow.String(), accounts.Group: group.String(), accounts.FTPUsers: ""}
	for _, a := range byType[manifest.File] {
		delete(s.files, a.Key())
	}
}

// trustAccounts returns the accounts that actions name, that neither the platform nor a package
// has, and that are taken to exist all the same.
func (s *system) trustAccounts(byType map[manifest.Type][]*manifest.Action) (users []platform.User, groups []platform.Group) {
	owners, ownerGroups := map[string]bool{}, map[string]bool{}
	for _, a := range slices.Concat(byType[manifest.Dir], byType[manifest.File], byType[manifest.User]) {
		owners[a.Get("owner")], ownerGroups[a.Get("group")] = true, true
		for _, name := range a.Values("group-list") {
			ownerGroups[name] = true
		}
	}
	for i, name := range s.trusted(manifest.User, owners, byType[manifest.User], s.facts.HasUser) {
		users = append(users, platform.User{Name: name, UID: firstTrustedID + i, GID: firstTrustedID})
	}
	for i, name := range s.trusted(manifest.Group, ownerGroups, byType[manifest.Group], s.facts.HasGroup) {
		groups = append(groups, platform.Group{Name: name, GID: firstTrustedID + i})
	}
	return users, groups
}

// trusted is trustAccounts for one kind of account.
func (s *system) trusted(kind manifest.Type, named map[string]bool, delivered []*manifest.Action, inBase func(string) bool) []string {
	for _, a := range delivered {
		delete(named, a.Key())
		if inBase(a.Key()) {
			s.notes = append(s.notes, fmt.Sprintf("the base system has the %s %s too, and uninstalling takes it away", kind, a.Key()))
		}
	}
	return distinct(slices.Collect(maps.Keys(named)), func(name string) bool {
		return name != "" && !inBase(name) && s.trusts(fmt.Sprintf("the %s %s", kind, name))
	})
}
