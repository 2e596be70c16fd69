package schema

import (
	"slices"
	"sync"
)

// Recipe returns the top level of a recipe.
func Recipe() *Block { return recipe() }

var recipe = sync.OnceValue(func() *Block {
	return &Block{Blocks: slices.Concat(
		[]*Block{project(), variable(), {Name: "locals", Open: true, Doc: "Named expressions, which their own file refers to as `local.NAME`."}},
		packageBlocks(),
		[]*Block{incorporation(), transform(), source()},
		outputs(),
		[]*Block{signing(), waive()},
	)}
})

func project() *Block {
	return &Block{Name: "project", Doc: "Settings for all the recipes of a project.", Attributes: []Attribute{
		attribute("publisher", Other, "Who the packages come from. It is written like a host name, such as `example.com`."),
		attribute("platform", Platform, "The system that the packages are for, or a snapshot of one. The default is `illumos`."),
		attribute("assume", PackageName, "Globs of further packages that the target system is taken to have."),
		attribute("recipes", DiskPath, "Globs of further folders or files of the project. `dir/...` takes all the recipes below a folder."),
	}}
}

func variable() *Block {
	return &Block{
		Name: "variable", Label: "name", Doc: "A value that can be set from outside. Expressions refer to it as `var.NAME`.",
		Attributes: []Attribute{
			attribute("type", Other, "Its type, such as `string` or `list(string)`. By default it is that of `default`."),
			attribute("default", Other, "Its value if nothing sets it."),
			attribute("description", Other, "What it is for."),
		},
		Blocks: []*Block{{Name: "validation", Doc: "A rule for the variable's value.", Attributes: []Attribute{
			required(attribute("condition", Other, "An expression that must be true.")),
			required(attribute("error_message", Other, "What to say if it is not.")),
		}}},
	}
}

func incorporation() *Block {
	return &Block{
		Name: "incorporation", Label: "name", Doc: "A package that holds others at versions which belong together.",
		Attributes: append(identity(),
			attribute("members", PackageName, "Globs of the packages to hold. The default is all of the project's."),
			attribute("from", Other, "The name of a `source` to take the members from instead."),
			choice("precision", "branch release timestamp", "How much of each version is held: `release`, `branch` (default) or `timestamp`."),
			attribute("version_lock", Boolean, "`true` gives each member a facet, by which an administrator can release it."),
			attribute("required", Boolean, "`true` makes the members depend on the incorporation."),
		),
	}
}

func transform() *Block {
	return &Block{
		Name: "transform", Doc: "A rule that selects actions and changes them. At the top level it applies to every package.",
		Attributes: []Attribute{
			choice("actions", "file dir link hardlink license user group driver legacy depend set pkg",
				"Selects by type. `\"pkg\"` stands for the package's attributes, after all its actions."),
			attribute("paths", PackagePath, "Selects by globs."),
			attribute("match", Other, "Selects by a map from attributes to Python regular expressions, which must match at the start of each value."),
			attribute("default", Other, "A map of attributes to set if they are unset."),
			attribute("set", Other, "A map of attributes to set."),
			attribute("add", Other, "A map of attributes to append a value to."),
			attribute("delete", Other, "A map from attributes to regular expressions. The values in which one is found are removed."),
			attribute("emit", Other, "Action lines to add. They pass through all the transforms."),
			attribute("abort", Other, "Fails the build with this message."),
			attribute("drop", Boolean, "`true` discards the action."),
			attribute("after_depend", Boolean, "`true` runs the block after dependencies are resolved."),
		},
		Blocks: []*Block{{Name: "edit", Doc: "Replaces text in the values of an attribute. Edits come after `delete`.", Attributes: []Attribute{
			required(attribute("attribute", Other, "The attribute to edit.")),
			required(attribute("pattern", Other, "A Python regular expression.")),
			attribute("replace", Other, "What replaces each match. The default is nothing."),
		}}},
	}
}

func source() *Block {
	return &Block{Name: "source", Label: "name", Doc: "Where other people's packages are, for dependencies to be found in.", Attributes: []Attribute{
		attribute("name", Other, "Its name, in place of the label."),
		required(attribute("origin", DiskPath, "A repository folder, a `.p5p` or a URL.")),
		attribute("mirrors", Other, "Other places that have its payloads."),
		attribute("assume", PackageName, "Globs of its packages that the target system is taken to have."),
	}}
}

func outputs() []*Block {
	name := attribute("name", Other, "Its name, in place of the label.")
	packages := attribute("packages", PackageName, "Globs of the packages that go into it. The default is all.")
	return []*Block{
		{Name: "repository", Label: "name", Doc: "A repository to publish to.", Attributes: []Attribute{
			name, required(attribute("path", DiskPath, "A folder, which is created if it is absent, or the URL of a depot or bucket.")), packages,
		}},
		{Name: "archive", Label: "name", Doc: "A `.p5p` file to write.", Attributes: []Attribute{
			name, required(attribute("path", DiskPath, "The file.")), packages,
			attribute("dependencies", Boolean, "By default it also holds all that its packages need, short of what is assumed or the platform's."),
			attribute("sbom", Boolean, "`true` writes a bill of materials beside it."),
			attribute("checksum", Boolean, "`true` writes a SHA-256 file beside it."),
		}},
	}
}

func signing() *Block {
	return &Block{Name: "signing", Doc: "Signs every package.", Attributes: []Attribute{
		attribute("enabled", Boolean, "`false` builds unsigned, as `--no-sign` does. Otherwise a missing key is an error, except in a dry run."),
		attribute("key", DiskPath, "The private key, as a PEM file."),
		attribute("key_env", Other, "The name of an environment variable that holds the key's text instead."),
		attribute("passphrase_env", Other, "The name of an environment variable that holds the passphrase of an encrypted key."),
		attribute("certificate", DiskPath, "The key's certificate."),
		attribute("chain", DiskPath, "The certificates between that and the trust anchor."),
		attribute("algorithm", Other, "The default is `rsa-sha256`."),
	}}
}

func waive() *Block {
	return &Block{Name: "waive", Label: "id", Doc: "Silences a check: in a package for that one, and at the top level for all.", Attributes: []Attribute{
		attribute("id", CheckID, "The check, in place of the label."),
		attribute("paths", PackagePath, "Globs that narrow it. For a user or a group they match the name."),
		attribute("reason", Other, "Why, for those who read the recipe."),
	}}
}

// Dynamic returns what a dynamic block holds beside its content.
func Dynamic() *Block {
	return &Block{Name: "dynamic", Label: "type", Doc: "Repeats a nested block, whose attributes go in `content`.", Attributes: []Attribute{
		attribute("for_each", Other, "A map, set or list. The content refers to an element as `TYPE.key` and `TYPE.value`."),
		attribute("iterator", Other, "Another name for the element."),
		attribute("labels", Other, "A list with the label of each block."),
	}}
}

// Lock returns the top level of a lock file, which nobody writes by hand.
func Lock() *Block {
	pkg := &Block{Name: "package", Label: "fmri", Attributes: []Attribute{{Name: "fmri"}, {Name: "manifest"}, {Name: "provides"}, {Name: "member_of"}}}
	source := &Block{Name: "source", Label: "name", Attributes: []Attribute{{Name: "name"}, {Name: "origin", Required: true}}, Blocks: []*Block{pkg}}
	return &Block{Attributes: []Attribute{{Name: "format"}, {Name: "asked"}}, Blocks: []*Block{source}}
}
