package lang

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/schema"
)

// unknown reports an attribute or block that the schema lacks.
func (n *node) unknown(what, name string, at hcl.Range) {
	_, essential := wording.Closest(name, []string{"name", "version", "publisher", "manifests"})
	n.hasUnknown = n.hasUnknown || essential || n.kind != "package"
	where := "at the top level"
	if n.kind != "" {
		where = "in a " + n.kind + " block"
	}
	if isInstallScript(name) {
		n.scope.errorf(at, "Do the work in an SMF service that runs once: see the example in recipes/run-once.\n"+
			"For accounts use user and group blocks, and to restart a service use a service block.",
			"%s cannot be used: IPS has no install scripts", name)
		return
	}
	n.scope.errorf(at, n.hint(what, name), "unknown %s %q %s", what, name, where)
}

func (n *node) hint(what, name string) string {
	sc := n.schema
	blocks := sc.BlockNames()
	names := slices.Concat(schema.Names(sc.Attributes), blocks)
	switch {
	case what == "block" && sc.Open:
		return fmt.Sprintf("Write %s = { ... }.", name)
	case what == "block" && sc.Has(name):
		return fmt.Sprintf("It is an attribute: write %s = ...", name)
	case what == "attribute" && sc.Block(name) != nil && sc.Block(name).Label != "":
		return fmt.Sprintf(`It is a block: write %s "%s" { ... }.`, name, strings.ToUpper(sc.Block(name).Label))
	case what == "attribute" && sc.Block(name) != nil:
		return fmt.Sprintf("It is a block: write %s { ... }, without the =.", name)
	case n.kind == "defaults" && (name == "name" || name == "for_each"):
		return "Each package says what it is called. To choose the packages that get these defaults, set packages."
	case name == "for_each" && n.kind != "" && schema.Recipe().Block(n.kind) == nil:
		return fmt.Sprintf("To repeat it, write a dynamic %q block.", n.kind)
	}
	for _, candidate := range append([]string{strings.ReplaceAll(name, "-", "_")}, synonyms[name]...) {
		if slices.Contains(names, candidate) {
			return fmt.Sprintf("Did you mean %q?", candidate)
		}
	}
	if home := homeOf(what, name); home != "" && (n.kind == "" || (n.kind == "package" || n.kind == "defaults") && what == "block") {
		return "It belongs " + home + "."
	}
	fallback := "Its attributes are " + strings.Join(schema.Names(sc.Attributes), ", ") + "."
	switch {
	case what == "block" && blocks != nil || n.kind == "":
		fallback = "The blocks here are " + strings.Join(blocks, ", ") + "."
	case sc.Has("attributes"):
		fallback += fmt.Sprintf("\nAny other IPS attribute goes in attributes = { %q = ... }.", name)
	}
	return wording.Hint(name, names, fallback)
}

// homeOf says where a name that is out of place would be valid.
func homeOf(what, name string) string {
	top := schema.Recipe()
	switch {
	case what == "block" && top.Block(name) != nil:
		return "at the top level"
	case what == "attribute" && top.Block("project").Has(name):
		return "in the project block"
	case top.Block("package").Has(name) || top.Block("package").Block(name) != nil:
		return "in a package block"
	}
	return ""
}

// isInstallScript reports whether name is what another package format calls a hook.
func isInstallScript(name string) bool {
	name = strings.NewReplacer("_", "", "-", "").Replace(strings.ToLower(name))
	name = strings.TrimSuffix(strings.TrimSuffix(name, "s"), "script")
	for _, prefix := range []string{"pre", "post", "before", "after", "on"} {
		if rest, ok := strings.CutPrefix(name, prefix); ok {
			name = rest
			break
		}
	}
	return slices.Contains([]string{
		"", "inst", "install", "uninstall", "un", "rm", "remove", "upgrade", "update", "tran", "hook", "scriptlet", "trigger",
	}, name)
}

// synonyms are words from other tools, and what they would be here if the block has it.
var synonyms = map[string][]string{
	"src": {"source", "from"}, "dst": {"path", "to"}, "dest": {"path", "to"}, "destination": {"path", "to"},
	"user": {"owner"}, "perm": {"mode"}, "permissions": {"mode"}, "symlink": {"link"}, "directory": {"dir"},
	"depends": {"depend"}, "dependency": {"depend"}, "dependencies": {"depend"}, "requires": {"depend"}, "require": {"depend"},
	"url": {"origin", "path"}, "repo": {"repository"}, "var": {"variable"}, "count": {"for_each"}, "root": {"proto"},
	"home": {"home_dir"}, "shell": {"login_shell"}, "groups": {"group_list"}, "config": {"preserve"}, "set": {"attributes"},
}
