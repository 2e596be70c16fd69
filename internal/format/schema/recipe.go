package schema

import (
	"slices"
	"sync"
)

// Recipe returns the top level of a recipe.
func Recipe() *Block { return recipe() }

var recipe = sync.OnceValue(func() *Block {
	return &Block{Blocks: slices.Concat(
		[]*Block{project(), variable(), {Name: "locals", Open: true, Doc: "Named values. Expressions in the same file refer to them as `local.NAME`."}},
		packageBlocks(),
		[]*Block{incorporation(), transform(), source()},
		outputs(),
		[]*Block{signing(), waive()},
	)}
})

func project() *Block {
	return &Block{Name: "project", Doc: "Settings for all the recipes of a project.", Attributes: []Attribute{
		attribute("publisher", Other, "The name under which the packages are published. It is written like a host name, such as `example.com`."),
		attribute("platform", Platform, "The distribution that the packages are for, or a snapshot file of one. The default is `illumos`."),
		attribute("assume", PackageName, "Globs of packages that the target system is assumed to have, besides those of the platform."),
		attribute("recipes", DiskPath, "Globs of other folders or recipes that belong to the project. `dir/...` means all the recipes below a folder."),
	}}
}

func variable() *Block {
	return &Block{
		Name: "variable", Label: "name", Doc: "A value that can be set from outside. Expressions refer to it as `var.NAME`.",
		Attributes: []Attribute{
			attribute("type", Other, "The variable's type, such as `string` or `list(string)`. If you leave it out, the type of `default` is used."),
			attribute("default", Other, "The value to use if nothing else sets the variable."),
			attribute("description", Other, "A description of the variable."),
		},
		Blocks: []*Block{{Name: "validation", Doc: "A rule for the variable's value.", Attributes: []Attribute{
			required(attribute("condition", Other, "An expression that must be true.")),
			required(attribute("error_message", Other, "The message to show if the condition is false.")),
		}}},
	}
}

func incorporation() *Block {
	return &Block{
		Name: "incorporation", Label: "name", Doc: "A package that restricts other packages to versions that belong together.",
		Attributes: append(identity(),
			attribute("members", PackageName, "Globs of the packages whose versions are restricted. The default is every package of the project."),
			attribute("from", Other, "The name of a `source` block. The members are then taken from that source, and not from the project."),
			choice("precision", "branch release timestamp", "The last part of each member's version that must match: `release`, `branch` (default) or `timestamp`."),
			attribute("version_lock", Boolean, "`true` adds a facet for each member, which an administrator can turn off to lift the restriction."),
			attribute("required", Boolean, "`true` makes the members depend on the incorporation."),
		),
	}
}

func transform() *Block {
	return &Block{
		Name: "transform", Doc: "A rule that selects actions and changes them. At the top level it applies to every package.",
		Attributes: []Attribute{
			choice("actions", "file dir link hardlink license user group driver legacy depend set pkg",
				"Selects actions by type. `\"pkg\"` selects the package itself, once, after all its actions."),
			attribute("paths", PackagePath, "Selects actions whose path matches one of these globs."),
			attribute("match", Other, "Selects actions by a map from attribute names to Python regular expressions. Each must match at the start of the value."),
			attribute("default", Other, "A map of attributes to set if they are unset."),
			attribute("set", Other, "A map of attributes to set."),
			attribute("add", Other, "A map of values to add to attributes, which keep the values that they have."),
			attribute("delete", Other, "A map from attribute names to regular expressions. A value is removed if the expression matches anywhere in it."),
			attribute("emit", Other, "New actions to add, written as manifest lines. They pass through all the transforms too."),
			attribute("abort", Other, "A message with which the build fails if an action is selected."),
			attribute("drop", Boolean, "`true` discards the action."),
			attribute("after_depend", Boolean, "`true` runs the block after dependencies are resolved."),
		},
		Blocks: []*Block{{Name: "edit", Doc: "Replaces text in the values of an attribute. Edits come after `delete`.", Attributes: []Attribute{
			required(attribute("attribute", Other, "The attribute to edit.")),
			required(attribute("pattern", Other, "A Python regular expression.")),
			attribute("replace", Other, "The text that replaces each match. By default the match is deleted."),
		}}},
	}
}

func source() *Block {
	return &Block{Name: "source", Label: "name", Doc: "A repository or archive of other people's packages, in which dependencies are looked up.", Attributes: []Attribute{
		attribute("name", Other, "The block's name, in place of the label."),
		required(attribute("origin", DiskPath, "A repository folder, a `.p5p` or a URL.")),
		attribute("mirrors", Other, "Other addresses from which the source's payloads can be fetched."),
		attribute("assume", PackageName, "Globs of the source's packages that the target system is assumed to have."),
	}}
}

func outputs() []*Block {
	name := attribute("name", Other, "The block's name, in place of the label.")
	packages := attribute("packages", PackageName, "Globs of the packages that go into this output. The default is every package.")
	return []*Block{
		{Name: "repository", Label: "name", Doc: "A repository to publish to.", Attributes: []Attribute{
			name, required(attribute("path", DiskPath, "A folder, which is created if it is absent, or the URL of a depot or bucket.")), packages,
		}},
		{Name: "archive", Label: "name", Doc: "A `.p5p` file to write.", Attributes: []Attribute{
			name, required(attribute("path", DiskPath, "The name of the `.p5p` file.")), packages,
			attribute("dependencies", Boolean, "`false` leaves out the packages' dependencies. By default the archive includes them, except for assumed packages and those of the platform."),
			attribute("sbom", Boolean, "`true` writes a software bill of materials beside the archive."),
			attribute("checksum", Boolean, "`true` writes a SHA-256 file beside the archive."),
		}},
	}
}

func signing() *Block {
	return &Block{Name: "signing", Doc: "The key with which every package is signed.", Attributes: []Attribute{
		attribute("enabled", Boolean, "`false` builds unsigned, as `--no-sign` does. Otherwise a missing key is an error, except in a dry run."),
		attribute("key", DiskPath, "The private key, as a PEM file."),
		attribute("key_env", Other, "The name of an environment variable that holds the private key, as an alternative to `key`."),
		attribute("passphrase_env", Other, "The name of an environment variable that holds the passphrase of an encrypted key."),
		attribute("certificate", DiskPath, "The key's certificate."),
		attribute("chain", DiskPath, "The intermediate certificates between the key's certificate and the trust anchor."),
		attribute("algorithm", Other, "The signature algorithm. The default is `rsa-sha256`."),
	}}
}

func waive() *Block {
	return &Block{Name: "waive", Label: "id", Doc: "Silences a check. Inside a package it applies to that package, and at the top level to every package.", Attributes: []Attribute{
		attribute("id", CheckID, "The id of the check, in place of the label."),
		attribute("paths", PackagePath, "Globs that limit the waiver to certain paths. For a user or a group they match the name."),
		attribute("reason", Other, "An explanation for people who read the recipe."),
	}}
}

// Dynamic returns what a dynamic block holds beside its content.
func Dynamic() *Block {
	return &Block{Name: "dynamic", Label: "type", Doc: "Repeats a nested block, whose attributes go in `content`.", Attributes: []Attribute{
		attribute("for_each", Other, "A map, set or list. The content refers to an element as `TYPE.key` and `TYPE.value`."),
		attribute("iterator", Other, "A name to use for the element in place of `TYPE`."),
		attribute("labels", Other, "A list with the label of each block."),
	}}
}

// Lock returns the top level of a lock file, which nobody writes by hand.
func Lock() *Block {
	pkg := &Block{Name: "package", Label: "fmri", Attributes: []Attribute{{Name: "fmri"}, {Name: "manifest"}, {Name: "provides"}, {Name: "member_of"}}}
	source := &Block{Name: "source", Label: "name", Attributes: []Attribute{{Name: "name"}, {Name: "origin", Required: true}}, Blocks: []*Block{pkg}}
	return &Block{Attributes: []Attribute{{Name: "format"}, {Name: "asked"}}, Blocks: []*Block{source}}
}
