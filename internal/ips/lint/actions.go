package lint

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

const maxUsername = 32

var (
	underscoredAttributes = []string{"original_name", "clone_perms", "refresh_fmri", "restart_fmri", "suspend_fmri", "disable_fmri"}
	outdatedNames         = []string{
		"info.maintainer_url", "info.upstream_url", "info.source_url", "info.repository_url",
		"info.repository_changeset", "info.defect_tracker.url", "opensolaris.arc_url",
	}
)

func hasAnyPrefix(name string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

func checkUnderscores(s *subject, a *manifest.Action) {
	dashed := func(name string) string { return "Write " + strings.ReplaceAll(name, "_", "-") + "." }
	for _, attr := range a.Attributes() {
		if name := attr.Name; strings.Contains(name, "_") && !slices.Contains(underscoredAttributes, name) &&
			!hasAnyPrefix(name, "pkg.", "facet.locale.", "facet.version-lock.") {
			s.report(Warning, ".1", "the attribute name %s has an underscore", name).about(a, name).hint(dashed(name))
		}
	}
	switch name := a.Get("name"); {
	case a.Type != manifest.Set:
	case slices.Contains(outdatedNames, name):
		s.report(Warning, ".3", "this spelling is outdated").hint(dashed(name))
	case strings.Contains(name, "_"):
		s.report(Warning, ".2", "the name has an underscore").hint(dashed(name))
	}
}

func checkMode(s *subject, a *manifest.Action) {
	if !a.Has("mode") {
		return
	}
	const form = "Write 3 or 4 octal digits, such as 0644."
	mode := a.Get("mode")
	bits, err := strconv.ParseUint(strings.TrimPrefix(mode, "0o"), 8, 64)
	if a.Type == manifest.Dir && err == nil && bits != 0 && bits&0o111 == 0 {
		s.report(Warning, ".1", "with mode %s nobody can enter the directory", mode).about(a, "mode").hint("Add execute bits, as in 0755.")
	}
	if err != nil || bits == 0 {
		s.report(Error, ".2", "%q is not a usable mode", mode).about(a, "mode").hint(form)
	}
	if len(mode) < 3 {
		s.report(Error, ".3", "the mode %q is too short", mode).about(a, "mode").hint(form)
	} else if last := mode[len(mode)-3:]; last[0] < last[1] || last[1] < last[2] {
		s.report(Warning, ".4", "mode %s gives the group more than the owner, or others more than the group", mode).
			about(a, "mode").hint("Check the order of the digits.")
	}
}

func checkLegacy(s *subject, a *manifest.Action) {
	if a.Type != manifest.Legacy {
		return
	}
	for _, name := range []string{"category", "desc", "hotline", "name", "pkg", "vendor", "version"} {
		if !a.Has(name) {
			s.report(Error, ".1", "%s is missing", name).hint("The SVR4 tools need it.")
		}
	}
	checkLegacyRename(s, a)
	if a.Has("version") && !strings.Contains(strings.Join(a.Values("version"), " "), "REV=") {
		s.report(Warning, ".3", "the version has no REV=").about(a, "version").hint("Write it like 11.11,REV=2009.11.11.")
	}
}

func checkUnknown(s *subject, a *manifest.Action) {
	if a.Type == manifest.Unknown {
		s.report(Error, "", "it cannot be published").hint("Remove it.")
	}
}

func checkFMRIs(s *subject, a *manifest.Action) {
	for _, text := range a.Values("fmri") {
		if _, err := manifest.ParseFMRI(text); err != nil {
			s.report(Error, "", "%v", err).about(a, "fmri")
		}
	}
}

func checkLicense(s *subject, a *manifest.Action) {
	if a.Type == manifest.License && a.Has("path") {
		s.report(Error, "", "a license has no path").about(a, "path").hint("To install the text too, add a file action.")
	}
}

func checkPublishable(s *subject, a *manifest.Action) {
	problems := diag.From(a.Validate())
	if len(problems) == 0 {
		return
	}
	causes := make([]string, len(problems))
	for i, d := range problems {
		causes[i] = strings.TrimPrefix(d.Summary, describe(a)+": ")
	}
	f := s.report(Error, "", "%s", strings.Join(causes, "; "))
	f.Position = problems[0].Position
	f.hint(problems[0].Hint)
}

func checkUsername(s *subject, a *manifest.Action) {
	if a.Type != manifest.User {
		return
	}
	const lower = "abcdefghijklmnopqrstuvwxyz"
	name := a.Key()
	if name == "" {
		s.report(Error, ".4", "the name is empty")
		return
	}
	if utf8.RuneCountInString(name) > maxUsername {
		s.report(Error, ".1", "the name is longer than %d characters", maxUsername)
	}
	startsWell := strings.Contains(lower, name[:1])
	if !startsWell {
		s.report(Warning, ".2", "the name does not start with a lower-case letter")
	}
	if !startsWell || strings.Trim(name, lower+strings.ToUpper(lower)+"0123456789._-") != "" {
		s.report(Warning, ".3", "the name is not portable").hint("Use a lower-case letter, then letters, digits and . _ -.")
	}
}

func checkIncorporate(s *subject, a *manifest.Action) {
	if dependType(a) != manifest.Incorporate {
		return
	}
	if f, err := manifest.ParseFMRI(a.Key()); err == nil && f.Version.IsZero() {
		s.report(Error, "", "an incorporate dependency without a version constrains nothing").hint("Add @VERSION.")
	}
}

func checkFacets(s *subject, a *manifest.Action) {
	for _, attr := range a.Attributes() {
		if strings.HasPrefix(attr.Name, "facet") && !slices.Contains([]string{"true", "false", "all"}, strings.ToLower(attr.Values[0])) {
			s.report(Warning, "", "%s is %q", attr.Name, attr.Values[0]).about(a, attr.Name).hint("Write true, false or all.")
		}
	}
}

func checkActuator(s *subject, a *manifest.Action) {
	kind, isActuator := strings.CutPrefix(a.Get("name"), "pkg.additional-")
	if !isActuator {
		return
	}
	needsVersion := kind == "update-on-uninstall"
	if !needsVersion && kind != "uninstall-on-uninstall" {
		s.report(Warning, "", "there is no such package actuator").
			hint("They are pkg.additional-update-on-uninstall and pkg.additional-uninstall-on-uninstall.")
		return
	}
	for _, text := range a.Values("value") {
		switch f, err := manifest.ParseFMRI(text); {
		case err != nil:
		case needsVersion && f.Version.IsZero():
			s.report(Warning, "", "%s needs a version to update to", text)
		case !needsVersion && !f.Version.IsZero():
			s.report(Warning, "", "%s cannot have a version", text)
		}
	}
}

func checkBits(s *subject, a *manifest.Action) {
	if a.Type != manifest.File || !a.Has("elfbits") || a.Get("elfbits") == "64" ||
		strings.HasSuffix(strings.TrimRight(a.Key(), "0123456789."), ".so") {
		return
	}
	severity := Warning
	part := ".1"
	if s.config.Require64Bit {
		severity = Error
		part = ".2"
	}
	s.report(severity, part, "it is a %s-bit program", a.Get("elfbits")).hint("Build it for 64 bits.")
}
