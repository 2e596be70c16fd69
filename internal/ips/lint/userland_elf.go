package lint

import (
	"regexp"
	"slices"
	"strings"

	"pkgbuild/depend"
)

// place says for which objects a directory is meant. Most directories are for neither kind.
type place struct{ for32, for64 bool }

// The names of directories that are for one kind of object. The long ones are Perl's.
var (
	dirs32 = []string{"i86", "sparcv7", "32", "i86pc-solaris-64int", "sun4-solaris-64int"}
	dirs64 = []string{"amd64", "sparcv9", "64", "i86pc-solaris-thread-multi-64", "sun4-solaris-thread-multi-64"}
)

func openIndianaPlace(dir string) place {
	var p place
	for name := range strings.SplitSeq(dir, "/") {
		p.for32 = p.for32 || slices.Contains(dirs32, name)
		p.for64 = p.for64 || slices.Contains(dirs64, name)
	}
	return p
}

// solarisPlace goes by the last name in the path that is for one kind. Solaris knows the
// directories of Ruby, GCC, Apache and Xorg too.
func solarisPlace(dir, version string) place {
	for32 := slices.Concat(dirs32, []string{"i386-solaris" + version, "sparc-solaris" + version})
	for64 := slices.Concat(dirs64, []string{"fbconfig", "apache2", "i86pc-solaris-64", "sun4-solaris-64"})
	for _, system := range []string{"amd64-solaris", "amd64-solaris-", "sparcv9-solaris", "sparcv9-solaris-", "sparcv9-sun-solaris", "x86_64-pc-solaris"} {
		for64 = append(for64, system+version)
	}
	var p place
	for _, name := range slices.Backward(strings.Split(dir, "/")) {
		p = place{for32: slices.Contains(for32, name), for64: slices.Contains(for64, name)}
		if p.for32 || p.for64 {
			break
		}
	}
	if strings.HasPrefix(dir, "usr/lib/xorg/modules") && dir != "usr/lib/xorg/modules/dri" {
		p.for64 = true
	}
	return p
}

func checkPlacement(s *subject, object *depend.ELF, p place) {
	switch {
	case object.Bits == 32 && p.for64:
		s.report(Error, ".2", "it is a 32-bit object in a directory for 64 bits")
	case object.Bits == 32 || p.for64:
	case !object.Executable || p.for32: // A 64-bit program may lie in a plain directory such as usr/bin.
		s.report(Error, ".2", "it is a 64-bit object in a directory for 32 bits").hint("Deliver it in a subdirectory such as amd64.")
	}
}

// The entries of a run path that are for 64-bit libraries.
var (
	openIndianaRunpath64 = regexp.MustCompile(`/(` + strings.Join(dirs64, "|") + `)(/|$)`)
	solarisRunpath64     = regexp.MustCompile(openIndianaRunpath64.String() +
		`|/((i86pc|sun4)-solaris-64|(amd64|sparcv9|sparcv9-sun|x86_64-sun)-solaris2\.[0-9]+)(/|$)` +
		`|^/usr/lib/(fbconfig/?|xorg/modules(/|/drivers|/extensions|/input)?)$`)
)

// checkRunpath judges each entry of an object's run path. An entry must lie in the system or start
// from $ORIGIN, and isRefused has the distribution's own objections to one in the system.
func checkRunpath(s *subject, object *depend.ELF, is64 *regexp.Regexp, isRefused func(dir string) bool) {
	var bad []string
	for _, dir := range object.Runpath {
		if dir == "" {
			continue
		}
		if !strings.HasPrefix(dir, "$ORIGIN/") && (!isInSystem(dir) || isRefused(dir)) {
			bad = append(bad, dir)
		}
		if is64.MatchString(dir) != (object.Bits == 64) {
			s.report(Warning, ".3", "it is a %d-bit object, but %s in its run path is not for %[1]d bits", object.Bits, dir)
		}
	}
	if len(bad) > 0 {
		s.report(Error, ".3", "its run path has %s", strings.Join(bad, ":")).hint("Take that out of the linker's -R options.")
	}
}

func isInSystem(dir string) bool { return dir == "/lib" || hasAnyPrefix(dir, "/lib/", "/usr/") }

// isLinkerDefault reports whether the runtime linker searches the directory anyway.
func isLinkerDefault(dir string) bool {
	return slices.Contains([]string{"/lib", "/lib/64", "/lib/amd64", "/lib/sparcv9"}, strings.TrimPrefix(dir, "/usr"))
}
