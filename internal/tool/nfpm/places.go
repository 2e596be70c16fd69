package nfpm

import (
	"os"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"pkgbuild/internal/ips/platform"
	"pkgbuild/manifest"
)

// unitFolders are where systemd finds the system's units.
const unitFolders = "{etc,lib,usr/lib,usr/local/lib}/systemd/system"

// linuxPlaces are the paths that illumos does not read, or at which a package cannot deliver.
var linuxPlaces = []struct{ glob, hint string }{
	{unitFolders + "/*.timer", "SMF has no timers on illumos. Use cron."},
	{unitFolders + "/*.socket", "SMF passes no sockets, so the program has to listen by itself."},
	{"{etc,lib,usr/lib,usr/local/lib,usr/share}/systemd/user/**", "SMF has no services of single users."},
	{"{etc,lib,usr/lib,usr/local/lib}/systemd/**", "Say what it sets in a service block."},
	{"etc/{init,init.d,rc.d,conf.d,sv}/**", "Start the program from a service block."},
	{"{etc,lib,usr/lib}/sysusers.d/**", "Create the accounts with user and group blocks, or with the user of a service block."},
	{"{etc,lib,usr/lib}/tmpfiles.d/**", "Create the folders with dir blocks, or with the directories of a service block."},
	{"etc/logrotate.d/**", "illumos rotates logs with logadm, which reads etc/logadm.d. SMF rotates what a service prints."},
	{"etc/cron.{d,hourly,daily,weekly,monthly}/**", "The cron of illumos reads only the tables that crontab installs."},
	{"{etc,lib,usr/lib}/{udev,modprobe.d,modules-load.d,sysctl.d}/**", "It configures Linux. A driver block declares a driver of illumos."},
	{"{etc/apparmor.d,{etc,usr/share}/{selinux,polkit-1}}/**", "illumos confines programs by privileges, roles and zones."},
	{"{etc,usr/lib}/{ufw,firewalld}/**", "The firewall of illumos is ipf."},
	{"{usr/share/lintian,etc/apt,etc/yum.repos.d}/**", "Only Linux's package tools read it."},
	{"{run,var/run,var/lock,tmp/*,var/tmp/*}/**", "A package cannot deliver anything there. Choose a folder under var/lib, or let the program make it."},
}

// divert takes over a path that is not to be delivered: a unit, a link that enables one, or something that
// only Linux has a use for. It reports whether it did.
func (c *converter) divert(e *entry, name, onDisk string) bool {
	isLink := e.kind == symlink
	if info, err := os.Lstat(onDisk); err == nil && e.kind == manyFiles {
		isLink = info.Mode()&os.ModeSymlink != 0
	}
	switch {
	case doublestar.MatchUnvalidated(unitFolders+"/*.{wants,requires}/*.service", name):
		c.enabled = append(c.enabled, path.Base(name))
		return true
	case !isLink && e.kind != directory && isUnit(name, onDisk):
		c.units = append(c.units, unitFile{setting: e.setting, name: path.Base(name), file: onDisk})
		return true
	}
	hint, found := linuxPlace(name)
	if found {
		c.note(e.setting, hint, "/%s is left out", name)
	}
	return found
}

// isUnit also knows a unit that is delivered elsewhere, for an install script to put in place.
func isUnit(name, onDisk string) bool {
	if doublestar.MatchUnvalidated(unitFolders+"/*.service", name) {
		return true
	}
	if path.Ext(name) != ".service" || doublestar.MatchUnvalidated("**/{doc,examples,user}/**", name) {
		return false
	}
	content, _ := readText(onDisk) // what cannot be read is delivered, and the build reports it
	return slices.Contains(strings.Fields(content), "[Service]")
}

// linuxPlace reports whether a path is one of linuxPlaces, and says what to do instead.
func linuxPlace(name string) (hint string, found bool) {
	for _, place := range linuxPlaces {
		if doublestar.MatchUnvalidated(place.glob, name) {
			return place.hint, true
		}
	}
	return "", false
}

// relocate moves a path from beneath a link of the system, such as bin, since pkg does not install through one.
func (c *converter) relocate(s setting, name text) text {
	for dir := string(name); dir != "." && dir != ""; dir = path.Dir(dir) {
		entries := c.facts.At(dir)
		i := slices.IndexFunc(entries, func(e platform.Entry) bool { return e.Type() == manifest.Link })
		if i < 0 {
			continue
		}
		target := entries[i].Target
		if !path.IsAbs(target) {
			target = path.Join("/", path.Dir(dir), target)
		}
		if _, isFolder := c.facts.Dir(target[1:]); !isFolder {
			continue
		}
		moved := text(target[1:] + strings.TrimPrefix(string(name), dir))
		c.note(s, "Both names reach it.", "/%s is delivered as /%s, since /%s is a link", c.sample(name), c.sample(moved), dir)
		return moved
	}
	return name
}
