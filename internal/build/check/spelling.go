package check

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/actionblock"
	"pkgbuild/manifest"
)

var macroPattern = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\$\(([A-Za-z_][A-Za-z0-9_]*)\)`) })

// checkMacros finds a macro that nothing has replaced.
func (r *run) checkMacros(e entry, attr manifest.Attribute, text string) {
	if attr.By == nil && isScanned(e.action) || !strings.Contains(text, "$(") { // a file may really be called so
		return
	}
	for _, match := range macroPattern().FindAllStringSubmatch(text, -1) {
		name := match[1]
		if e.action.Type == manifest.Set && name == strings.ToLower(name) {
			continue // a description may show a line of the shell
		}
		var defined []string
		for _, macro := range e.pkg.Recipe.Macros {
			defined = append(defined, macro.Name)
		}
		hint := fmt.Sprintf("Give %s a value in the package's macros. They apply to manifests and mogrify files; a recipe has ${var.NAME}.", name)
		near, hasNear := wording.Closest(name, defined)
		hasTypo := slices.ContainsFunc(defined, func(macro string) bool { return isTypo(macro, name) })
		if hasNear && near != name || hasTypo {
			hint = "The package's macros are " + wording.List(defined) + ". Is one misspelt?"
		}
		r.add(e.about(undefinedMacro, diag.Warning, attr.Name).foldedBy(name).saying(hint,
			"the macro $(%s) is not defined, and stays as it is in %s=%s", name, attr.Name, manifest.Quote(text)))
	}
}

// These are known beside the attributes that blocks have.
var (
	otherAttributes = []string{
		"name", "value", "hash", "chash", "elfarch", "elfbits", "elfhash", "pkg.size", "pkg.csize", "pkg.content-hash", "pkg.linted",
		"overlay-attributes", "pkg.depend.runpath", "pkg.depend.bypass-generate", "variant.arch", "variant.opensolaris.zone",
		"facet.doc", "facet.doc.man", "facet.doc.html", "facet.doc.info", "facet.doc.pdf", "facet.doc.ps", "facet.doc.ri", "facet.devel",
	}
	packageAttributes = []string{
		"pkg.fmri", "pkg.summary", "pkg.description", "pkg.human-version", "pkg.obsolete", "pkg.renamed", "pkg.legacy", "pkg.detailed-url",
		"pkg.depend.install-hold", "pkg.depend.explicit-install", "pkg.depend.runpath", "pkg.depend.bypass-generate",
		"info.classification", "info.upstream-url", "info.source-url", "info.maintainer", "info.maintainer-url", "info.repository-url",
		"info.repository-changeset", "variant.arch", "variant.opensolaris.zone", "org.opensolaris.consolidation", "org.opensolaris.smf.fmri",
	}
)

// spelling is a name, with the type of the actions that have it. For the names of set actions that is "".
type spelling struct {
	on   manifest.Type
	name string
}

// checkSpelling finds a name that pkg would carry along in silence, and that is nearly one which it obeys.
func (r *run) checkSpelling(e entry, attribute string, s spelling) {
	meant, known := r.spellings[s]
	if !known {
		meant = intended(s)
		r.spellings[s] = meant
	}
	if meant != "" {
		r.add(e.about(misspeltAttribute, diag.Warning, attribute).foldedBy(s.name).saying(
			fmt.Sprintf("Did you mean %q?", meant), "%s has the attribute %s, which means nothing to pkg", e.action.Key(), s.name))
	}
}

// intended returns the known name of which another is a typo, or "".
func intended(s spelling) string {
	known := packageAttributes
	if s.on != "" {
		known = slices.Concat(actionblock.Attributes(s.on), otherAttributes)
	}
	if slices.Contains(known, s.name) {
		return ""
	}
	if tag := intendedTag(s.name); tag != "" {
		return tag
	}
	for _, right := range known {
		// For the names of packages' attributes, pkglint knows the old spellings with an underscore.
		outdated := s.on == "" && strings.ReplaceAll(s.name, "_", "-") == right
		if isTypo(s.name, right) && !outdated {
			return right
		}
	}
	return ""
}

// intendedTag corrects the prefix of a facet or a variant, as in facets.doc or variant_arch, or returns "".
func intendedTag(name string) string {
	for _, prefix := range []string{"facet", "variant"} {
		if first, rest, dotted := strings.Cut(name, "."); dotted && isTypo(first, prefix) {
			return prefix + "." + rest
		}
		for _, separator := range []string{"-", "_"} {
			if rest, found := strings.CutPrefix(name, prefix+separator); found && rest != "" {
				return prefix + "." + rest
			}
		}
	}
	return ""
}
