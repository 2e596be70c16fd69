package check

import (
	"fmt"
	"slices"
	"strconv"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// account is a user or a group.
type account struct {
	kind manifest.Type
	name string
}

func (a account) String() string { return fmt.Sprintf("the %s %q", a.kind, a.name) }

func (r *run) addAccounts(m *member) {
	for a := range m.Manifest.OfType(manifest.User, manifest.Group) {
		key := account{a.Type, a.Key()}
		r.creators[key] = append(r.creators[key], m)
	}
}

// absence says why an account may not exist where a package is installed.
type absence struct {
	severity diag.Severity
	hint     string
}

// findAbsence returns nil if the account is sure to exist wherever m is installed.
func (r *run) findAbsence(m *member, wanted account) *absence {
	known, onPlatform := r.Platform.Account(wanted.kind, wanted.name)
	creators := r.creators[wanted]
	switch {
	case !r.Platform.KnowsSystem(),
		onPlatform && r.hasPlatformPackage(m, known.Package),
		slices.ContainsFunc(creators, func(creator *member) bool { return r.accompanies(m, creator) }):
		return nil
	}
	a := &absence{severity: diag.Error, hint: "Depend on the package that creates it, or add:\n  " + accountLine(wanted)}
	if r.needsUnknownAccounts(m) {
		a.severity = diag.Warning // a package that cannot be seen from here may create it
	}
	switch {
	case creators != nil:
		a.hint = creators[0].name + " does. Add:\n  " + requireLine(creators[0].name)
	case onPlatform:
		a.hint = known.Package + " does. Add:\n  " + requireLine(known.Package)
	default:
		if system, ok := r.Platform.SystemWithAccount(wanted.kind, wanted.name); ok {
			a.severity = diag.Warning
			a.hint = fmt.Sprintf("Only some systems have it. Name one in the project block:\n  platform = %q", system)
		}
	}
	return a
}

func accountLine(a account) string {
	if a.kind == manifest.User {
		return fmt.Sprintf(`user %q { group = "nogroup" }`, a.name)
	}
	return fmt.Sprintf("group %q {}", a.name)
}

// checkOwner looks for the accounts that an attribute names.
func (r *run) checkOwner(e entry, kind manifest.Type, attribute string) {
	for _, name := range e.action.Values(attribute) {
		wanted := account{kind, name}
		absent := r.findAbsence(e.pkg, wanted)
		if absent == nil {
			continue
		}
		if attribute == "group-list" {
			absent.severity = diag.Warning
		}
		r.add(e.about(unknownOwner, absent.severity, attribute).foldedBy(wanted.String()).saying(absent.hint,
			"%s in %s needs %s, which neither the platform, the package nor a dependency creates", e.action.Key(), e.pkg.name, wanted))
	}
}

// checkAccount compares a user or group with the sources' and the platform's.
func (r *run) checkAccount(e entry) {
	own := account{e.action.Type, e.action.Key()}
	if r.Platform.HasPackage(e.pkg.name) {
		return
	}
	const dependInstead = "pkg will not install the two together. Depend on that package, or choose another name."
	f := e.about(accountConflict, diag.Warning, "").foldedBy(own.name)
	if i := slices.IndexFunc(r.creators[own], func(m *member) bool { return m.source != "" }); i >= 0 {
		other := r.creators[own][i]
		f.severity = r.severityBeside(e.pkg, other)
		r.add(f.saying(dependInstead, "%s of source %q also creates %s", other.name, other.source, own))
		return
	}
	switch known, ok := r.Platform.Account(own.kind, own.name); {
	case !ok:
		r.checkAccountID(e)
	case known.Package == "":
		r.add(f.saying("Remove the block to use that account, or choose another name.", "%s already has %s", r.Platform.Name, own))
	default:
		if r.hasPlatformPackage(e.pkg, known.Package) {
			f.severity = diag.Error
		}
		r.add(f.saying(dependInstead, "%s of %s also creates %s", known.Package, r.Platform.Name, own))
	}
}

func (r *run) checkAccountID(e entry) {
	attribute := "gid"
	if e.action.Type == manifest.User {
		attribute = "uid"
	}
	id, err := strconv.Atoi(e.action.Get(attribute))
	if err != nil {
		return
	}
	for _, holder := range r.Platform.Accounts() {
		if holder.Type == e.action.Type && holder.ID == id && r.hasPlatformPackage(e.pkg, holder.Package) {
			r.add(e.about(accountConflict, diag.Warning, attribute).foldedBy(e.action.Key()).saying(
				"Choose another, or leave it out to have one assigned.", "%s %d is that of %q on %s", attribute, id, holder.Name, r.Platform.Name))
			return
		}
	}
}
