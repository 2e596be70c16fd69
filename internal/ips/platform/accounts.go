package platform

import (
	"cmp"
	"slices"

	"pkgbuild/manifest"
)

// unknownID stands for the id of an account that the system chooses, or that nothing records.
const unknownID = -1

// Account is a user or a group.
type Account struct {
	Type    manifest.Type `json:"type"`
	Name    string        `json:"name"`
	ID      int           `json:"id"`                // negative if the system chooses one
	Group   string        `json:"group,omitempty"`   // the primary group of a user; "" if it is not known
	GID     int           `json:"-"`                 // the id of that group; negative if it is not known
	Package string        `json:"package,omitempty"` // that creates it; "" if every system has it
	Origin  Origin        `json:"-"`
}

// Accounts returns the users and groups, each once. One that every system has is credited to no package.
func (f *Facts) Accounts() []Account { return f.accounts }

func (f *Facts) mergeAccounts() []Account {
	var accounts []Account
	for depth, l := range f.layers {
		for _, a := range l.accounts {
			if f.IsEverywhere(a.Package) {
				a.Package = ""
			} else if !f.HasPackage(a.Package) || f.isReplaced(depth, a.Package) {
				continue
			}
			accounts = append(accounts, a)
		}
	}
	slices.SortStableFunc(accounts, compareAccounts)
	accounts = slices.CompactFunc(accounts, func(a, b Account) bool { return a.Type == b.Type && a.Name == b.Name })
	for i := range accounts {
		if accounts[i].Type == manifest.User {
			accounts[i].completeGroup(accounts)
		}
	}
	return accounts
}

// completeGroup gives a user both the name and the id of its primary group. The built-in facts record only
// the id, and a snapshot only the name.
func (a *Account) completeGroup(all []Account) {
	for _, group := range all {
		if group.Type == manifest.Group && (group.Name == a.Group || a.GID >= 0 && group.ID == a.GID) {
			a.Group = group.Name
			a.GID = group.ID
			return
		}
	}
}

// compareAccounts orders by type and name. Of several with one name, one that every system has comes first.
func compareAccounts(a, b Account) int {
	return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Package, b.Package))
}

// Account returns the user or group of that name.
func (f *Facts) Account(kind manifest.Type, name string) (Account, bool) {
	i := slices.IndexFunc(f.accounts, func(a Account) bool { return a.Name == name && a.Type == kind })
	if i < 0 {
		return Account{}, false
	}
	return f.accounts[i], true
}

// SystemWithAccount names one of [Facts.Systems] on which an account always exists.
func (f *Facts) SystemWithAccount(kind manifest.Type, name string) (string, bool) {
	for _, system := range f.Systems() {
		if a, ok := system.Account(kind, name); ok && a.Package == "" {
			return system.Name, true
		}
	}
	return "", false
}
