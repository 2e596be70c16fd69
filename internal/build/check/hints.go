package check

import (
	"fmt"
	"strings"

	"pkgbuild/internal/build"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/manifest"
)

// A line of a hint that starts with two spaces is a line of a recipe, and pasting it must mend the finding.

// isScanned reports whether an action comes from a tree alone, with no block or manifest to name it.
func isScanned(a *manifest.Action) bool {
	return a.Origin.What == build.ProtoArea || a.Origin.What == build.FilesBlock || a.Origin.What == build.InheritedFilesBlock
}

// setHint says how to give an attribute to an action. A second block for one path would be a second action.
func setHint(a *manifest.Action, attribute, value string) string {
	if strings.HasSuffix(a.Origin.What, " block") && !isScanned(a) {
		return fmt.Sprintf("In its block, at %s, write: %s = %s", a.Origin.Position, attribute, hcltext.Quote(value))
	}
	return fmt.Sprintf("Add:\n  %s %s { %s = %s }", a.Type, hcltext.Quote(a.Key()), attribute, hcltext.Quote(value))
}

// excludeHint says how to leave out what some globs match. A second files block would take it all again.
func excludeHint(a *manifest.Action, globs ...string) string {
	list := quotedList(globs)
	switch a.Origin.What {
	case build.ProtoArea:
		return fmt.Sprintf("Leave it out with:\n  files { exclude = %s }", list)
	case build.FilesBlock, build.InheritedFilesBlock:
		return fmt.Sprintf("Leave it out: in the files block at %s, add %s to exclude.", a.Origin.Position, list)
	}
	return "Remove the action."
}

func requireLine(pkg string) string { return fmt.Sprintf(`depend "require" { fmri = %q }`, pkg) }

func quotedList(texts []string) string {
	var quoted []string
	for _, text := range texts {
		quoted = append(quoted, hcltext.Quote(text))
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}
