package plan

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strings"

	"pkgbuild/internal/image/journal"
	"pkgbuild/manifest"
)

const legacyDir = "var/sadm/pkg"

func licenseDir(stateDir string, pkg *Package) string {
	return path.Join(stateDir, "license", manifest.Escape(pkg.FMRI.Name))
}

// LicensePath returns where an image keeps the text of a license action.
func LicensePath(stateDir string, pkg *Package, a *manifest.Action) string {
	return licenseDir(stateDir, pkg) + "/license." + manifest.Escape(a.Key())
}

func licensesOf(pkg *Package) map[string]claim {
	licenses := map[string]claim{}
	if pkg != nil && !pkg.Base {
		for _, a := range pkg.Actions {
			if a.Type == manifest.License {
				licenses[a.Key()] = claim{a, pkg}
			}
		}
	}
	return licenses
}

func isTrue(a *manifest.Action, attribute string) bool {
	return a != nil && strings.EqualFold(a.Get(attribute), "true")
}

func (p *planner) updateLicenses() {
	for _, pkg := range p.Old.Packages {
		staying := licensesOf(p.New.byName[pkg.FMRI.Name])
		for name, old := range licensesOf(pkg) {
			if len(staying) == 0 {
				p.Tree.Remove(licenseDir(p.StateDir, pkg))
			} else if staying[name].Action == nil {
				p.Tree.Remove(LicensePath(p.StateDir, pkg, old.Action))
			}
		}
	}
	for _, pkg := range p.New.Packages {
		before := licensesOf(p.Old.byName[pkg.FMRI.Name])
		for _, a := range pkg.Actions {
			if a.Type == manifest.License && !pkg.Base && p.pending(before[a.Key()], claim{a, pkg}) {
				p.installLicense(before[a.Key()], claim{a, pkg})
			}
		}
	}
}

func (p *planner) installLicense(old, c claim) {
	newText := old.Action == nil || old.Payload != c.Payload
	if newText || p.Repairs[c.Action] != 0 {
		size, _ := sizeOf(c.Action)
		p.Tree.MkdirAll(licenseDir(p.StateDir, c.pkg))
		p.Tree.Write(LicensePath(p.StateDir, c.pkg, c.Action), journal.WithMode(0o444), size, p.Content(c.pkg, c.Action))
	}
	demands := func(attribute string) bool {
		return isTrue(c.Action, attribute) && (newText || !isTrue(old.Action, attribute))
	}
	if demands("must-accept") || demands("must-display") {
		p.plan.Licenses = append(p.plan.Licenses, License{c.pkg, c.Action, demands("must-accept")})
	}
}

func pkginfoPath(a *manifest.Action) string { return legacyDir + "/" + a.Key() + "/pkginfo" }

func (p *planner) updateLegacy() {
	var claims []claim
	for _, ch := range p.changes(manifest.Legacy) {
		claims = append(claims, ch.after)
	}
	for _, name := range slices.Sorted(maps.Keys(p.New.named[manifest.Legacy])) {
		for _, sharer := range p.New.named[manifest.Legacy][name] {
			if p.Old.named[manifest.Legacy][name] != nil && p.arrives(sharer) { // the last to arrive writes it
				claims = append(claims, sharer)
			}
		}
	}
	for _, c := range claims {
		if c.Action != nil && p.makeParents(pkginfoPath(c.Action), c) {
			p.clear(pkginfoPath(c.Action))
			p.Tree.WriteBytes(pkginfoPath(c.Action), p.pkginfo(c))
		}
	}
}

// removeLegacy runs before the directories go, or the pkginfo files would be salvaged with them.
func (p *planner) removeLegacy() {
	for _, ch := range p.changes(manifest.Legacy) {
		if ch.after.Action == nil {
			p.clear(pkginfoPath(ch.before.Action))
		}
	}
}

func (p *planner) pkginfo(c claim) (text []byte) {
	for _, field := range [][2]string{
		{"arch", p.Arch}, {"basedir", "/"}, {"category", "system"}, {"desc"}, {"hotline"},
		{"name", cmp.Or(c.pkg.Manifest.Get("pkg.summary"), "none provided")}, {"pkg"}, {"pkginst", c.Key()},
		{"pstamp"}, {"sunw_prodvers"}, {"vendor"}, {"version", c.pkg.FMRI.Version.String()},
		{"instdate", p.Now.Format("Jan 02 2006 15:04")},
	} {
		if value := cmp.Or(c.Get(field[0]), field[1]); value != "" {
			text = append(text, strings.ToUpper(field[0])+"="+value+"\n"...)
		}
	}
	return text
}
