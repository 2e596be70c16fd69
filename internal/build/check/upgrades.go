package check

import (
	"fmt"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/ips/upgrade"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// Move is a clash of a new package with a published one, which no dependency prevents.
type Move struct {
	upgrade.Clash
	Package   *build.Package // the new one
	Successor manifest.FMRI  // the later version of the published one; zero if there is none
}

// Retirement is an obsolete or renamed package, with the live version that sorts above it.
type Retirement struct {
	Package *build.Package
	Newest  manifest.FMRI
}

// Upgrades returns the findings, not waived, that come from comparing packages with what is published.
func Upgrades(project *lang.Project, moves []Move, retirements []Retirement) diag.List {
	r := report{waivers: project.Waivers, byKey: map[foldKey]*fold{}}
	members := map[*build.Package]*member{}
	warn := func(id string, pkg *build.Package) finding {
		if members[pkg] == nil {
			members[pkg] = &member{Package: pkg}
		}
		return finding{id: id, severity: diag.Warning, at: pkg.Position, packages: []*member{members[pkg]}}
	}
	for _, m := range moves {
		for _, a := range m.Actions {
			f := warn(movedFile, m.Package).foldedBy(m.Old.FMRI.Name)
			f.path = upgrade.Key(a)
			r.add(f.saying(m.hint(), "%s is also in %s@%s, so pkg install %s fails where that is installed",
				f.path, m.Old.FMRI.Name, m.Old.FMRI.Version.Short(), m.New.Name))
		}
	}
	for _, retired := range retirements {
		newest := retired.Newest.Version.Short()
		hint := fmt.Sprintf("Give it a version above that, such as:\n  version = %q", newest+".1")
		r.add(warn(retiredTooLow, retired.Package).saying(hint, "%s@%s is %s, but nobody will get it, since the published %s sorts above it",
			retired.Newest.Name, retired.Package.FMRI.Version.Short(), catalog.State(retired.Package.Manifest), newest))
	}
	return r.diagnostics()
}

func (m Move) hint() string {
	name := m.Old.FMRI.Name
	if m.Successor.Name == "" {
		return fmt.Sprintf("If %s replaces %s, publish a renamed version of %s, and depend \"optional\" on that. If they are alternatives, add:\n"+
			"  depend \"exclude\" { fmri = %q }", m.New.Name, name, name, name)
	}
	return fmt.Sprintf("To make pkg update %s with it, add to %s:\n  %s", name, m.New.Name, m.DependLine(m.Successor))
}

// IsMoveWaived reports whether the waivers excuse every action of a clash.
func IsMoveWaived(c upgrade.Clash, waivers []lang.Waiver) bool {
	return !slices.ContainsFunc(c.Actions, func(a *manifest.Action) bool {
		f := finding{id: movedFile, path: upgrade.Key(a)}
		return !f.waivedBy(waivers)
	})
}
