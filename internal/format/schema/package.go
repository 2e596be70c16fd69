package schema

import "slices"

// identity returns what a package and an incorporation share.
func identity() []Attribute {
	return append([]Attribute{
		attribute("name", Other, "The package's name, in place of the label. It is required with `for_each`."),
		attribute("for_each", Other, "A map, set or list. The block makes one package for each element, and refers to the element as `each.key` and `each.value`."),
	}, Describing()...)
}

// Describing returns the attributes that say what a package or an incorporation is.
func Describing() []Attribute {
	return []Attribute{
		attribute("version", Other, "An IPS version, such as `1.4.2` or `1.4.2-1`. The function `ips_version` converts other kinds of version."),
		attribute("publisher", Other, "The publisher of this package, if it is not the project's."),
		attribute("human_version", Other, "The version as its authors write it."),
		attribute("summary", Other, "What the package is, in a line."),
		attribute("description", Other, "A longer description. Line breaks become spaces."),
		attribute("classification", Other, "A category such as `System/Core`. The prefix `org.opensolaris.category.2008:` is added unless you give another."),
		attribute("attributes", Other, "Any other metadata (`set` actions), as a map from a name to a string or a list."),
	}
}

// Content returns the attributes that say where the actions of a package come from.
func Content() []Attribute {
	return []Attribute{
		attribute("proto", DiskPath, "The proto area, which is the folder of files to package, or a list of such folders. A path is taken from the first that has it."),
		attribute("manifests", DiskPath, "Existing `.p5m` manifests, which are read as `pkgmogrify` reads them. They may set the version."),
		attribute("mogrify", DiskPath, "Existing transform files, in the syntax of `pkgmogrify`."),
		attribute("macros", Other, "A map with the value of each `$(MACRO)` in the manifests and transform files."),
		attribute("include_dirs", DiskPath, "Folders to search for `<include>` files, after the recipe's folder."),
		attribute("payload_dirs", DiskPath, "Folders to search, after the proto areas, for files that a manifest names, such as a licence. Nothing else in them is packaged."),
	}
}

// Ending returns the attributes that end the life of a package.
func Ending() []Attribute {
	return []Attribute{
		attribute("obsolete", Boolean, "`true` marks the package as obsolete, so that an update to this version removes it."),
		attribute("renamed_to", PackageName, "The packages that replace this one. An update to this version installs them."),
	}
}

// packageBlocks returns the package block and the defaults block, which takes the same.
func packageBlocks() []*Block {
	nested := slices.Concat([]*Block{files()}, actions(), []*Block{service(), autoDepend(), variant(), transform(), waive()})
	packages := attribute("packages", PackageName, "Globs of the packages that the defaults apply to. The default is every package.")
	return []*Block{
		{Name: "package", Label: "name", Doc: "A package to build.", Attributes: slices.Concat(identity(), Content(), Ending()), Blocks: nested},
		{
			Name: "defaults", Doc: "Attributes and blocks that several packages share.",
			Attributes: slices.Concat([]Attribute{packages}, Describing(), Content(), Ending()), Blocks: nested,
		},
	}
}

func files() *Block {
	return &Block{Name: "files", Doc: "Selects files from the proto area, or from another folder or an archive.", Attributes: []Attribute{
		attribute("include", PackagePath, "Globs of the paths to package. The default is everything. `dir/**` matches a folder and its contents. A glob that matches nothing is an error."),
		attribute("exclude", PackagePath, "Globs of the paths to leave out."),
		attribute("from", DiskPath, "A folder, or a tar or zip archive, to read in place of the proto area."),
		attribute("strip", Other, "The number of leading folders to remove from each path. `1` removes an archive's top folder."),
		attribute("to", PackagePath, "The directory in the package under which the files are put. `include` and `exclude` match the path with this prefix."),
		attribute("owner", User, "The owner of the files and directories."),
		attribute("group", Group, "The group of the files and directories."),
		choice("mode", fileModes, "The mode of the files."),
		choice("dir_mode", dirModes, "The mode of the directories."),
		attribute("attributes", Other, "A map of any other IPS attributes."),
	}}
}

// ServiceDefinition returns the attributes of a service block that go into the manifest which it writes.
func ServiceDefinition() []Attribute {
	return []Attribute{
		attribute("exec", PackagePath, "The command that starts the service, as a list of arguments or a shell command line. If it is set, the block writes the SMF manifest."),
		choice("mode", "foreground daemon once", "`foreground` (default) for a program that keeps running, `daemon` for one that detaches, or `once` for one that does its work and exits."),
		attribute("user", User, "The user that the service runs as. The default is root. The package creates the user if nothing else does."),
		attribute("group", Group, "The group that the service runs as. The default is the user's own."),
		attribute("directories", PackagePath, "Directories to create, owned by the service's user."),
		attribute("enabled", Boolean, "`true` starts the service when it is installed. The default is `false`, as is usual on illumos."),
		attribute("requires", Service, "The services that must be running first. The default is the network and the local file systems."),
		attribute("stop", PackagePath, "The command that stops the service, written like `exec`. By default its processes are killed."),
		attribute("refresh", PackagePath, "The command that makes the service reload its configuration, such as `\":kill -HUP\"`."),
		attribute("timeout", Other, "The number of seconds that each command may take. The default is 60, and 0 means no limit."),
		attribute("environment", Other, "A map of environment variables."),
		attribute("working_directory", PackagePath, "The directory in which the service starts. The default is the first of `directories`, or `/`."),
		attribute("privileges", Privilege, "Privileges beyond the basic set, such as `net_privaddr` for ports below 1024."),
		attribute("properties", Other, "A map of settings that an administrator can change with `svccfg`. It becomes the property group `config`."),
	}
}

func service() *Block {
	return &Block{Name: "service", Label: "fmri", Doc: "An SMF service, which an update of the package restarts.", Attributes: slices.Concat(
		[]Attribute{attribute("fmri", Service, "The service's name, in place of the label.")},
		ServiceDefinition(),
		[]Attribute{
			attribute("restart_on", PackagePath, "Globs of the paths whose update restarts the service. The default is every file that the service may have read."),
			attribute("refresh_on", PackagePath, "Globs of the paths whose update refreshes (reloads) the service."),
		},
	)}
}

func autoDepend() *Block {
	return &Block{Name: "auto_depend", Doc: "Adjusts how dependencies are inferred from the files.", Attributes: []Attribute{
		attribute("enabled", Boolean, "`false` turns inference off for this package. Other packages can still be found to depend on it."),
		attribute("provided_by", Other, "A map from a glob of needed files to the package that has them on the target system, or to a list of alternative packages."),
		attribute("runpath", PackagePath, "More directories to search for libraries and Python modules."),
		attribute("bypass", PackagePath, "Globs of needed files, modules and services to ignore. A glob without `/` matches the base name."),
		attribute("tokens", Other, "A map with values for the tokens in run paths, such as `PLATFORM`."),
		choice("floor", "auto release exact none", "The minimum version in an inferred dependency: `auto` (default), `release`, `exact` or `none`. It may be a map from globs of packages to these."),
	}}
}

func variant() *Block {
	return &Block{Name: "variant", Label: "name", Doc: "Makes one package from a tree for each architecture, or for each value of another variant.", Attributes: []Attribute{
		choice("name", "arch", "The variant's name, in place of the label."),
		required(attribute("protos", DiskPath, "A map from each value of the variant to its proto area. The values of `arch` are `i386` (which includes amd64), `aarch64` and `sparc`.")),
	}}
}
