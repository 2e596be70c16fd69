package nfpm

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/tool/systemd"
	"pkgbuild/manifest"
)

// unitFile is a systemd service among the contents.
type unitFile struct {
	setting    setting
	name, file string
}

// service is a unit that has been converted.
type service struct {
	*systemd.Service
	enabled bool
}

// account returns the name of the user, or of the group, that the service block creates.
func (s service) account(kind manifest.Type) string {
	if kind == manifest.Group {
		return cmp.Or(s.Group, s.User)
	}
	return s.User
}

func (c *converter) convertUnits() (services []service) {
	var names []string
	for _, u := range c.units {
		if exists(u.file) {
			names = append(names, u.name)
		}
	}
	for _, u := range c.units {
		if slices.ContainsFunc(services, func(s service) bool { return s.FMRI == systemd.FMRI(u.name) }) {
			c.note(u.setting, "The recipe has the first.", "a second unit for %s is left out", systemd.FMRI(u.name))
			continue
		}
		converted, err := convertUnit(u, names)
		if errors.Is(err, fs.ErrNotExist) {
			c.note(u.setting, "Make that file and import again, or write a service block.", "%s has no service block, as %s is not there", u.name, u.file)
			continue
		}
		for _, d := range diag.From(err) {
			c.notes.Add(diag.Warningf(cmp.Or(d.Position, u.setting.at), "%s has no service block: %s", u.name, d.Summary).Hintf("%s", d.Hint))
		}
		if err == nil {
			s := service{converted, slices.Contains(c.enabled, u.name)}
			c.notes = append(c.notes, s.Notes...)
			c.settleDirectories(s)
			services = append(services, s)
		}
	}
	return services
}

func convertUnit(u unitFile, siblings []string) (*systemd.Service, error) {
	content, err := readText(u.file)
	if err != nil {
		return nil, err
	}
	return systemd.Convert(u.name, u.file, content, siblings)
}

// settleDirectories makes sure that a service's working directory exists, and that each of its folders is
// declared once: by the service, unless the contents give it attributes.
func (c *converter) settleDirectories(s service) {
	if dir := s.WorkingDirectory; dir != "" && !slices.Contains(s.Directories, dir) && c.isStateOf(dir[1:]) {
		s.Directories = append(s.Directories, dir)
	}
	var own []string
	for _, dir := range s.Directories {
		name := text(dir[1:])
		i := slices.IndexFunc(c.entries, func(e *entry) bool { return e.kind != oneFile && e.destination == name })
		switch {
		case slices.Contains(own, string(name)):
		case i < 0:
			own = append(own, string(name))
		case c.entries[i].kind == directory && c.entries[i].mode == "" && c.entries[i].owner == "":
			c.entries = slices.Delete(c.entries, i, i+1)
			own = append(own, string(name))
		case c.entries[i].owner == "":
			c.entries[i].owner = text(s.User)
			c.entries[i].group = cmp.Or(c.entries[i].group, text(s.account(manifest.Group)))
		}
	}
	s.Directories = own
}

// isStateOf reports whether a working directory is the service's to own: it is not the system's, and it is
// under var or else nothing delivers it.
func (c *converter) isStateOf(dir string) bool {
	_, isSystem := c.facts.Dir(dir)
	_, isLinux := linuxPlace(dir)
	if isSystem || isLinux || dir == "" {
		return false
	}
	return strings.HasPrefix(dir, "var/") || !slices.ContainsFunc(c.entries, func(e *entry) bool {
		name := c.sample(e.destination)
		return strings.HasPrefix(name+"/", dir+"/") || e.kind == manyFiles && exists(path.Join(c.onDisk(e.source), strings.TrimPrefix(dir, name)))
	})
}

// noteUnwritable names the folders for state that have no owner, which an install script often gives them.
func (c *converter) noteUnwritable(services []service) {
	i := slices.IndexFunc(services, func(s service) bool { return s.User != "" })
	if i < 0 {
		return
	}
	for _, e := range c.entries {
		if e.kind == directory && e.owner == "" && e.group == "" && strings.HasPrefix(string(e.destination), "var/") {
			c.note(e.setting, "If a script gave it to that account, move it to the directories of the service.",
				"/%s belongs to root, so %s cannot write there", c.sample(e.destination), services[i].User)
		}
	}
}

// writeAccounts creates the owners and groups that install scripts would have.
func (c *converter) writeAccounts(body *hcltext.Body, services []service) {
	users := map[text]text{} // with their groups
	groups := map[text]bool{}
	isKnown := func(kind manifest.Type, name text) bool {
		account, isSystem := c.facts.Account(kind, string(name))
		isEverywhere := isSystem && c.facts.IsEverywhere(account.Package)
		isOfService := slices.ContainsFunc(services, func(s service) bool { return s.account(kind) == string(name) })
		return name == "" || isEverywhere || isOfService
	}
	for _, e := range c.entries {
		if e.kind == symlink {
			continue
		}
		if !isKnown(manifest.Group, e.group) {
			groups[e.group] = true
		}
		if isKnown(manifest.User, e.owner) || users[e.owner] != "" {
			continue
		}
		users[e.owner] = e.owner
		if groups[e.group] {
			users[e.owner] = e.group
		} else if !isKnown(manifest.Group, e.owner) {
			groups[e.owner] = true
		}
	}
	if len(users)+len(groups) > 0 {
		body.Comment("These own files, and the system does not have them.")
	}
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		body.Block("group "+hcltext.Quote(c.sample(name)), c.named(name))
	}
	for _, name := range slices.Sorted(maps.Keys(users)) {
		block := c.named(name)
		block.Set("group", c.quote(users[name]))
		body.Block("user "+hcltext.Quote(c.sample(name)), block)
	}
	body.Gap()
}

// named starts the block of an account, whose name may be a variable.
func (c *converter) named(name text) *hcltext.Body {
	block := &hcltext.Body{}
	if !name.isLiteral() {
		block.Set("name", c.quote(name))
	}
	return block
}

func (c *converter) writeService(body *hcltext.Body, s service) {
	var block hcltext.Body
	setMethod(&block, "exec", s.Exec)
	setMethod(&block, "stop", s.Stop)
	setMethod(&block, "refresh", s.Refresh)
	setStrings(&block, "mode", string(s.Mode))
	setStrings(&block, "user", s.User)
	setStrings(&block, "group", s.Group)
	setStrings(&block, "privileges", s.Privileges...)
	setStrings(&block, "directories", s.Directories...)
	setStrings(&block, "working_directory", s.WorkingDirectory)
	setStrings(&block, "requires", s.Requires...)
	if s.Timeout != nil {
		block.Set("timeout", strconv.Itoa(*s.Timeout))
	}
	if s.enabled {
		block.Set("enabled", "true")
	}
	var items []string
	for _, name := range slices.Sorted(maps.Keys(s.Environment)) {
		items = append(items, hcltext.Key(hcltext.Quote(name))+" = "+hcltext.Quote(s.Environment[name]))
	}
	if items != nil {
		block.Set("environment", hcltext.Map(items...))
	}
	body.Gap()
	if s.Description != "" {
		body.Comment(s.Description)
	}
	body.Block("service "+hcltext.Quote(s.FMRI), &block)
}

func setMethod(block *hcltext.Body, name string, m systemd.Method) {
	if m.Signal != "" {
		block.Set(name, hcltext.Quote(":kill -"+m.Signal))
	} else if m.Words != nil {
		block.Set(name, hcltext.List(quoteAll(m.Words)...))
	}
}

// setStrings sets an attribute to one string or a list, unless it has no value.
func setStrings(block *hcltext.Body, name string, values ...string) {
	if len(values) > 1 {
		block.Set(name, hcltext.List(quoteAll(values)...))
	} else if len(values) == 1 && values[0] != "" {
		block.Set(name, hcltext.Quote(values[0]))
	}
}

func quoteAll(values []string) (quoted []string) {
	for _, value := range values {
		quoted = append(quoted, hcltext.Quote(value))
	}
	return quoted
}
