package check

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/lang"
)

// checkForeign warns of a program or library for another system, and reports whether the file is one.
func (r *run) checkForeign(e entry, facts *depend.Facts) bool {
	name := e.action.Key()
	what := describeForeign(facts, isExecutable(e.action))
	if what == "" {
		return false
	}
	if !r.Platform.KnowsSystem() || autodepend.Bypasses(e.pkg.Recipe.AutoDepend, name) {
		return true
	}
	system := lang.Illumos
	if r.Platform.Family() == lang.Solaris {
		system = lang.Solaris
	}
	f := e.about(foreignProgram, r.severityOfForeign(e, facts), "").foldedBy(what)
	// Nothing runs a spare program, which came along in a vendored tree.
	isSpare := isVendored(name) && f.severity == diag.Warning
	if isSpare {
		// One exclude has to name them all, so they are one finding, whatever their systems.
		f = f.foldedBy("vendored")
		e.pkg.vendoredForeign = append(e.pkg.vendoredForeign, hcltext.EscapeGlob(name))
	}
	f.message = func() (summary, hint string) {
		summary = fmt.Sprintf("%s is %s, which %s cannot run", name, what, system)
		if isSpare {
			return summary, "Vendored trees often carry builds for every system. " + excludeHint(e.action, e.pkg.vendoredForeign...)
		}
		return summary, fmt.Sprintf("Build it for %s; with Go, set GOOS=%[1]s.\nIf it is meant as data:\n  %s", system, autodepend.BypassLine(name))
	}
	r.add(f)
	return true
}

// describeForeign returns what a file is, or "" if it may be for illumos or Solaris.
func describeForeign(facts *depend.Facts, executable bool) string {
	switch object := facts.ELF; {
	case facts.Foreign == "macOS":
		return "a macOS binary (Mach-O)"
	case facts.Foreign != "":
		return "a " + facts.Foreign + " binary (PE)"
	case object == nil || !object.Executable && len(object.Needed) == 0:
		return ""
	case object.System != "" && object.Arch == "":
		return "a " + object.System + " binary for another processor"
	case object.System != "":
		return "a " + object.System + " binary"
	case object.Arch == "" && (executable || len(object.Needed) > 0):
		return "a binary for another processor, probably for Linux"
	case object.Static && executable:
		// There is no static C library on illumos, and a static program of musl bears no other sign.
		return "a static binary, probably for Linux"
	}
	return ""
}

// severityOfForeign is an error if the package evidently relies on the file.
func (r *run) severityOfForeign(e entry, facts *depend.Facts) diag.Severity {
	name := e.action.Key()
	object := facts.ELF
	switch {
	case !e.pkg.Recipe.AutoDepend.Enabled, object != nil && r.hasOwnLibraries(e, object):
		return diag.Warning
	case r.commands[name] && isExecutable(e.action) && !strings.HasSuffix(name, ".exe") && !strings.HasSuffix(name, ".dll"):
		if object != nil && object.Static && object.System == "" {
			return diag.Warning
		}
		return diag.Error
	case object != nil && (object.Linux || len(object.Needed) > 0) && !isVendored(name):
		return diag.Error
	}
	return diag.Warning
}

// hasOwnLibraries reports whether the recipe accounts for all that a foreign object needs, as it would in
// the image of an lx zone.
func (r *run) hasOwnLibraries(e entry, object *depend.ELF) bool {
	if e.pkg.baseNames == nil {
		e.pkg.baseNames = map[string]bool{}
		for _, a := range e.pkg.Manifest.Actions {
			e.pkg.baseNames[path.Base(a.Key())] = true
		}
	}
	return len(object.Needed) > 0 && !slices.ContainsFunc(object.Needed, func(name string) bool {
		return !e.pkg.baseNames[name] && !autodepend.Bypasses(e.pkg.Recipe.AutoDepend, name)
	})
}
