package service

import (
	"slices"

	"pkgbuild/internal/base/closure"
	"pkgbuild/internal/build"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// Surroundings are where an account may come from, other than a package of the project.
type Surroundings struct {
	Platform *platform.Facts
	Assumed  func(pkg string) bool
	// Sources returns the manifests of the sources' packages, by name. It is called only if one may matter.
	Sources func() (map[string]*manifest.Manifest, error)
}

type account struct {
	kind manifest.Type
	name string
}

// settler decides who creates each account that a service block has offered.
type settler struct {
	Surroundings
	packages []*build.Package
	byName   map[string]*build.Package
}

// SettleAccounts returns the packages without the users and groups that their service blocks offer and that
// come from elsewhere. The packages must have all their dependencies.
func SettleAccounts(packages []*build.Package, around Surroundings) ([]*build.Package, error) {
	s := settler{Surroundings: around, packages: packages, byName: map[string]*build.Package{}}
	for _, pkg := range packages {
		s.byName[pkg.FMRI.Name] = pkg
	}
	settled := slices.Clone(packages)
	for i, pkg := range packages {
		if !slices.ContainsFunc(pkg.Manifest.Actions, isOffered) {
			continue
		}
		var err error
		settled[i], err = s.settle(pkg)
		if err != nil {
			return packages, err
		}
	}
	return settled, nil
}

// Rivals returns the names of the packages whose service blocks offer the same account as another's. Which of them
// creates it turns on their dependencies, so a build of some of them must work out those of all.
func Rivals(project *lang.Project) map[string]bool {
	rivals := map[string]bool{}
	first := map[account]string{}
	for _, pkg := range project.Packages {
		for _, s := range pkg.Services {
			for _, block := range s.Blocks {
				if !isOffered(block.Action) {
					continue
				}
				offered := account{block.Action.Type, block.Action.Key()}
				switch other := first[offered]; {
				case other == "":
					first[offered] = pkg.FMRI.Name
				case other != pkg.FMRI.Name:
					rivals[other] = true
					rivals[pkg.FMRI.Name] = true
				}
			}
		}
	}
	return rivals
}

// isOffered reports whether an action is an account that a service block creates only if nothing else does.
func isOffered(a *manifest.Action) bool {
	return (a.Type == manifest.User || a.Type == manifest.Group) && a.Origin.What == build.ServiceBlock
}

func (s *settler) settle(original *build.Package) (*build.Package, error) {
	pkg := original.Clone()
	unwanted := map[*manifest.Action]bool{}
	seen := map[account]*manifest.Action{}
	for a := range pkg.Manifest.OfType(manifest.User, manifest.Group) {
		if !isOffered(a) {
			continue
		}
		wanted := account{a.Type, a.Key()}
		existing, err := s.findElsewhere(original, wanted)
		if err != nil {
			return nil, err
		}
		if existing == nil && seen[wanted] == nil {
			seen[wanted] = a
			continue
		}
		unwanted[a] = true
		if existing == nil {
			existing = seen[wanted]
		}
		if a.Type == manifest.User {
			takeGroupOf(existing, a, pkg.Manifest, unwanted)
		}
	}
	pkg.Manifest.Actions = slices.DeleteFunc(pkg.Manifest.Actions, func(a *manifest.Action) bool { return unwanted[a] })
	return pkg, nil
}

// takeGroupOf gives a service's directories to the primary group of a user that exists, in place of the
// group that was named after the user.
func takeGroupOf(existing, offered *manifest.Action, m *manifest.Manifest, unwanted map[*manifest.Action]bool) {
	name := offered.Key()
	primary := existing.Get("group")
	// A group that the block names has an origin of its own, so only one that was implied by the user is found.
	implied := slices.IndexFunc(m.Actions, func(a *manifest.Action) bool { return a.Type == manifest.Group && a.Origin == offered.Origin })
	if implied < 0 || primary == name || primary == "" {
		return
	}
	unwanted[m.Actions[implied]] = true
	for a := range m.OfType(manifest.Dir) {
		attr, _ := a.Lookup("group")
		if a.Get("owner") == name && a.Get("group") == name && attr.By != nil && attr.By.What == build.ServiceBlock {
			a.Put(manifest.Attribute{Name: "group", Values: []string{primary}, By: attr.By})
		}
	}
}

// findElsewhere returns the action by which an account comes to be without the package's service blocks, or nil.
func (s *settler) findElsewhere(pkg *build.Package, wanted account) (*manifest.Action, error) {
	required := s.required(pkg)
	if known, ok := s.Platform.Account(wanted.kind, wanted.name); ok {
		if s.Platform.IsEverywhere(known.Package) || required.Has(known.Package) || s.Assumed(known.Package) {
			return manifest.NewAction(known.Type, "group", known.Group), nil
		}
	}
	if a := s.findInProject(pkg, wanted); a != nil {
		return a, nil
	}
	outside := slices.DeleteFunc(required.All(), func(name string) bool { return s.byName[name] != nil || s.Platform.IsEverywhere(name) })
	if len(outside) == 0 {
		return nil, nil
	}
	manifests, err := s.Sources()
	if err != nil {
		return nil, err
	}
	for _, name := range outside {
		if a := declaredIn(manifests[name], wanted); a != nil {
			return a, nil
		}
	}
	return nil, nil
}

// findInProject returns the action by which the project creates an account, unless that is left to the service
// blocks of the given package. The creator need not be a dependency of that package: two creators could not be
// installed together, and the checks report a dependency that is missing.
func (s *settler) findInProject(pkg *build.Package, wanted account) *manifest.Action {
	var offering []*build.Package
	for _, other := range s.packages {
		if a := declaredIn(other.Manifest, wanted); a != nil {
			return a
		}
		if offeredIn(other.Manifest, wanted) != nil {
			offering = append(offering, other)
		}
	}
	// Of several that offer it, the first that requires none of the others creates it.
	first := slices.IndexFunc(offering, func(candidate *build.Package) bool {
		required := s.required(candidate)
		return !slices.ContainsFunc(offering, func(other *build.Package) bool { return other != candidate && required.Has(other.FMRI.Name) })
	})
	if creator := offering[max(first, 0)]; creator != pkg {
		return offeredIn(creator.Manifest, wanted)
	}
	return nil
}

// declaredIn returns the action by which a manifest, which may be nil, creates an account in any case.
func declaredIn(m *manifest.Manifest, wanted account) *manifest.Action {
	return findAccount(m, wanted, func(a *manifest.Action) bool { return !isOffered(a) })
}

// offeredIn returns the action by which a service block offers to create an account.
func offeredIn(m *manifest.Manifest, wanted account) *manifest.Action {
	return findAccount(m, wanted, isOffered)
}

func findAccount(m *manifest.Manifest, wanted account, keep func(*manifest.Action) bool) *manifest.Action {
	if m == nil {
		return nil
	}
	for a := range m.OfType(wanted.kind) {
		if a.Key() == wanted.name && keep(a) {
			return a
		}
	}
	return nil
}

func (s *settler) required(pkg *build.Package) *closure.Set[string] {
	return closure.New(func(name string) []string {
		if next := s.byName[name]; next != nil {
			return next.Manifest.Required()
		}
		return nil
	}, pkg.FMRI.Name)
}
