package check

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/smf"
	"pkgbuild/lang"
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
			r.add(b.at(missingMethod, diag.Warning, instance.Line).alike(name).saying(
				fmt.Sprintf(`Add an exec_method with name=%q. Its exec may be ":kill" or ":true".`, name),
				"%s in %s has no %s method", instance.FMRI, b.place(instance.Line), name))
		}
	}
	for _, method := range methods {
		r.checkCredential(b, method.Credential)
		if !instance.IsRunByStartd() && method.Name != "start" {
			continue // inetd has tokens of its own, and expands no others
		}
		line, err := instance.Expand(method)
		if err != nil && isWhole {
			r.add(b.at(methodToken, r.refusal(), method.Exec.Line).alike(err.Error()).saying(
				"The tokens are %m, %s, %i, %f, %r and %{GROUP/PROPERTY}. A percent sign is written %%.",
				"the %s method in %s cannot be run: %v", method.Name, b.place(method.Exec.Line), err))
		}
		if strings.HasPrefix(line, ":") {
			continue // the restarter does that itself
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
	f := b.at(missingMethod, r.refusal(), method.Exec.Line).alike(program)
	runs := fmt.Sprintf("%s in %s runs %s", instance.FMRI, b.place(method.Exec.Line), program)
	switch provider := r.absentProvider(b.entry, end); {
	case end == "" || isBypassed(b.pkg, program):
	case provider != "":
		r.add(f.saying("The service would go into maintenance. Add:\n  "+requireLine(provider), "%s, which is in %s, on which it does not depend", runs, provider))
	case a == nil && !r.exists(end):
		r.reportMissingProgram(b, f, runs, end)
	case a == nil || a.Type == manifest.Dir:
		r.add(f.saying("Name the program in it.", "%s, which is a directory", runs))
	case a.Type != manifest.File || r.paths.at[end] == nil:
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
	for _, other := range slices.Concat(r.paths.at[name], r.foreign.at[name]) {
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
	_, isShared := r.Platform.Dir(dir)
	if dir != "lib/svc/method" && (r.mayComeFromElsewhere(b.entry, end) || !r.Platform.KnowsSystem() && r.paths.beneath[dir].action == nil) {
		return
	}
	switch {
	case isShared && dir != "lib/svc/method" && !r.Platform.IsSnapshot():
		f.severity = diag.Warning // the built-in facts are a selection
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
	if i := slices.IndexFunc(programs, func(name string) bool { return path.Base(name) == path.Base(end) || isSlip(name, "/"+end) }); i >= 0 {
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
	f := b.at(serviceAccess, r.refusal(), dir.Line).alike(dir.Value)
	switch {
	case a != nil && a.Type == manifest.Dir, a == nil && r.exists(end):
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

// checkCredential looks for the accounts and the privileges of a method.
func (r *run) checkCredential(b *serviceBundle, credential *smf.Element) {
	if credential == nil {
		return
	}
	for _, attr := range credential.Attributes {
		switch {
		case strings.Contains(attr.Value, "$("): // reported as a macro
		case attr.Name == "user":
			r.checkServiceAccount(b, attr, account{manifest.User, attr.Value})
		case attr.Name == "group" || attr.Name == "supp_groups":
			for _, name := range splitList(attr.Value) {
				r.checkServiceAccount(b, attr, account{manifest.Group, name})
			}
		case attr.Name == "privileges" || attr.Name == "limit_privileges":
			r.checkPrivileges(b, attr)
		}
	}
}

func splitList(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' })
}

func isNumberOrDefault(name string) bool {
	return name == ":default" || strings.Trim(name, "0123456789") == ""
}

func (r *run) checkServiceAccount(b *serviceBundle, attr smf.Attribute, wanted account) {
	if isNumberOrDefault(wanted.name) {
		return
	}
	if absent := r.findAbsence(b.pkg, wanted); absent != nil {
		severity := diag.Warning
		if absent.severity == diag.Error {
			severity = r.refusal()
		}
		r.add(b.at(unknownOwner, severity, attr.Line).alike(wanted.String()).saying(absent.hint,
			"%s runs a method as %s, which neither the platform, the package nor a dependency creates", b.place(attr.Line), wanted))
	}
}

func (r *run) checkPrivileges(b *serviceBundle, attr smf.Attribute) {
	for _, item := range smf.UnknownPrivileges(attr.Value) {
		name := smf.PrivilegeName(strings.TrimSpace(item))
		f := b.at(unknownPrivilege, r.refusal(), attr.Line).alike(item)
		if b.isGenerated() {
			f.severity = diag.Error
		}
		if r.Platform.Family() == lang.Solaris {
			// It has more privileges than illumos, and policies such as {net_privaddr}:80/tcp.
			if strings.ContainsAny(name, "{}") || !slices.ContainsFunc(smf.Privileges(), func(known string) bool { return isSlip(name, known) }) {
				continue
			}
			f.severity = diag.Warning
		}
		r.add(f.saying(wording.Hint(name, smf.Privileges(), "privileges(7) lists them. Linux's capabilities have other names."),
			"%s has the privilege %.80q, which %s does not know", b.place(attr.Line), item, r.Platform.Name))
	}
}
