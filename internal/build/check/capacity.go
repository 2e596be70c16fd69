package check

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/ips/conflict"
	"pkgbuild/manifest"
)

// The limits of illumos: MAXPATHLEN and MAXNAMELEN less their final zero, MAXUID, LOGNAME_MAX and MODMAXNAMELEN.
const (
	maxPath        = 1023
	maxFileName    = 255
	maxID          = 1<<31 - 1
	maxAccountName = 32
	maxDriverName  = 31
)

// checkCapacity finds a value that the target's own files cannot hold.
func (r *run) checkCapacity(e entry, attribute, value string) {
	severity, fault := unfitValue(e.action.Type, attribute, value)
	if fault != "" {
		r.add(e.about(badValue, severity, attribute).foldedBy(fault).saying("Choose another.",
			"%s %.80s has %s=%.80s, %s", e.action.Type, e.action.Key(), attribute, manifest.Quote(value), fault))
	}
}

func unfitValue(t manifest.Type, attribute, value string) (_ diag.Severity, fault string) {
	switch {
	case t.HasPath() && (attribute == "path" || attribute == "target"):
		return diag.Warning, unfitPath(value)
	case t == manifest.User || t == manifest.Group:
		return unfitAccountValue(attribute, value)
	case t == manifest.Driver:
		return diag.Warning, unfitDriverValue(attribute, value)
	case t == manifest.Legacy && attribute == "pkg" && strings.Contains(value, "/"):
		return diag.Error, "which cannot be the name of a folder in /var/sadm/pkg"
	}
	return "", ""
}

func unfitPath(name string) string {
	switch {
	case len(name) <= maxFileName:
		return ""
	case len(name) > maxPath:
		return fmt.Sprintf("which is longer than the %d bytes that the system allows", maxPath)
	case slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool { return len(part) > maxFileName }):
		return fmt.Sprintf("which has a name of more than the %d bytes that the system allows", maxFileName)
	}
	return ""
}

func unfitAccountValue(attribute, value string) (diag.Severity, string) {
	switch attribute {
	case "username", "groupname", "group", "group-list":
		if !conflict.IsAccountName(value) {
			return diag.Error, "which cannot be the name of an account"
		}
		if len(value) > maxAccountName {
			return diag.Warning, fmt.Sprintf("which is longer than the %d bytes that the system's tools take", maxAccountName)
		}
	case "uid", "gid":
		if id, err := strconv.ParseInt(strings.TrimSpace(value), 10, 64); err != nil || id < 0 || id > maxID {
			return diag.Error, fmt.Sprintf("which is not a number from 0 to %d", maxID)
		}
	case "gcos-field", "password", "home-dir", "login-shell":
		if !conflict.FitsAccountField(value) {
			return diag.Error, "but a colon ends a field in the account files"
		}
		if isPath := attribute == "home-dir" || attribute == "login-shell"; isPath && value != "" && value[0] != '/' {
			return diag.Warning, "which does not start with a slash"
		}
	}
	return "", ""
}

func unfitDriverValue(attribute, value string) string {
	switch {
	case attribute == "name" && (len(value) > maxDriverName || strings.ContainsAny(value, " :#/")):
		return "which /etc/name_to_major cannot hold"
	case attribute == "alias" && strings.Contains(strings.Trim(value, `"`), `"`):
		return "but a quote ends an alias in /etc/driver_aliases"
	case attribute == "perms" && len(strings.Fields(value)) != 4:
		return `but /etc/minor_perm takes a node, a mode, an owner and a group, as in "* 0666 root sys"`
	}
	return ""
}
