package check

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/internal/ips/conflict"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/manifest"
)

// vendoredDirs hold other people's files, few of which anything runs.
var vendoredDirs = []string{"node_modules", "vendor", "third_party", "site-packages", "vendor-packages", "gems", "prebuilds", "testdata"}

func isVendored(name string) bool {
	// The first two names are a prefix such as opt/vendor, and so the package's own.
	parts := strings.Split(parent(name), "/")
	return slices.ContainsFunc(parts[min(2, len(parts)):], func(dir string) bool { return slices.Contains(vendoredDirs, dir) })
}

// isInBin reports whether a path is where commands are kept.
func isInBin(name string) bool {
	dir := parent(name)
	if slices.Contains([]string{"amd64", "i86", "i386", "sparcv9", "sparcv7"}, path.Base(dir)) {
		dir = parent(dir)
	}
	return (path.Base(dir) == "bin" || path.Base(dir) == "sbin") && !isVendored(name) && !platform.IsDebugFile(name)
}

func isExecutable(a *manifest.Action) bool { return conflict.Mode(a)&0o111 != 0 }

// findCommands notes the files that are meant to be run: those in a bin folder, or that a link in one leads to.
func (r *run) findCommands(m *member) {
	for a := range m.Manifest.OfType(manifest.File, manifest.Link, manifest.Hardlink) {
		switch {
		case !isInBin(a.Key()):
		case a.Type == manifest.File:
			r.commands[a.Key()] = true
		default:
			end, _ := r.resolve(entry{m, a}, parent(a.Key()), a.Get("target"))
			r.commands[end] = true
		}
	}
}

// checkProgram finds what would keep a program or script from starting, apart from its needs.
func (r *run) checkProgram(e entry, facts *depend.Facts) {
	a := e.action
	name := a.Key()
	if r.checkForeign(e, facts) {
		return
	}
	isProgram := facts.Script != nil || facts.MarkedScript || facts.ELF != nil && facts.ELF.Executable
	if isProgram && r.commands[name] && !isExecutable(a) {
		r.add(e.about(notExecutable, diag.Warning, "mode").saying(
			"A zip file, or a CI system's artifact, loses the execute bit. Stage it with one. "+setHint(a, "mode", "0755"),
			"%s is a program, but is not executable (mode %s)", name, a.Get("mode")))
	}
	if facts.ELF != nil {
		r.checkRunPath(e, facts.ELF)
		r.checkLinker(e, facts.ELF)
	}
	if !r.commands[name] && (!isExecutable(a) || isVendored(name)) {
		return
	}
	if facts.MarkedScript {
		r.add(e.about(byteOrderMark, diag.Warning, "").saying("Save it as UTF-8 without one.",
			"%s has a byte-order mark before its #!, so the system will not find its interpreter", name))
	}
	if facts.Script != nil && path.Base(facts.Script.Interpreter) == "env" {
		r.checkEnv(e, facts.Script)
	}
}

// checkLinker looks for a runtime linker that is not the system's own.
func (r *run) checkLinker(e entry, object *depend.ELF) {
	linker := object.Interpreter
	if linker == "" || path.Base(linker) == "ld.so.1" || !r.Platform.KnowsSystem() || autodepend.Bypasses(e.pkg.Recipe.AutoDepend, e.action.Key()) {
		return
	}
	if _, found := r.resolve(e, "", linker); found == nil {
		r.add(e.about(missingInterpreter, diag.Warning, "").foldedBy(linker).saying(
			"The system's is /usr/lib/ld.so.1, or /usr/lib/amd64/ld.so.1 for 64-bit x86. Link it with a toolchain for that system.",
			"%s names the runtime linker %s, which nothing is known to deliver", e.action.Key(), linker))
	}
}

// usualPath is the directories that the systems put on the PATH of users and services.
var usualPath = []string{"usr/bin", "usr/sbin", "sbin", "usr/gnu/bin", "opt/ooce/bin"}

// checkEnv looks for the program that "#!/usr/bin/env NAME" would seek on the PATH.
func (r *run) checkEnv(e entry, script *depend.Script) {
	words := strings.Fields(script.Line)[1:]
	i := slices.IndexFunc(words, func(word string) bool { return !strings.HasPrefix(word, "-") && !strings.Contains(word, "=") })
	if i < 0 || !r.Platform.KnowsSystem() {
		return
	}
	program := words[i]
	settings := e.pkg.Recipe.AutoDepend
	if autodepend.Bypasses(settings, e.action.Key()) || autodepend.Bypasses(settings, program) {
		return
	}
	found, known := e.pkg.onPath[program]
	if !known {
		found = r.isOnPath(e, program)
		e.pkg.onPath[program] = found
	}
	if found {
		return
	}
	hint := "Depend on the package that has it, or deliver it in a bin folder."
	for _, dir := range usualPath {
		if entries := r.Platform.At(dir + "/" + program); len(entries) > 0 {
			hint = fmt.Sprintf("%s has it in /%s. Add:\n  %s", entries[0].Package, dir, requireLine(entries[0].Package))
			break
		}
	}
	r.add(e.about(missingInterpreter, diag.Warning, "").foldedBy(program).saying(hint,
		"%s is run by %s, which neither the system, the package nor a dependency is known to have", e.action.Key(), program))
}

func (r *run) isOnPath(e entry, program string) bool {
	// A dependency whose content is not known may have the program. One of the platform counts only if it is named after it.
	stem := strings.TrimRight(path.Base(program), "0123456789.")
	for _, name := range r.externalNeeds(e.pkg) {
		unseen := !r.Platform.HasPackage(name) && r.byName[name] == nil
		if unseen || strings.Contains(name, stem) && !r.Platform.KnowsAllOf(name) {
			return true
		}
	}
	for _, dir := range usualPath {
		if end, found := r.resolve(e, dir, program); found != nil && r.paths.at[end] == nil && r.sourcePaths.at[end] == nil {
			return true
		}
	}
	isProgram := func(a *manifest.Action) bool {
		return a.Type.HasPath() && (path.Base(a.Key()) == program && isInBin(a.Key()) || "/"+a.Key() == program)
	}
	for _, other := range r.byName {
		if r.accompanies(e.pkg, other) && slices.ContainsFunc(other.Manifest.Actions, isProgram) {
			return true
		}
	}
	return false
}
