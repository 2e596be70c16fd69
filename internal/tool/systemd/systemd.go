// Package systemd converts a service unit into what a recipe's service block says.
//
// Every setting of the unit is either carried over or named in a note. Nothing is read or written here.
package systemd

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/smf"
)

// Service is a unit in SMF's terms. Its fields are the attributes of a service block.
type Service struct {
	FMRI                string
	Description         string
	Exec, Stop, Refresh Method
	Mode                smf.Mode // "" for a program that stays in the foreground
	User, Group         string
	Directories         []string
	Requires            []string // nil for the usual ones
	Privileges          []string
	Environment         map[string]string
	WorkingDirectory    string
	Timeout             *int // in seconds, with 0 for no limit; nil for the usual one
	Notes               diag.List
}

// converter is the state of one call to [Convert].
type converter struct {
	Service
	settings         settings
	specifiers       map[byte]string
	environmentFiles []environmentFile
}

type environmentFile struct {
	name     string
	optional bool
}

// Convert reads the text of a unit, which is installed under a name such as "hello.service" and is in the
// given file. The siblings are the names of the units that are converted with it.
func Convert(name, file, text string, siblings []string) (*Service, error) {
	all, err := parse(file, text)
	if err != nil {
		return nil, err
	}
	c := &converter{Service: Service{FMRI: FMRI(name), Environment: map[string]string{}}, settings: all}
	c.readAccount(name)
	c.Description = all.last("Description").value
	c.readType()
	c.readDirectories()
	c.readEnvironment()
	c.Exec = c.method("ExecStart")
	if len(c.Exec.Words) == 0 || c.Exec.Words[0] == "" {
		return nil, diag.Errorf(diag.Position{File: file}, "the unit has no ExecStart that names a program").Hintf("Write the service block by hand.")
	}
	c.readControl()
	c.readTimeout()
	c.readDependencies(siblings)
	c.readCapabilities()
	c.noteTheRest(name)
	c.Notes = c.Notes.Sorted()
	return &c.Service, nil
}

var notInName = regexp.MustCompile(`[^A-Za-z0-9_-]`)

// FMRI returns the service that stands for the unit of that name.
func FMRI(name string) string {
	stem, _, _ := strings.Cut(strings.TrimSuffix(name, ".service"), "@")
	stem = notInName.ReplaceAllString(stem, "-")
	if stem == "" || strings.ContainsAny(stem[:1], "0123456789_-") {
		stem = "service-" + stem // SMF wants a letter first
	}
	return "svc:/application/" + stem
}

func (c *converter) note(s *setting, hint, format string, args ...any) {
	c.Notes.Add(diag.Warningf(s.at, format, args...).Hintf("%s", hint))
}

// readAccount also settles the specifiers, some of which depend on the account.
func (c *converter) readAccount(name string) {
	stem := strings.TrimSuffix(name, ".service")
	prefix, _, isTemplate := strings.Cut(stem, "@")
	c.specifiers = map[byte]string{
		'%': "%", 'n': name, 'N': stem, 'p': prefix, 'P': prefix,
		'S': "/var/lib", 'L': "/var/log", 'C': "/var/cache", 'E': "/etc", 't': "/var/run", 'T': "/tmp", 'V': "/var/tmp",
	}
	if isTemplate {
		c.specifiers['i'] = "default"
		c.specifiers['I'] = "default"
		c.Notes.Add(diag.Warningf(diag.Position{}, "the template %s has become the one instance called default", name).
			Hintf(`For another, copy the block and label it "%s:NAME".`, c.FMRI))
	}
	user := c.settings.last("User")
	group := c.settings.last("Group")
	c.User = c.expandSpecifiers(user, user.value)
	c.Group = c.expandSpecifiers(group, group.value)
	if c.settings.last("DynamicUser").isTrue() {
		c.User = cmp.Or(c.User, prefix)
	}
	c.specifiers['u'] = cmp.Or(c.User, "root")
	if c.User == "root" || c.User == "0" {
		c.User = ""
	}
	if c.Group == c.User || c.User == "" && (c.Group == "root" || c.Group == "0") {
		c.Group = ""
	}
}

func (c *converter) readType() {
	switch s := c.settings.last("Type"); s.value {
	case "", "simple", "exec", "idle":
	case "forking":
		c.Mode = smf.Daemon
		c.settings.ignore("PIDFile") // SMF follows a daemon by its contract.
	case "oneshot":
		c.Mode = smf.Once
		c.settings.ignore("RemainAfterExit") // Such a service always stays online.
	default:
		if s.value == "notify-reload" {
			c.Refresh.Signal = "HUP"
		}
		c.note(s, "What requires it may start before it is ready.", "with Type=%s, SMF takes the service to be online as soon as it has started", s.value)
	}
}

func (c *converter) readDirectories() {
	for _, kind := range []struct{ setting, parent, variable string }{
		{"StateDirectory", "/var/lib", "STATE_DIRECTORY"},
		{"CacheDirectory", "/var/cache", "CACHE_DIRECTORY"},
		{"LogsDirectory", "/var/log", "LOGS_DIRECTORY"},
	} {
		var dirs []string
		for _, s := range c.settings.list(kind.setting) {
			for _, word := range c.words(s) {
				name, _, _ := strings.Cut(word, ":") // a link to it may follow
				dirs = append(dirs, path.Join(kind.parent, path.Clean("/"+name)))
			}
		}
		if dirs != nil {
			c.Directories = append(c.Directories, dirs...)
			c.Environment[kind.variable] = strings.Join(dirs, ":")
		}
	}
	s := c.settings.last("WorkingDirectory")
	if dir := c.expandSpecifiers(s, strings.TrimPrefix(s.value, "-")); path.IsAbs(dir) {
		c.WorkingDirectory = path.Clean(dir)
	} else if s.value != "" {
		c.note(s, "Set working_directory in the service block.", "WorkingDirectory=%s is left out", s.value)
	}
}

func (c *converter) readEnvironment() {
	for _, s := range c.settings.list("Environment") {
		for _, word := range c.words(s) {
			name, value, ok := strings.Cut(word, "=")
			if !ok || name == "" {
				c.note(s, "Write NAME=value, in quotes if it has a space.", "a word of Environment is left out, as it sets no variable")
				continue
			}
			c.Environment[name] = value
		}
	}
	for _, s := range c.settings.list("EnvironmentFile") {
		name, optional := strings.CutPrefix(c.expandSpecifiers(s, s.value), "-")
		c.environmentFiles = append(c.environmentFiles, environmentFile{name, optional})
		c.note(s, "Put a value that has spaces in quotes there, and let the service's account read it.",
			"SMF has no EnvironmentFile, so a shell reads %s before it starts the program", name)
	}
}

// readControl reads how the service is stopped, refreshed and restarted.
func (c *converter) readControl() {
	if refresh := c.method("ExecReload"); !refresh.isZero() {
		c.Refresh = refresh
	}
	c.Stop = c.method("ExecStop")
	if c.Stop.isZero() {
		s := c.settings.last("KillSignal")
		c.Stop.Signal, s.read = signalName(s.value)
	}
	if c.Stop.Signal == "TERM" {
		c.Stop = Method{} // which is the default
	}
	// SMF always restarts a service that has failed.
	restart := c.settings.last("Restart")
	restart.read = restart.value != "no"
}

// readTimeout takes the longest, since one timeout serves all the methods of a service block.
func (c *converter) readTimeout() {
	var longest time.Duration
	for _, s := range c.settings.list("TimeoutSec", "TimeoutStartSec", "TimeoutStopSec") {
		span, ok := parseSpan(s.value)
		s.read = ok
		if ok && span == 0 {
			c.Timeout = new(0)
			return
		}
		longest = max(longest, span)
	}
	if longest > 0 {
		c.Timeout = new(max(1, int(longest.Seconds())))
	}
}

// parseSpan reads the usual ways to write a length of time. No limit is 0.
func parseSpan(text string) (time.Duration, bool) {
	if text == "infinity" {
		return 0, true
	}
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	units := strings.NewReplacer(" ", "", "minutes", "m", "min", "m", "seconds", "s", "sec", "s")
	span, err := time.ParseDuration(units.Replace(text))
	if err != nil || span < 0 || span > 365*24*time.Hour {
		return 0, false
	}
	return span, true
}

const (
	network     = "svc:/milestone/network:default"
	fileSystems = "svc:/system/filesystem/local:default"
)

// counterparts are the services that stand for units of the system.
var counterparts = map[string]string{
	"network.target": network, "network-online.target": network, "networking.service": network,
	"local-fs.target": fileSystems, "basic.target": fileSystems, "sysinit.target": fileSystems,
	"nss-lookup.target":      "svc:/milestone/name-services:default",
	"nss-user-lookup.target": "svc:/milestone/name-services:default",
	"multi-user.target":      "svc:/milestone/multi-user:default",
	"syslog.target":          "svc:/system/system-log:default",
}

func (c *converter) readDependencies(siblings []string) {
	requires := []string{network, fileSystems}
	usual := len(requires)
	var unknown []string
	var first *setting
	for _, s := range c.settings.list("After", "Requires", "Wants", "BindsTo", "Requisite") {
		for _, name := range c.words(s) {
			fmri := counterparts[name]
			if slices.Contains(siblings, name) {
				fmri = FMRI(name) + ":default"
			}
			switch {
			case fmri == "" && !slices.Contains(unknown, name):
				unknown = append(unknown, name)
				first = cmp.Or(first, s)
			case fmri != "" && fmri != c.FMRI+":default" && !slices.Contains(requires, fmri):
				requires = append(requires, fmri)
			}
		}
	}
	if len(requires) > usual {
		c.Requires = requires
	}
	if unknown != nil {
		c.note(first, "If illumos has such a service, add its FMRI to requires.", "the service does not wait for %s", wording.List(unknown))
	}
}

// privileges are those that stand for Linux's capabilities.
var privileges = map[string][]string{
	"CAP_NET_BIND_SERVICE": {"net_privaddr"},
	"CAP_NET_RAW":          {"net_rawaccess", "net_icmpaccess"},
	"CAP_IPC_LOCK":         {"proc_lock_memory"},
	"CAP_DAC_READ_SEARCH":  {"file_dac_read", "file_dac_search"},
	"CAP_SYS_TIME":         {"sys_time"},
}

func (c *converter) readCapabilities() {
	for _, s := range c.settings.list("AmbientCapabilities") {
		if strings.HasPrefix(s.value, "~") {
			s.read = false
			continue
		}
		for _, name := range c.words(s) {
			known := privileges[strings.ToUpper(name)]
			if known == nil {
				c.note(s, "Add what the program needs to privileges; the manual page privileges(7) lists them.", "the capability %s is left out", name)
			}
			c.Privileges = append(c.Privileges, known...)
		}
	}
	if c.User == "" {
		c.Privileges = nil // root has them all, and would lose the others
	}
	slices.Sort(c.Privileges)
	c.Privileges = slices.Compact(c.Privileges)
}

// noteTheRest names the settings that nothing has read.
func (c *converter) noteTheRest(name string) {
	const commands = `Put the commands into a script that exec runs, or into a service with mode = "once" that this one requires.`
	hints := map[string]string{
		"ExecStartPre": commands, "ExecStartPost": commands, "ExecStopPost": commands, "ExecCondition": commands,
		"RuntimeDirectory": "var/run is emptied at boot. Give the service a folder in directories, and have the program use that.",
		"WantedBy":         "The service is delivered disabled, as is the custom. Run svcadm enable, or set enabled = true.",
	}
	var others []string
	var first *setting
	for _, s := range c.settings {
		switch {
		case s.read:
		case hints[s.name] != "":
			c.note(s, hints[s.name], "%s=%s of %s is left out", s.name, s.value, name)
		case !slices.Contains(others, s.name):
			others = append(others, s.name)
			first = cmp.Or(first, s)
		}
	}
	if others != nil {
		c.note(first, "On illumos a service is confined by its user, its privileges and a zone, and limited by a project.",
			"these settings of %s have no counterpart in a service block: %s", name, strings.Join(others, ", "))
	}
}
