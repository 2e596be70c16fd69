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
		manifest.File:     "A file. Without `source`, `content` or `payload`, it is the one at its path in the staged tree.",
		manifest.Dir:      "A directory.",
		manifest.Link:     "A symbolic link.",
		manifest.Hardlink: "Another name for a file.",
		manifest.License:  "A licence, which `pkg info --license` shows.",
		manifest.User:     "An account.",
		manifest.Group:    "A group of accounts.",
		manifest.Driver:   "A device driver, which `pkg` registers with the system.",
		manifest.Legacy:   "An entry for the older SVR4 package tools.",
		manifest.Depend:   "A dependency, beyond those that are inferred.",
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
		attribute("refresh_fmri", Service, "Services to refresh when it changes."),
		attribute("suspend_fmri", Service, "Services to stop while it changes."),
		attribute("disable_fmri", Service, "Services to disable before it is removed."),
		attribute("reboot_needed", Boolean, "`true` makes `pkg` change it only in a new boot environment."),
	}
}

func pathAttributes() []Attribute {
	return append(Actuators(),
		attribute("attributes", Other, "A map of any other IPS attributes, by their IPS names."),
		attribute("path", PackagePath, "The path in the package, in place of the label."),
		attribute("source", DiskPath, "The file on disk that has its content."),
		attribute("content", Other, "Its content, as text."),
		attribute("payload", PackagePath, "Where its content is, sought as for a manifest: in the staged trees, in `payload_dirs`, and then in the recipe's folder."),
		attribute("macros", Boolean, "`true` replaces each `$(NAME)` in its text with that one of the package's `macros`."),
		attribute("owner", User, "The default is `root`."),
		attribute("group", Group, "The default is `bin`."),
		choice("mode", fileModes, "Octal digits in quotes. The default is `\"0755\"` if it is staged with an execute bit, and otherwise `\"0644\"`."),
		choice("dir.mode", dirModes, "Octal digits in quotes. The default is `\"0755\"`."),
		choice("preserve", "renamenew renameold install-only legacy abandon",
			"Keeps an administrator's edits through an update. With `true` the new text is dropped, with `renamenew` it is put beside the file, "+
				"and with `renameold` the edited one is."),
		attribute("preserve_version", Other, "A version of the file's format. When it changes, the edited file is set aside."),
		choice("overlay", "allow true", "`allow` lets another package replace the file, and `true` replaces one."),
		attribute("original_name", Other, "`PACKAGE:PATH` under which an editable file was first delivered, so that edits follow when it moves."),
		attribute("timestamp", Other, "Its time once installed, such as `20260101T000000Z`."),
		attribute("revert_tag", Other, "A name by which `pkg revert --tagged` restores it."),
		attribute("sysattr", Other, "System attributes, such as `hidden`."),
		attribute("dehydrate", Boolean, "`false` keeps it through `pkg dehydrate`."),
		attribute("release_note", Other, "Makes it a note, shown on updating from a version before the one named."),
		attribute("must_display", Boolean, "`true` makes `pkg` show it."),
		attribute("salvage_from", PackagePath, "A directory that goes away, and whose unpackaged files move into this one."),
		attribute("target", PackagePath, "What it points to, relative to its own directory unless it starts with a slash."),
		attribute("mediator", Other, "A name under which several packages may deliver the link, for the administrator to choose among."),
		attribute("mediator_version", Other, "The version that this link selects."),
		attribute("mediator_implementation", Other, "The implementation that this link selects."),
		choice("mediator_priority", "vendor site", "`vendor` or `site` makes this link the preferred one."),
	)
}

func otherAttributes() []Attribute {
	return []Attribute{
		attribute("name", Other, "Another word for the attribute above."),
		attribute("license", Other, "The name of the licence, in place of the label."),
		attribute("must_accept", Boolean, "`true` makes `pkg install` need `--accept`."),

		attribute("username", Other, "The user's name, in place of the label."),
		attribute("uid", Other, "Its number. By default the system chooses one."),
		attribute("user.group", Group, "Its primary group."),
		attribute("group_list", Group, "Its other groups."),
		attribute("gcos_field", Other, "Its full name."),
		attribute("home_dir", PackagePath, "Its home, which is not created. The default is `/`."),
		attribute("login_shell", PackagePath, "Its shell."),
		attribute("password", Other, "Its hashed password. By default it is locked."),
		attribute("ftpuser", Boolean, "`false` bars it from FTP."),
		attribute("lastchg", Other, "The day on which the password last changed, counted from 1970."),
		attribute("min", Other, "The days before the password may be changed."),
		attribute("max", Other, "The days after which it must be."),
		attribute("warn", Other, "The days of warning before that."),
		attribute("inactive", Other, "The days for which the account may go unused."),
		attribute("expire", Other, "The day on which it expires."),
		attribute("flag", Other, "The last field of `/etc/shadow`."),
		attribute("groupname", Other, "The group's name, in place of the label."),
		attribute("gid", Other, "Its number. By default the system chooses one."),

		attribute("driver.name", Other, "The driver's name, in place of the label."),
		attribute("alias", Other, "The devices that it binds to."),
		attribute("class", Other, "Its classes."),
		attribute("perms", Other, "The permissions of its device nodes, such as `* 0666 root sys`."),
		attribute("clone_perms", Other, "Those of its clone node."),
		attribute("policy", Other, "The privileges that its devices need."),
		attribute("privs", Other, "Privileges that it adds to the system."),
		attribute("devlink", Other, "Lines for `/etc/devlink.tab`."),

		attribute("pkg", Other, "The SVR4 name, in place of the label."),
		attribute("legacy.name", Other, "Its full name."),
		attribute("desc", Other, "Its description."),
		attribute("category", Other, "Its category."),
		attribute("vendor", Other, "Its vendor."),
		attribute("version", Other, "Its version."),
		attribute("hotline", Other, "Whom to ask for support."),
		attribute("arch", Other, "Its architecture."),

		choice("type", "require require-any optional conditional exclude incorporate group group-any origin parent",
			"The kind of dependency, in place of the label. `require` installs the other package too."),
		required(attribute("fmri", PackageName, "The packages, each with its lowest version if that matters, as in `web/curl@8`.")),
		attribute("predicate", PackageName, "For `conditional`, the package whose presence brings the dependency into force."),
		attribute("root_image", Boolean, "For `origin`, `true` tests the running system instead."),
		attribute("ignore_check", Boolean, "`true` makes `pkgrepo verify` pass over it."),
	}
}
