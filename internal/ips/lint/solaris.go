package lint

import (
	"path"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"pkgbuild/manifest"
)

func solarisChecks() []Check {
	files := actionCheck("userland.action001", userlandActions+"file_action", checkSolarisFile, "Writable files are preserved, and objects well placed.")
	files.seeks = runpathDirs
	return append(userlandChecks(),
		files,
		actionCheck("userland.action004", userlandActions+"delivery_location", checkLocation, "Paths lie in the standard directories."),
		actionCheck("userland.action005", userlandActions+"legacy_action", checkNoLegacy, "There are no legacy actions."),
		actionCheck("userland.action006", userlandActions+"solaris_dep_file", checkNoDepFile, "No _solaris_dep file is delivered."),
		actionCheck("userland.action008", userlandActions+"smf_manifest", checkServiceBundle, "SMF manifests are service bundles."),
		actionCheck("userland.action009", userlandActions+"symlink_check", checkLinkStaysInside, "Links do not climb above the root."),
		packageCheck("userland.manifest001", userlandManifests+"component_check", checkLicensedAndReviewed, "A package with files has a license and an ARC case."),
		packageCheck("userland.manifest004", userlandManifests+"makefile_var_check", checkMacrosExpanded, "No macro is left unexpanded."),
		packageCheck("userland.manifest005", userlandManifests+"check_package_arch", checkHostArch, "The package is for the host's architecture alone."),
		packageCheck("userland.manifest006", userlandManifests+"pyc_check", checkBytecode, "Python modules are compiled, and not stale."),
		packageCheck("userland.manifest007", userlandManifests+"manifest_ascii_check", checkASCII, "The manifest is ASCII."),
		packageCheck("userland.manifest008", userlandManifests+"license_unicode_check", checkLicenseEncoding, "Licenses are UTF-8."),
	)
}

func checkSolarisFile(s *subject, a *manifest.Action) {
	if a.Type != manifest.File {
		return
	}
	checkPreserved(s, a)
	if a.Has("preserve") && a.Has("mode") && !isWritable(a) {
		s.report(Error, ".4", "it has preserve, but is not writable (%s)", a.Get("mode")).about(a, "mode").hint("Write mode=0644, or leave out preserve.")
	}
	p := findOrNote(s, a)
	if p == nil || p.Facts.ELF == nil {
		return
	}
	checkPlacement(s, p.Facts.ELF, solarisPlace(path.Dir(a.Key()), s.config.Host.SolarisVersion))
	checkRunpath(s, p.Facts.ELF, solarisRunpath64, s.isUndelivered)
	if p.FixedAddress {
		s.report(Error, ".PIE", "it is not position-independent").hint("Compile it with -fPIE, and link it with -z type=pie.")
	}
	if p.Facts.ELF.Executable && s.firstTime("ASLR") {
		s.record(Finding{Severity: Warning, ID: partlyRunID, Message: "whether programs are tagged for ASLR (" + s.check + ".5 and .6) is not checked"})
	}
}

// isUndelivered reports whether no package has a directory of a run path. One that lies beneath a
// link may yet exist, and gets a warning instead.
func (s *subject) isUndelivered(dir string) bool {
	name := strings.Trim(dir, "/")
	if s.delivers(name) {
		return false
	}
	for above := range parents(name) {
		if slices.ContainsFunc(s.sharing(byPath, above), func(e entry) bool { return e.action.Type == manifest.Link }) {
			s.report(Warning, ".3", "%s in its run path is not delivered, but lies beneath the link %s", dir, above)
			return false
		}
	}
	return true
}

// runpathDirs returns the paths that isUndelivered asks about for a file.
func runpathDirs(host Host, a *manifest.Action) (dirs []string) {
	if a.Type != manifest.File || host.Protos == nil {
		return nil
	}
	p, _ := host.Protos.Find(a.PayloadName()) // The check reports the failure.
	if p == nil || p.Facts.ELF == nil {
		return nil
	}
	for _, dir := range p.Facts.ELF.Runpath {
		name := strings.Trim(dir, "/")
		dirs = slices.AppendSeq(append(dirs, name), parents(name))
	}
	return dirs
}

func checkLocation(s *subject, a *manifest.Action) {
	if !a.Type.HasPath() {
		return
	}
	if !hasAnyPrefix(a.Key(), "boot/", "etc/", "kernel/", "lib/", "usr/", "var/") || strings.HasPrefix(a.Key(), "var/share/") {
		s.report(Error, ".0", "it lies outside the standard directories").hint("Deliver beneath boot, etc, kernel, lib, usr or var, but not var/share.")
	}
}

func checkNoLegacy(s *subject, a *manifest.Action) {
	if a.Type == manifest.Legacy {
		s.report(Error, ".0", "legacy actions are no longer delivered").hint("Remove it.")
	}
}

func checkNoDepFile(s *subject, a *manifest.Action) {
	if a.Type == manifest.File && strings.HasSuffix(a.Key(), "_solaris_dep") {
		s.report(Error, ".0", "it serves only the build").hint("Remove it.")
	}
}

func checkServiceBundle(s *subject, a *manifest.Action) {
	if a.Type != manifest.File || !strings.HasPrefix(a.Key(), "lib/svc/manifest/") || path.Ext(a.Key()) != ".xml" {
		return
	}
	switch p := s.payload(a); {
	case p == nil:
	case p.Facts.BadXML != "":
		s.report(Error, ".0", "SMF cannot import it: %s", p.Facts.BadXML)
	case p.Facts.SMF == nil:
		s.report(Error, ".0", "SMF cannot import it: it is no service bundle")
	}
}

func checkLinkStaysInside(s *subject, a *manifest.Action) {
	if !isLink(a) {
		return
	}
	from := path.Dir(a.Key())
	if path.IsAbs(a.Get("target")) {
		from = "."
	}
	// Joined to a relative directory, the steps that go above the root are not cleaned away.
	if end := path.Join(from, a.Get("target")); end == ".." || strings.HasPrefix(end, "../") {
		s.report(Error, ".RELPATH", "its target climbs above the root").about(a, "target").hint("Take out the surplus ../.")
	}
}

func checkLicensedAndReviewed(s *subject) {
	const arcCase = "org.opensolaris.arc-caseid"
	checkLicensed(s)
	if s.pkg.has(manifest.File) && s.pkg.Manifest.Find(arcCase) == nil {
		s.report(Error, ".0", "it delivers files, but has no %s", arcCase)
	}
}

func checkMacrosExpanded(s *subject) {
	for _, a := range s.pkg.Manifest.Actions {
		if strings.Contains(a.String(), "$(") {
			s.report(Error, ".0", "%s has a macro that was not expanded", describe(a)).about(a, "").hint("Define it with pkgmogrify -D.")
		}
	}
}

// checkHostArch keeps each architecture's build to itself, so that the builds can be merged.
func checkHostArch(s *subject) {
	const variant = "variant.arch"
	arch := s.config.Host.Arch
	isOther := func(value string) bool { return value != arch }
	if values := s.pkg.variants[variant]; slices.ContainsFunc(values, isOther) {
		s.report(Error, ".1", "it is for %s, but the host is %s", strings.Join(values, " and "), arch).about(s.pkg.Manifest.Find(variant), "value")
	}
	for _, a := range s.pkg.Manifest.Actions {
		if values := a.Values(variant); slices.ContainsFunc(values, isOther) {
			s.report(Error, ".2", "%s is for %s, but the host is %s", describe(a), strings.Join(values, " and "), arch).about(a, variant)
		}
	}
}

func checkASCII(s *subject) {
	for _, a := range s.pkg.Manifest.Actions {
		if strings.ContainsFunc(a.String(), func(r rune) bool { return r > unicode.MaxASCII }) {
			s.report(Error, ".0", "%s has a character that is not ASCII", describe(a)).about(a, "")
		}
	}
}

func checkLicenseEncoding(s *subject) {
	for a := range s.pkg.Manifest.OfType(manifest.License) {
		p := s.payload(a)
		if p == nil {
			continue
		}
		text, err := s.config.Host.Protos.Read(p)
		if err != nil {
			s.reportFailure(err)
		} else if !utf8.Valid(text) {
			s.report(Error, ".0", "%s is not UTF-8", p.Path).about(a, "").hint("Convert it with iconv.")
		}
	}
}
