package schema

import "slices"

// identity returns what a package and an incorporation share.
func identity() []Attribute {
	return append([]Attribute{
		attribute("name", Other, "Its name, in place of the label. It is required with `for_each`."),
		attribute("for_each", Other, "A map, set or list. There is one of it for each element, which is `each.key` and `each.value`."),
	}, Describing()...)
}

// Describing returns the attributes that say what a package or an incorporation is.
func Describing() []Attribute {
	return []Attribute{
		attribute("version", Other, "An IPS version, which is numbers and dots. `ips_version` converts others."),
		attribute("publisher", Other, "Overrides the project's."),
		attribute("human_version", Other, "The version as its authors write it."),
		attribute("summary", Other, "What it is, in a line."),
		attribute("description", Other, "What it is, at more length. Line breaks become spaces."),
		attribute("classification", Other, "A category such as `System/Core`. One without a scheme gets `org.opensolaris.category.2008:`."),
		attribute("attributes", Other, "Any other `set` actions, as a map from a name to a string or a list."),
	}
}

// Content returns the attributes that say where the actions of a package come from.
func Content() []Attribute {
	return []Attribute{
		attribute("proto", DiskPath, "The staged tree, or a list of them. The first that has a path wins."),
		attribute("manifests", DiskPath, "Existing `.p5m` files, which are read as pkgmogrify reads them. They may give the version."),
		attribute("mogrify", DiskPath, "Existing transform files."),
		attribute("macros", Other, "A map with the values of their `$(MACRO)`s."),
		attribute("include_dirs", DiskPath, "Where their `<include>` files are sought, after the recipe's folder."),
		attribute("payload_dirs", DiskPath, "Where the payloads that they name, such as a licence, are sought after the staged trees. Nothing else of these folders is packaged."),
	}
}

// Ending returns the attributes that end the life of a package.
func Ending() []Attribute {
	return []Attribute{
		attribute("obsolete", Boolean, "`true` ends the package's life."),
		attribute("renamed_to", PackageName, "The packages that replace it."),
	}
}

// packageBlocks returns the package block and the defaults block, which takes the same.
func packageBlocks() []*Block {
	nested := slices.Concat([]*Block{files()}, actions(), []*Block{service(), autoDepend(), variant(), transform(), waive()})
	packages := attribute("packages", PackageName, "Globs of the packages that it applies to. The default is all.")
	return []*Block{
		{Name: "package", Label: "name", Doc: "A package.", Attributes: slices.Concat(identity(), Content(), Ending()), Blocks: nested},
		{
			Name: "defaults", Doc: "What several packages share. It takes whatever a package takes.",
			Attributes: slices.Concat([]Attribute{packages}, Describing(), Content(), Ending()), Blocks: nested,
		},
	}
}

func files() *Block {
	return &Block{Name: "files", Doc: "Takes some entries of the staged tree, or of another folder or an archive.", Attributes: []Attribute{
		attribute("include", PackagePath, "Globs of what to take, by default everything. `dir/**` takes a folder with its contents. One that matches nothing is an error."),
		attribute("exclude", PackagePath, "Globs of what to leave out."),
		attribute("from", DiskPath, "A folder, or a tar or zip archive, to take from, in place of the staged tree."),
		attribute("strip", Other, "How many folders to drop from the front of its paths. `1` drops an archive's top folder."),
		attribute("to", PackagePath, "The folder of the package to put it under. The globs match the path with this in front."),
		attribute("owner", User, "The owner of the files and directories."),
		attribute("group", Group, "Their group."),
		choice("mode", fileModes, "The mode of the files."),
		choice("dir_mode", dirModes, "The mode of the directories."),
		attribute("attributes", Other, "A map of any other IPS attributes."),
	}}
}

// ServiceDefinition returns the attributes of a service block that go into the manifest which it writes.
func ServiceDefinition() []Attribute {
	return []Attribute{
		attribute("exec", PackagePath, "The command that starts it: a list of words, or a method line as a string. With it, the block writes the SMF manifest."),
		choice("mode", "foreground daemon once", "`foreground` (default) for a program that keeps running, `daemon` for one that detaches, or `once`."),
		attribute("user", User, "The account that runs it, by default root. The package creates it if nothing else does."),
		attribute("group", Group, "Its group, by default the user's own."),
		attribute("directories", PackagePath, "Directories to create for that account."),
		attribute("enabled", Boolean, "`true` starts it on installation. The default is `false`, as is the custom."),
		attribute("requires", Service, "The services that it waits for. By default those are the network and the local file systems."),
		attribute("stop", PackagePath, "The command that stops it, written like `exec`. By default its processes are killed."),
		attribute("refresh", PackagePath, "The command that makes it read its configuration again, such as `\":kill -HUP\"`."),
		attribute("timeout", Other, "The seconds that each command may take, by default 60. 0 means no limit."),
		attribute("environment", Other, "A map of environment variables."),
		attribute("working_directory", PackagePath, "Where it starts. The default is the first of `directories`, or `/`."),
		attribute("privileges", Privilege, "Privileges beyond the basic set, such as `net_privaddr` for ports below 1024."),
		attribute("properties", Other, "A map that becomes the property group `config`."),
	}
}

func service() *Block {
	return &Block{Name: "service", Label: "fmri", Doc: "An SMF service, which an update of the package restarts.", Attributes: slices.Concat(
		[]Attribute{attribute("fmri", Service, "The service, in place of the label.")},
		ServiceDefinition(),
		[]Attribute{
			attribute("restart_on", PackagePath, "Globs of the paths whose change restarts it. The default is all that it may have read."),
			attribute("refresh_on", PackagePath, "Globs of the paths whose change refreshes it."),
		},
	)}
}

func autoDepend() *Block {
	return &Block{Name: "auto_depend", Doc: "Adjusts how dependencies are inferred from the files.", Attributes: []Attribute{
		attribute("enabled", Boolean, "`false` infers nothing. The package still provides for others."),
		attribute("provided_by", Other, "A map from globs of needed files to the package that has them on the target, or to a list of which any will do."),
		attribute("runpath", PackagePath, "Further directories in which libraries and Python modules are sought."),
		attribute("bypass", PackagePath, "Globs of needed files, modules and services to waive. One without `/` matches the base name."),
		attribute("tokens", Other, "A map with values for the tokens in run paths, such as `PLATFORM`."),
		choice("floor", "auto release exact none", "How much of a provider's version is required: `auto` (default), `release`, `exact` or `none`. It may be a map by provider."),
	}}
}

func variant() *Block {
	return &Block{Name: "variant", Label: "name", Doc: "Makes one package from a tree for each architecture, or for each value of another variant.", Attributes: []Attribute{
		choice("name", "arch", "The variant, in place of the label."),
		required(attribute("protos", DiskPath, "A map from each value to its staged tree. An `arch` is `i386` (for amd64 too), `aarch64` or `sparc`.")),
	}}
}
