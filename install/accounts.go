package install

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"pkgbuild/internal/image/accounts"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/manifest"
)

// firstSpareID is where the ids start that are made up for accounts whose own are not known.
const firstSpareID = 50000

// seedAccounts makes the account files that no package delivers.
func (s *system) seedAccounts(byType map[manifest.Type][]*manifest.Action) {
	known := slices.DeleteFunc(slices.Clone(s.facts.Accounts()), func(a platform.Account) bool { return !s.has(a.Package) })
	var passwd, shadow, group strings.Builder
	for i, a := range slices.Concat(known, s.trustAccounts(known, byType)) {
		if a.ID < 0 {
			a.ID = firstSpareID + i
		}
		if a.GID < 0 {
			a.GID = firstSpareID
		}
		if a.Type == manifest.User {
			fmt.Fprintf(&passwd, "%s:x:%d:%d::/:\n", a.Name, a.ID, a.GID)
			fmt.Fprintf(&shadow, "%s:NP:6445::::::\n", a.Name)
		} else {
			fmt.Fprintf(&group, "%s::%d:\n", a.Name, a.ID)
		}
	}
	s.files = map[string]string{accounts.Passwd: passwd.String(), accounts.Shadow: shadow.String(), accounts.Group: group.String(), accounts.FTPUsers: ""}
	for _, a := range byType[manifest.File] {
		delete(s.files, a.Key())
	}
}

// trustAccounts returns the accounts that actions name, that neither the platform nor a package
// has, and that are taken to exist all the same.
func (s *system) trustAccounts(known []platform.Account, byType map[manifest.Type][]*manifest.Action) []platform.Account {
	named := map[manifest.Type]map[string]bool{manifest.User: {}, manifest.Group: {}}
	for _, a := range slices.Concat(byType[manifest.Dir], byType[manifest.File], byType[manifest.User]) {
		for _, name := range a.Values("owner") {
			named[manifest.User][name] = true
		}
		for _, name := range slices.Concat(a.Values("group"), a.Values("group-list")) {
			named[manifest.Group][name] = true
		}
	}
	var trusted []platform.Account
	for _, kind := range []manifest.Type{manifest.User, manifest.Group} {
		isKnown := func(name string) bool {
			return slices.ContainsFunc(known, func(a platform.Account) bool { return a.Type == kind && a.Name == name })
		}
		for _, a := range byType[kind] {
			delete(named[kind], a.Key())
			if isKnown(a.Key()) {
				s.notes = append(s.notes, fmt.Sprintf("the base system has the %s %s too, and uninstalling takes it away", kind, a.Key()))
			}
		}
		for _, name := range slices.Sorted(maps.Keys(named[kind])) {
			if !isKnown(name) && s.trustsAccount(kind, name) {
				trusted = append(trusted, platform.Account{Type: kind, Name: name, ID: -1, GID: -1})
			}
		}
	}
	return trusted
}

// trustsAccount reports whether an account that nobody is known to create may exist all the same, and notes why.
func (s *system) trustsAccount(kind manifest.Type, name string) bool {
	what := fmt.Sprintf("the %s %s", kind, name)
	if system, ok := s.facts.SystemWithAccount(kind, name); ok {
		s.notes = append(s.notes, fmt.Sprintf("%s is only on some systems, such as %s", what, system))
		return true
	}
	if len(s.unknown) > 0 {
		s.noteAssumed(what)
		return true
	}
	return !s.facts.KnowsSystem() // Without a platform, any account may exist.
}
