package nfpm

import (
	"regexp"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
)

// everywhere returns the package's settings of a name: the general one, and those for single formats.
func (c *converter) everywhere(key string) []setting {
	all := []setting{c.config.get(key)}
	for _, format := range []string{"deb", "rpm", "apk", "archlinux", "ipk", "termux.deb"} {
		all = append(all, c.config.get(format).get(key), c.config.get("overrides").get(format).get(key))
	}
	return slices.DeleteFunc(all, func(s setting) bool { return !s.isSet() })
}

func (c *converter) noteScripts() {
	var scripts []string
	all := slices.Concat(c.everywhere("scripts"), c.everywhere("templated_scripts"))
	for _, s := range all {
		s.dismiss()
		for _, script := range s.fields() {
			if named := script.key + " (" + script.String() + ")"; script.String() != "" && !slices.Contains(scripts, named) {
				scripts = append(scripts, named)
			}
		}
	}
	if scripts != nil {
		c.note(all[0], "Accounts, owners and restarts are said by user, dir and service blocks.\n"+
			`For other work, deliver a service with mode = "once".`, "IPS runs no install scripts, so these are left out: %s", strings.Join(scripts, ", "))
	}
}

func (c *converter) noteRelations() {
	const (
		required = "What the programs link to is found without asking. For the rest, add:\n" + `  depend "require" { fmri = "NAME" }`
		optional = "To have one installed unless the user avoids it, add:\n" + `  depend "group" { fmri = "NAME" }`
		excluded = "If illumos has such a package, add:\n" + `  depend "exclude" { fmri = "NAME" }`
	)
	for _, relation := range []struct{ setting, hint string }{
		{"depends", required}, {"dependencies", required}, {"predepends", required},
		{"recommends", optional}, {"suggests", optional}, {"conflicts", excluded}, {"breaks", excluded},
		{"replaces", "If one was published for illumos, add a package of its name with renamed_to."},
		{"provides", "IPS has no virtual packages. Links with a mediator let packages stand in for each other."},
	} {
		var names []string
		all := c.everywhere(relation.setting)
		for _, s := range all {
			for _, name := range s.strings() {
				if !slices.Contains(names, name) {
					names = append(names, name)
				}
			}
		}
		if names != nil {
			c.note(all[0], relation.hint, "%s is left out, as it names Linux packages: %s", relation.setting, wording.List(names))
		}
	}
}

var listIndex = regexp.MustCompile(`\[\d+\]`)

// noteTheRest names the settings that nothing has read.
func (c *converter) noteTheRest() {
	var names []string
	unread := c.config.unread()
	for _, s := range unread {
		name := listIndex.ReplaceAllString(strings.TrimPrefix(s.path, c.config.path+"."), "")
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if names != nil {
		c.note(unread[0], "Most packages need none. A recipe has classification for a section, a signing block, and attributes for any other text.",
			"these settings have no counterpart: %s", strings.Join(names, ", "))
	}
}

// commentOn returns the lines that repeat the notes in the recipe.
func commentOn(notes diag.List) []string {
	const width = 100
	if len(notes) == 0 {
		return nil
	}
	lines := []string{"What did not carry over as it was:"}
	for _, note := range notes.Sorted() {
		line := "-"
		for word := range strings.FieldsSeq(strings.ToValidUTF8(note.Summary+". "+note.Hint, "?")) {
			if len(line)+len(word) > width && len(line) > 1 {
				lines = append(lines, line)
				line = " "
			}
			line += " " + word
		}
		lines = append(lines, line)
	}
	return lines
}
