// Package accounts applies user and group actions to the text of an image's account files.
//
// Lines that no action concerns are kept byte for byte, and a changed line keeps its place. It does no
// I/O.
package accounts

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"pkgbuild/manifest"
)

// The account files, relative to the image.
const (
	Passwd   = "etc/passwd"
	Shadow   = "etc/shadow"
	Group    = "etc/group"
	FTPUsers = "etc/ftpd/ftpusers"
)

// Paths lists the account files.
func Paths() []string { return []string{Passwd, Shadow, Group, FTPUsers} }

// The range of automatic ids.
const firstFreeID, lastFreeID = 100, 499

// Columns of passwd and group, and of shadow.
const (
	idColumn, gidColumn, membersColumn = 2, 3, 3
	passwordColumn, lastchgColumn      = 1, 2
)

var shadowAttributes = []string{"username", "password", "lastchg", "min", "max", "warn", "inactive", "expire", "flag"}

// Database is the account files of one image.
type Database struct {
	passwd, shadow, group, ftpusers *table
}

// Parse takes the files by path. One that is not in the map does not exist.
func Parse(files map[string]string) *Database {
	parse := func(path string) *table {
		text, exists := files[path]
		return parseTable(path, text, exists)
	}
	return &Database{parse(Passwd), parse(Shadow), parse(Group), parse(FTPUsers)}
}

// Changed returns the new text of each file that differs. It fails if one of them does not exist.
func (d *Database) Changed() (map[string]string, error) {
	files := map[string]string{}
	for _, t := range []*table{d.group, d.passwd, d.shadow, d.ftpusers} {
		if text := t.String(); t.touched && text != t.original {
			if !t.exists {
				return nil, fmt.Errorf("a user or group action must change %s, which the image does not have", t.path)
			}
			files[t.path] = text
		}
	}
	return files, nil
}

// UID returns a user's id. known is false if the image has no passwd file to ask.
func (d *Database) UID(name string) (id int, found, known bool) {
	id, found = d.passwd.id(name)
	return id, found, d.passwd.exists
}

// GID returns a group's id. known is false if the image has no group file to ask.
func (d *Database) GID(name string) (id int, found, known bool) {
	id, found = d.group.id(name)
	return id, found, d.group.exists
}

// Order sorts actions as they are to be installed: groups first, then by id, those without one last.
func Order(a, b *manifest.Action) int {
	id := func(a *manifest.Action) uint64 {
		n, err := strconv.ParseUint(cmp.Or(a.Get("uid"), a.Get("gid")), 10, 32)
		if err != nil {
			return 1 << 32
		}
		return n
	}
	return cmp.Or(a.Type.Rank()-b.Type.Rank(), cmp.Compare(id(a), id(b)), cmp.Compare(a.Key(), b.Key()))
}

// Install adds or rewrites the entry of a user or group. old is the action that a replaces, or nil.
func (d *Database) Install(a, old *manifest.Action, now time.Time) error {
	if a.Type == manifest.Group {
		return d.installGroup(a)
	}
	if old != nil && old.Get("group") != a.Get("group") && d.lacksPrimaryGroup(a.Key()) {
		return fmt.Errorf("pkg cannot move a user out of a group that is gone; keep the group %q for one more release", old.Get("group"))
	}
	passwd, err := d.passwdRow(a)
	if err != nil {
		return err
	}
	if err := d.passwd.put(passwd); err != nil {
		return err
	}
	if err := d.shadow.put(d.shadowRow(a, old, now)); err != nil {
		return err
	}
	d.leaveOthers(a.Key(), a.Values("group-list"))
	for _, group := range a.Values("group-list") {
		if err := d.join(group, a.Key()); err != nil {
			return err
		}
	}
	if deniesFTP(a) {
		return d.ftpusers.put([]string{a.Key()})
	}
	d.ftpusers.remove(a.Key())
	return nil
}

// installGroup adds or rewrites a group. If its id changes, so does that of the users whose primary
// group it is.
func (d *Database) installGroup(a *manifest.Action) error {
	gid, err := d.group.idFor(a, "gid")
	if err != nil {
		return err
	}
	row := d.group.get(a.Key())
	if was := column(row, idColumn); was != "" && was != gid {
		d.passwd.replace(gidColumn, was, gid)
	}
	return d.group.put([]string{a.Key(), column(row, passwordColumn), gid, column(row, membersColumn)})
}

func (d *Database) lacksPrimaryGroup(user string) bool {
	gid := column(d.passwd.get(user), gidColumn)
	return gid != "" && !slices.ContainsFunc(d.group.rows, func(row []string) bool { return column(row, idColumn) == gid })
}

func deniesFTP(a *manifest.Action) bool { return strings.EqualFold(a.Get("ftpuser"), "false") }

func valueOr(a *manifest.Action, name, otherwise string) string {
	if a.Has(name) {
		return a.Get(name)
	}
	return otherwise
}

func (d *Database) passwdRow(a *manifest.Action) ([]string, error) {
	uid, err := d.passwd.idFor(a, "uid")
	if err != nil {
		return nil, err
	}
	gid, ok := d.group.id(a.Get("group"))
	if !ok {
		return nil, fmt.Errorf("its group %q is not in %s", a.Get("group"), Group)
	}
	return []string{
		a.Key(), "x", uid, strconv.Itoa(gid), valueOr(a, "gcos-field", "& User"), valueOr(a, "home-dir", "/"), a.Get("login-shell"),
	}, nil
}

// leftToUser reports whether the action expects the password to be changed on the machine.
func leftToUser(a *manifest.Action) bool {
	password := valueOr(a, "password", "*LK*")
	return password == "UP" || password == ""
}

func shadowValue(a *manifest.Action, i int) string {
	if i == passwordColumn {
		return valueOr(a, "password", "*LK*")
	}
	return a.Get(shadowAttributes[i])
}

func (d *Database) shadowRow(a, old *manifest.Action, now time.Time) []string {
	current := d.shadow.get(a.Key())
	row := make([]string, len(shadowAttributes))
	for i := range row {
		row[i] = shadowValue(a, i)
		if have := column(current, i); current != nil && leftToUser(a) && have != shadowValue(cmp.Or(old, a), i) {
			row[i] = have
		}
	}
	if row[lastchgColumn] == "" {
		row[lastchgColumn] = strconv.FormatInt(now.Unix()/(24*60*60), 10)
	}
	return row
}

func members(row []string) []string {
	return strings.FieldsFunc(column(row, membersColumn), func(r rune) bool { return r == ',' })
}

func (d *Database) setMembers(row, names []string) {
	d.group.set([]string{row[0], column(row, passwordColumn), column(row, idColumn), strings.Join(names, ",")})
}

func (d *Database) join(group, user string) error {
	row := d.group.get(group)
	if row == nil {
		return fmt.Errorf("the group %q of its group-list is not in %s", group, Group)
	}
	if names := members(row); !slices.Contains(names, user) {
		d.setMembers(row, append(names, user))
	}
	return nil
}

// otherGroups returns the groups, beyond the listed ones, that have the user as a member.
func (d *Database) otherGroups(user string, listed []string) (groups []string) {
	for group, i := range d.group.index {
		if row := d.group.rows[i]; !isComment(group) && slices.Contains(members(row), user) && !slices.Contains(listed, group) {
			groups = append(groups, group)
		}
	}
	slices.Sort(groups)
	return groups
}

func (d *Database) leaveOthers(user string, listed []string) {
	for _, group := range d.otherGroups(user, listed) {
		row := d.group.get(group)
		d.setMembers(row, slices.DeleteFunc(members(row), func(name string) bool { return name == user }))
	}
}

// Remove deletes a group, or a user with their memberships.
func (d *Database) Remove(a *manifest.Action) {
	if a.Type == manifest.Group {
		d.group.remove(a.Key())
		return
	}
	d.passwd.remove(a.Key())
	d.shadow.remove(a.Key())
	d.ftpusers.remove(a.Key())
	d.leaveOthers(a.Key(), nil)
}
