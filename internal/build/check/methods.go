package check

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/smf"
	"pkgbuild/manifest"
)

// checkMethods finds what would put an instance into maintenance when it starts or stops.
func (r *run) checkMethods(b *serviceBundle, instance smf.Instance) {
	methods := instance.Methods()
	// Another manifest of the service may have the methods.
	isWhole := !slices.ContainsFunc(r.definersOf(smf.FMRI{Service: instance.FMRI.Service}), func(d definer) bool { return d.bundle != b })
	for _, name := range []string{"start", "stop"} {
		has := slices.ContainsFunc(methods, func(m smf.Method) bool { return m.Name == name })
		if !has && isWhole && instance.IsRunByStartd() && instance.FMRI.Instance != "" && len(b.Faults(smf.Illumos)) == 0 {
			r.add(b.at(missingMethod, diag.Warning, instance.Line).foldedBy(name).saying(
				fmt.Sprintf(`Add an exec_method with name=%q. Its exec may be ":kill" or ":true".`, name),
				"%s in %s has no %s method", instance.FMRI, b.place(instance.Line), name))
		}
	}
	for _, method := range methods {
		r.checkCredential(b, method.Credential)
		if !instance.IsRunByStartd() && method.Name != "start" {
			continue // Only its start method is a command line whose tokens are known.
		}
		line, err := instance.Expand(method)
		if err != nil && isWhole {
			r.add(b.at(methodToken, r.serviceSeverity(), method.Exec.Line).foldedBy(err.Error()).saying(
				"The tokens are %m, %s, %i, %f, %r and %{GROUP/PROPERTY}. A percent sign is written %%.",
				"the %s method in %s cannot be run: %v", method.Name, b.place(method.Exec.Line), err))
		}
		if strings.HasPrefix(line, ":") {
			continue // The restarter itself carries out a method such as :kill.
		}
		as := r.identityOf(b, method)
		if program := smf.Program(line); program != "" {
			r.checkMethodProgram(b, instance, method, as, program)
		}
		r.checkWorkingDirectory(b, instance, method, as)
		r.checkOwnDirectories(b, instance, as)
	}
}

func (r *run) checkMethodProgram(b *serviceBundle, instance smf.Instance, method smf.Method, as *identity, program string) {
	end, a := r.findProgram(b, method, program)
	f := b.at(missingMethod, r.serviceSeverity(), method.Exec.Line).foldedBy(program)
	runs := fmt.Sprintf("%s in %s runs %s", instance.FMRI, b.place(method.Exec.Line), program)
	switch provider := r.absentProvider(b.entry, end); {
	case end == "" || isBypassed(b.pkg, program):
		// Either the path cannot be told, or the recipe has vouched for it.
	case provider != "":
		r.add(f.saying("The service would go into maintenance. Add:\n  "+requireLine(provider), "%s, which is in %s, on which it does not depend", runs, provider))
	case a == nil && !r.isImplicitDir(end):
		r.reportMissingProgram(b, f, runs, end)
	case a == nil || a.Type == manifest.Dir:
		r.add(f.saying("Name the program in it.", "%s, which is a directory", runs))
	case a.Type != manifest.File || r.paths.at[end] == nil:
		// Only the modes of the project's own files are known.
	case !isExecutable(a):
		r.add(f.saying("Stage it with an execute bit. "+setHint(a, "mode", "0555"), "%s, which is not executable", runs))
	default:
		r.checkAccess(b, instance, method.Exec.Line, as, end, "run")
	}
}

// findProgram returns where the first word of a method leads, or "" if that cannot be told.
func (r *run) findProgram(b *serviceBundle, method smf.Method, program string) (end string, a *manifest.Action) {
	for _, candidate := range method.Candidates(program) {
		end, a = r.resolve(b.entry, "", candidate)
		if a != nil {
			break
		}
	}
	return end, a
}

// absentProvider returns the package that has a path, if it need not be installed with that of e.
func (r *run) absentProvider(e entry, name string) string {
	var providers []string
	for _, other := range slices.Concat(r.paths.at[name], r.sourcePaths.at[name]) {
		providers = append(providers, other.pkg.name)
	}
	for _, claim := range r.Platform.At(name) {
		providers = append(providers, claim.Package)
	}
	if providers == nil || slices.ContainsFunc(providers, func(pkg string) bool { return r.isInstalledWith(e.pkg, pkg) }) {
		return ""
	}
	// What is known of the packages outside the project does not include their own dependencies.
	if r.paths.at[name] == nil && r.needsUnknownPaths(e.pkg) {
		return ""
	}
	return providers[0]
}

func (r *run) reportMissingProgram(b *serviceBundle, f finding, runs, end string) {
	dir := parent(end)
	// A package brings its own method scripts. Any other program may belong to something that is not known here.
	isMethodScript := dir == "lib/svc/method"
	inUnknownDir := !r.Platform.KnowsSystem() && r.paths.beneath[dir].action == nil
	if !isMethodScript && (inUnknownDir || r.mayComeFromElsewhere(b.entry, end)) {
		return
	}
	_, isShared := r.Platform.Dir(dir)
	switch {
	case isShared && !isMethodScript && !r.Platform.IsSnapshot():
		f.severity = diag.Warning // The built-in facts are only a selection, so the system may have it.
	case b.isGenerated():
		f.severity = diag.Error
	}
	hint := "The service would go into maintenance. Deliver the program, or depend on the package that does."
	var programs []string
	for a := range b.pkg.Manifest.OfType(manifest.File) {
		if isExecutable(a) {
			programs = append(programs, "/"+a.Key())
		}
	}
	if i := slices.IndexFunc(programs, func(name string) bool { return path.Base(name) == path.Base(end) || isTypo(name, "/"+end) }); i >= 0 {
		hint = "Did you mean " + programs[i] + "?"
	}
	if strings.Contains(end, " ") {
		hint = "Each item of a list is one word. Give the program and its arguments as separate items."
	}
	r.add(f.saying(hint, "%s, which nothing is known to deliver", runs))
}

func (r *run) checkWorkingDirectory(b *serviceBundle, instance smf.Instance, method smf.Method, as *identity) {
	dir := method.Directory
	if dir.Value == "" && as != nil {
		dir.Value = as.home
		dir.Line = method.Credential.Line
	}
	if !path.IsAbs(dir.Value) || strings.ContainsAny(dir.Value, "%$") {
		return
	}
	end, a := r.resolve(b.entry, "", dir.Value)
	_, madeLater := within(end, "dev", "export", "home", "proc", "root", "tmp", "var/tmp", "var/share", "system")
	f := b.at(serviceAccess, r.serviceSeverity(), dir.Line).foldedBy(dir.Value)
	switch {
	case a != nil && a.Type == manifest.Dir, a == nil && r.isImplicitDir(end):
		r.checkAccess(b, instance, dir.Line, as, end, "enter")
	case a != nil:
		r.add(f.saying("Name a directory.", "%s would start in %s, which is a %s", instance.FMRI, dir.Value, a.Type))
	case !madeLater && r.Platform.KnowsSystem() && !r.needsUnknownPaths(b.pkg) && !isBypassed(b.pkg, end):
		if _, isUnderSystem := within(end, "etc", "lib", "opt", "srv", "usr", "var"); !isUnderSystem {
			f.severity = diag.Warning // such as a dataset that the administrator mounts
		}
		r.add(f.saying(fmt.Sprintf("SMF starts a method in its working_directory, or else in the account's home. Add:\n  dir %q {}", end),
			"%s would start in %s, which nothing is known to deliver", instance.FMRI, dir.Value))
	}
}
