package check

import (
	"fmt"
	"slices"
	"strconv"

	"pkgbuild/diag"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// account is a user or a group.
type account struct {
	kind manifest.Type
	name string
}

func (r *run) addAccounts(m *member) {
	for a := range m.Manifest.OfType(manifest.User, manifest.Group) {
		key := account{a.Type, a.Key()}
		r.creators[key] = append(r.creators[key], m)
	}
}

func (r *run) platformHas(a account) bool {
	return a.kind == manifest.User && r.Platform.HasUser(a.name) || a.kind == manifest.Group && r.Platform.HasGroup(a.name)
}

// checkOwner looks for the accounts that an attribute names.
func (r *run) checkOwner(e entry, kind manifest.Type, attribute string) {
	if r.Project.Platform == lang.NoPlatform { // then not even root is known
		return
	}
	for _, name := range e.action.Values(attribute) {
		wanted := account{kind, name}
		creators := r.creators[wanted]
		if r.platformHas(wanted) || slices.ContainsFunc(creators, func(m *member) bool { return r.accompanies(e.pkg, m) }) {
			continue
		}
		severity := diag.Error
		hint := fmt.Sprintf("Add a %s %q block, or depend on the package that has one.", kind, name)
		if creators != nil {
			hint = fmt.Sprintf(`%[1]s does. Add: depend "require" { fmri = %[1]q }`, creators[0].name)
		}
		if r.needsUnknown(e.pkg) || attribute == "group-list" {
			severity = diag.Warning // a package that cannot be seen from here may create it
		}
		r.add(e.about(unknownOwner, severity, attribute).alike(string(kind)+" "+name).saying(hint,
			"%s in %s needs the %s %q, which neither the platform, the package nor a dependency creates",
			e.action.Key(), e.pkg.name, kind, name))
	}
}

// checkAccount compares a user or group with the sources' and the platform's.
func (r *run) checkAccount(e entry) {
	own := account{e.action.Type, e.action.Key()}
	if r.Platform.HasPackage(e.pkg.name) {
		return
	}
	if i := slices.IndexFunc(r.creators[own], func(m *member) bool { return m.source != "" }); i >= 0 {
		other := r.creators[own][i]
		r.add(e.about(accountConflict, r.severityBeside(e, entry{pkg: other}), "").alike(own.name).
			saying("pkg will not install the two together. Depend on that package, or choose another name.",
				"%s of source %q also creates the %s %q", other.name, other.source, own.kind, own.name))
		return
	}
	if r.platformHas(own) {
		r.add(e.about(accountConflict, diag.Warning, "").alike(own.name).
			saying("Remove the block to use that account, or choose another name.", "%s already has the %s %q", r.Platform.Name, own.kind, own.name))
		return
	}
	attribute, holder := "gid", ""
	if own.kind == manifest.User {
		attribute = "uid"
	}
	id, err := strconv.Atoi(e.action.Get(attribute))
	for _, user := range r.Platform.Users {
		if own.kind == manifest.User && user.UID == id {
			holder = user.Name
		}
	}
	for _, group := range r.Platform.Groups {
		if own.kind == manifest.Group && group.GID == id {
			holder = group.Name
		}
	}
	if holder != "" && err == nil {
		r.add(e.about(accountConflict, diag.Warning, attribute).alike(own.name).
			saying("Choose another, or leave it out to have one assigned.", "%s %d is that of %q on %s", attribute, id, holder, r.Platform.Name))
	}
}
