package depend

import (
	"fmt"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// This file and linker_fit.go model ld.so.1 for recipes, after usr/src/cmd/sgs/rtld/common of illumos.

// usualTokens are the values that the runtime linker gives to tokens on each architecture.
var usualTokens = map[string]map[string][]string{
	"i386": {
		"PLATFORM": {"i86pc"}, "MACHINE": {"i86pc"},
		"ISALIST": {"amd64", "pentium_pro+mmx", "pentium_pro", "pentium+mmx", "pentium", "i486", "i386", "i86"},
	},
	"sparc": {"ISALIST": {"sparcv9", "sparcv8plus", "sparcv8", "sparcv7", "sparc"}},
}

var (
	systemTokens = map[string][]string{"OSNAME": {"SunOS"}, "OSREL": {"5.11"}}
	linkerTokens = []string{"ORIGIN", "PLATFORM", "MACHINE", "OSNAME", "OSREL", "ISALIST", "CAPABILITY", "HWCAP"}
)

// DeadEntry says why an entry of a run path, or a needed name with a slash, reaches nothing, or returns "".
func DeadEntry(entry string, object *ELF, file *manifest.Action) string {
	const setID = 0o6000
	switch {
	case strings.Contains(entry, "${"):
		return "the runtime linker knows no braces; write $ORIGIN"
	case strings.Contains(entry, "$ORIGIN") && object.Executable && modeOf(file)&setID != 0:
		return "a set-id program may not use $ORIGIN"
	case !strings.HasPrefix(entry, "/") && !strings.HasPrefix(entry, "$"):
		return "it is relative, so it depends on the working directory"
	}
	return ""
}

// liveRunpath returns the entries of a file's own run path that reach something, and a sentence on each other.
func liveRunpath(a *manifest.Action, e *ELF) (live, notes []string) {
	for _, entry := range e.Runpath {
		if why := DeadEntry(entry, e, a); why == "" {
			live = append(live, entry)
		} else if len(notes) < 8 {
			notes = append(notes, fmt.Sprintf("The run path's %.200q reaches nothing: %s.", entry, why))
		}
	}
	return live, notes
}

// linkerNeed returns the need for a library, or for a list of filtees of which any will do. A name with a
// slash is opened as it stands, and only the others are sought in the directories.
func (g *generator) linkerNeed(a *manifest.Action, e *ELF, name string, dirs []string) Need {
	need := Need{Kind: KindELF, Name: name, Object: e}
	choices := []string{name}
	if slices.Contains(e.Filtees, name) {
		choices = strings.Split(name, ":")
	}
	var paths []string
	for _, choice := range choices {
		why := DeadEntry(choice, e, a)
		expanded, skipped := g.expandTokens(a, e, []string{choice})
		switch {
		case skipped != nil:
			need.Optional = true // it depends on the machine, as a folder of builds for each processor does
		case !strings.Contains(choice, "/"):
			need.Files = append(need.Files, expanded...)
		case why != "":
			need.Notes = append(need.Notes, fmt.Sprintf("The name %.200q reaches nothing: %s.", choice, why))
		default:
			for _, name := range expanded {
				paths = append(paths, cleanPath(name))
			}
		}
	}
	if need.Files != nil {
		need.Dirs = dirs
	}
	if paths != nil {
		need.Paths = append(need.Candidates(), paths...)
	}
	return need
}

// tokenValues returns what a token in one file's search path may stand for.
func (g *generator) tokenValues(a *manifest.Action, e *ELF, token string) []string {
	switch {
	case token == "ORIGIN":
		dir, _ := splitText(a.Key())
		return []string{"/" + dir}
	case g.Tokens[token] != nil || g.Dialect == Classic:
		return g.Tokens[token]
	case systemTokens[token] != nil:
		return systemTokens[token]
	}
	return usualTokens[e.Arch][token]
}
