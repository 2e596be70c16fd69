package schema

import (
	"pkgbuild/internal/format/actionblock"
	"pkgbuild/manifest"
)

const (
	fileModes = "0444 0644 0555 0755 0640 0600"
	dirModes  = "0755 0750 0700 1777"
)

func actions() []*Block {
	docs := map[manifest.Type]string{
		manifest.File:     "A file. Without `source`, `content` or `payload`, it is read from the same path in the proto area.",
		manifest.Dir:      "A directory.",
		manifest.Link:     "A symbolic link.",
		manifest.Hardlink: "A hard link.",
		manifest.License:  "A licence, which `pkg info --license` shows.",
		manifest.User:     "A user account.",
		manifest.Group:    "A group of accounts.",
		manifest.Driver:   "A device driver, which `pkg` registers with the system.",
		manifest.Legacy:   "An entry for the older SVR4 package tools.",
		manifest.Depend:   "A dependency, in addition to those that are inferred from the files.",
	}
	described := map[string]Attribute{}
	for _, a := range append(pathAttributes(), otherAttributes()...) {
		described[a.Name] = a
	}
	var blocks []*Block
	for _, t := range actionblock.Types() {
		b := &Block{Name: string(t), Label: actionblock.Label(t), Doc: docs[t]}
		for _, name := range attributesOf(t) {
			// A description for one type comes before the general one.
			a, found := described[string(t)+"."+name]
			if !found {
				a = described[name]
			}
			a.Name = name
			b.Attributes = append(b.Attributes, a)
		}
		blocks = append(blocks, b)
	}
	return blocks
}

func attributesOf(t manifest.Type) []string {
	var names []string
	for i, name := range actionblock.Attributes(t) {
		names = append(names, actionblock.Spelling(name))
		if i == 0 && (t == manifest.License || t == manifest.User || t == manifest.Group) {
			names = append(names, "name")
		}
		if i == 0 && t.HasPayload() {
			names = append(names, "source", "content", "payload")
		}
		if i == 0 && t == manifest.File {
			names = append(names, "macros")
		}
	}
	return append(names, "attributes")
}

// Actuators returns the attributes by which an action with a path, or a driver, acts on the running system.
func Actuators() []Attribute {
	return []Attribute{
		attribute("restart_fmri", Service, "Services to restart when the action changes."),
		attribute("refresh_fmri", Service, "Services to refresh (reload) when the action changes."),
		attribute("suspend_fmri", Service, "Services to stop while the action is being changed."),
		attribute("disable_fmri", Service, "Services to disable before the action is removed."),
		attribute("reboot_needed", Boolean, "`true` makes `pkg` change the action only in a new boot environment, so that the change takes effect after a reboot."),
	}
}

func pathAttributes() []Attribute {
	return append(Actuators(),
		attribute("attributes", Other, "A map of any other IPS attributes, by their IPS names."),
		attribute("path", PackagePath, "The path in the package, in place of the label."),
		attribute("source", DiskPath, "The file on disk from which the content is read."),
		attribute("content", Other, "The content, as text."),
		attribute("payload", PackagePath, "A relative path from which the content is read. It is looked up in the proto areas, then in `payload_dirs`, and then in the recipe's folder."),
		attribute("macros", Boolean, "`true` replaces each `$(NAME)` in the content with its value from the package's `macros`."),
		attribute("owner", User, "The owner. The default is `root`."),
		attribute("group", Group, "The group. The default is `bin`."),
		choice("mode", fileModes, "The permissions, as octal digits in quotes. The default is `\"0755\"` if the file on disk has an execute bit, and otherwise `\"0644\"`."),
		choice("dir.mode", dirModes, "The permissions, as octal digits in quotes. The default is `\"0755\"`."),
		choice("preserve", "renamenew renameold install-only legacy abandon",
			"Marks a configuration file. If it was edited, an update keeps it (`true`), keeps it and installs the new one as `PATH.new` (`renamenew`), "+
				"or renames it to `PATH.old` and installs the new one (`renameold`)."),
		attribute("preserve_version", Other, "The version of the file's format. If a downgrade lowers it, an edited file is renamed to `PATH.update` and replaced."),
		choice("overlay", "allow true", "`allow` lets another package replace this file. `true` makes this file replace one that allows it."),
		attribute("original_name", Other, "The `PACKAGE:PATH` under which a configuration file was first delivered. With it, edits are kept when the file moves."),
		attribute("timestamp", Other, "The modification time of the installed file, such as `20260101T000000Z`."),
		attribute("revert_tag", Other, "A tag with which `pkg revert --tagged` restores a set of paths to their packaged state."),
		attribute("sysattr", Other, "System attributes, such as `hidden`."),
		attribute("dehydrate", Boolean, "`false` keeps the file when `pkg dehydrate` removes the files that can be fetched again."),
		attribute("release_note", Other, "A package and version. The file is then a release note, which `pkg` offers on an update from an earlier version."),
		attribute("must_display", Boolean, "`true` makes `pkg` show the text when it installs the package."),
		attribute("salvage_from", PackagePath, "A directory that is being removed. Any files in it that belong to no package are moved into this directory."),
		attribute("target", PackagePath, "The path that the link points to. It is relative to the link's directory unless it starts with a slash."),
		attribute("mediator", Other, "A name under which several packages may deliver this link. The administrator chooses one with `pkg set-mediator`."),
		attribute("mediator_version", Other, "The version that this link selects."),
		attribute("mediator_implementation", Other, "The implementation that this link selects."),
		choice("mediator_priority", "vendor site", "`vendor` or `site` makes this link the preferred one."),
	)
}

func otherAttributes() []Attribute {
	return []Attribute{
		attribute("name", Other, "Another way to set the name, in place of the label."),
		attribute("license", Other, "The name of the licence, in place of the label."),
		attribute("must_accept", Boolean, "`true` makes `pkg install` refuse the package unless it is given `--accept`."),

		attribute("username", Other, "The user's name, in place of the label."),
		attribute("uid", Other, "The numeric id. By default the system chooses one."),
		attribute("user.group", Group, "The user's primary group."),
		attribute("group_list", Group, "The user's supplementary groups."),
		attribute("gcos_field", Other, "The user's full name."),
		attribute("home_dir", PackagePath, "The home directory, which is not created for you. The default is `/`."),
		attribute("login_shell", PackagePath, "The login shell."),
		attribute("password", Other, "The hashed password. By default the account is locked."),
		attribute("ftpuser", Boolean, "`false` forbids the user to log in by FTP."),
		attribute("lastchg", Other, "The date of the last password change, in days since 1970."),
		attribute("min", Other, "The minimum number of days between password changes."),
		attribute("max", Other, "The maximum number of days for which a password is valid."),
		attribute("warn", Other, "How many days before the password expires the user is warned."),
		attribute("inactive", Other, "The number of days for which the account may go unused."),
		attribute("expire", Other, "The date on which the account expires."),
		attribute("flag", Other, "The last field of `/etc/shadow`."),
		attribute("groupname", Other, "The group's name, in place of the label."),
		attribute("gid", Other, "The numeric id. By default the system chooses one."),

		attribute("driver.name", Other, "The driver's name, in place of the label."),
		attribute("alias", Other, "The devices that the driver binds to."),
		attribute("class", Other, "The driver's classes."),
		attribute("perms", Other, "The permissions of the device nodes, such as `* 0666 root sys`."),
		attribute("clone_perms", Other, "The permissions of the driver's clone node."),
		attribute("policy", Other, "The privileges that a process needs to open the devices."),
		attribute("privs", Other, "Privileges that the driver adds to the system."),
		attribute("devlink", Other, "Lines for `/etc/devlink.tab`."),

		attribute("pkg", Other, "The SVR4 name, in place of the label."),
		attribute("legacy.name", Other, "The full name that the SVR4 tools show."),
		attribute("desc", Other, "The description that the SVR4 tools show."),
		attribute("category", Other, "The SVR4 category, such as `system`."),
		attribute("vendor", Other, "The vendor's name."),
		attribute("version", Other, "The version that the SVR4 tools show."),
		attribute("hotline", Other, "Whom to ask for support."),
		attribute("arch", Other, "The architecture, such as `i386`."),

		choice("type", "require require-any optional conditional exclude incorporate group group-any origin parent",
			"The kind of dependency, in place of the label. `require` installs the other package too."),
		required(attribute("fmri", PackageName, "The packages, each with its lowest version if that matters, as in `web/curl@8`.")),
		attribute("predicate", PackageName, "For the type `conditional`, the package that must be installed for the dependency to apply."),
		attribute("root_image", Boolean, "For the type `origin`, `true` tests the running system and not the image that is being changed."),
		attribute("ignore_check", Boolean, "`true` makes `pkgrepo verify` skip this dependency."),
	}
}
