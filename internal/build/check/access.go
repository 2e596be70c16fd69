package check

import (
	"fmt"
	"slices"

	"pkgbuild/internal/format/smf"
	"pkgbuild/internal/ips/conflict"
	"pkgbuild/manifest"
)

// identity is the account as which a method runs.
type identity struct {
	user   string
	groups []string
	home   string // "" if it is not known
}

// identityOf returns nil for a method that no mode can stop, or whose account is not known.
func (r *run) identityOf(b *serviceBundle, method smf.Method) *identity {
	credential := method.Credential
	if credential == nil || credential.Get("user") == "root" {
		return nil
	}
	as := &identity{user: credential.Get("user")}
	as.groups = slices.Concat(splitList(credential.Get("group")), splitList(credential.Get("supp_groups")))
	if isNumberOrDefault(as.user) || smf.Grants(credential.Get("privileges"), "file_dac_search") {
		return nil
	}
	for _, creator := range r.creators[account{manifest.User, as.user}] {
		for a := range creator.Manifest.OfType(manifest.User) {
			if a.Key() == as.user && r.accompanies(b.pkg, creator) {
				as.groups = slices.Concat(as.groups, a.Values("group"), a.Values("group-list"))
				as.home = a.Get("home-dir")
				return as
			}
		}
	}
	known, found := r.Platform.Account(manifest.User, as.user)
	if !found {
		return nil
	}
	as.groups = append(as.groups, known.Group)
	return as
}

// may reports whether the mode of an action gives the account all of some permission bits, such as 4 to read.
func (as *identity) may(a *manifest.Action, bits uint32) bool {
	mode := conflict.Mode(a)
	switch {
	case a.Get("owner") == as.user:
		mode >>= 6
	case slices.Contains(as.groups, a.Get("group")):
		mode >>= 3
	}
	return mode&bits == bits
}

// checkAccess finds a mode of the project's that keeps an account from a program or a directory.
func (r *run) checkAccess(b *serviceBundle, instance smf.Instance, line int, as *identity, name, verb string) {
	if as == nil {
		return
	}
	const read, execute = 4, 1
	for at := name; at != ""; at = parent(at) {
		i := slices.IndexFunc(r.paths.at[at], b.overlaps)
		if i < 0 {
			continue
		}
		e := r.paths.at[at][i]
		bits := uint32(execute)
		if facts := e.pkg.Facts(e.action); facts != nil && facts.Script != nil {
			bits |= read
		}
		if e.action.Has("mode") && !as.may(e.action, bits) {
			r.add(b.at(serviceAccess, r.serviceSeverity(), line).foldedBy(at).saying(
				fmt.Sprintf("Give %s to that account or its group, or open it to all. %s", at, setHint(e.action, "mode", "0755")),
				"%s runs as %s, who cannot %s %s, since %s is %s", instance.FMRI, as.user, verb, name, at, ownership(e.action)))
			return
		}
	}
}

// checkOwnDirectories finds a directory that is given to a service's account, and that the account cannot reach.
func (r *run) checkOwnDirectories(b *serviceBundle, instance smf.Instance, as *identity) {
	if as == nil {
		return
	}
	for a := range b.pkg.Manifest.OfType(manifest.Dir) {
		if a.Get("owner") == as.user {
			r.checkAccess(b, instance, instance.Line, as, a.Key(), "enter")
		}
	}
}
