package accounts

import (
	"fmt"
	"slices"
	"strconv"

	"pkgbuild/manifest"
)

// Check says how the files differ from what an action asks for.
func (d *Database) Check(a *manifest.Action) (faults []string) {
	compare := func(what, have, want string) {
		if have != want {
			faults = append(faults, fmt.Sprintf("%s is %q, not %q", what, have, want))
		}
	}
	if a.Type == manifest.Group {
		row := d.group.get(a.Key())
		if row == nil {
			return []string{"missing from " + Group}
		}
		compare("gid", column(row, idColumn), valueOr(a, "gid", column(row, idColumn)))
		return faults
	}
	passwd, shadow := d.passwd.get(a.Key()), d.shadow.get(a.Key())
	if passwd == nil || shadow == nil {
		return []string{"missing from " + Passwd + " or " + Shadow}
	}
	want, err := d.passwdRow(a)
	if err != nil {
		return []string{err.Error()}
	}
	for i, what := range []string{"uid", "gid", "gcos-field", "home-dir", "login-shell"} {
		compare(what, column(passwd, idColumn+i), want[idColumn+i])
	}
	if !leftToUser(a) {
		if column(shadow, passwordColumn) != shadowValue(a, passwordColumn) {
			faults = append(faults, "the password differs")
		}
		for i := lastchgColumn; i < len(shadowAttributes); i++ {
			if i != lastchgColumn || shadowValue(a, i) != "" { // without one, it is the day of the install
				compare(shadowAttributes[i], column(shadow, i), shadowValue(a, i))
			}
		}
	}
	for _, group := range a.Values("group-list") {
		if !slices.Contains(members(d.group.get(group)), a.Key()) {
			faults = append(faults, "not a member of "+group)
		}
	}
	for _, group := range d.otherGroups(a.Key(), a.Values("group-list")) {
		faults = append(faults, "also a member of "+group)
	}
	compare("ftpuser", strconv.FormatBool(d.ftpusers.get(a.Key()) == nil), strconv.FormatBool(!deniesFTP(a)))
	return faults
}
