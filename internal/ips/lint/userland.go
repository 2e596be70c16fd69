package lint

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"pkgbuild/internal/ips/conflict"
	"pkgbuild/manifest"
)

// The Python classes of the userland plug-ins.
const (
	userlandActions   = userlandModule + ".UserlandActionChecker."
	userlandManifests = userlandModule + ".UserlandManifestChecker."
)

// userlandChecks are the checks that OpenIndiana and Solaris have in common.
func userlandChecks() []Check {
	links := actionCheck("userland.action002", userlandActions+"link_resolves", checkLinkResolves, "Links lead to something delivered.")
	links.seeks = func(_ Host, a *manifest.Action) []string {
		if !isLink(a) {
			return nil
		}
		return []string{targetOf(a)}
	}
	return []Check{
		links,
		actionCheck("userland.action003", userlandActions+"init_script", checkInitScript, "There are no SVR4 init scripts."),
		packageCheck("userland.manifest002", userlandManifests+"publisher_in_fmri", checkPublisher, "The FMRI names no foreign publisher."),
	}
}

func openIndianaChecks() []Check {
	return append(userlandChecks(),
		actionCheck("userland.action001", userlandActions+"file_action", checkOpenIndianaFile, "Writable files are preserved, and objects well placed."),
		packageCheck("userland.manifest001", userlandManifests+"component_check", checkLicensed, "A package with files has a license."),
		packageCheck("userland.manifest1001", userlandManifests+"forbidden_publisher", checkDependencyPublishers, "Dependencies come from the standard publishers."),
	)
}

func checkOpenIndianaFile(s *subject, a *manifest.Action) {
	if a.Type != manifest.File {
		return
	}
	checkPreserved(s, a)
	p := findOrNote(s, a)
	if p == nil || p.Facts.ELF == nil {
		return
	}
	// The plug-in goes by where the payload lies, and components rely on a folder such as build/amd64.
	checkPlacement(s, p.Facts.ELF, openIndianaPlace(path.Dir(p.Path)))
	checkRunpath(s, p.Facts.ELF, openIndianaRunpath64, isLinkerDefault)
}

func isWritable(a *manifest.Action) bool { return conflict.Mode(a)&0o222 != 0 }

func checkPreserved(s *subject, a *manifest.Action) {
	switch {
	case isWritable(a) && !a.Has("preserve"):
		s.report(Error, ".0", "it is writable (%s), but has no preserve", a.Get("mode")).about(a, "mode").
			hint("Make it read-only or, if administrators edit it, add preserve=true.")
	case a.Has("preserve") && !a.Has("mode"):
		s.report(Error, ".3", "it has preserve, but no mode").hint("Add mode=0644.")
	}
}

// findOrNote is like [subject.payload], and notes if the proto areas lack the file.
func findOrNote(s *subject, a *manifest.Action) *Payload {
	if s.config.Host.Protos == nil {
		return nil
	}
	p, err := s.config.Host.Protos.Find(a.PayloadName())
	if err != nil {
		s.reportFailure(err)
	} else if p == nil {
		s.report(Info, ".1", "%s is in no proto area, so its content is not checked", a.PayloadName())
	}
	return p
}

// targetOf returns the path that a link points to, without following other links.
func targetOf(link *manifest.Action) string {
	target := link.Get("target")
	if !path.IsAbs(target) {
		target = path.Join("/", path.Dir(link.Key()), target)
	}
	return path.Clean(target)[1:]
}

func checkLinkResolves(s *subject, a *manifest.Action) {
	if isLink(a) && a.Has("target") && !s.delivers(targetOf(a)) {
		s.report(Error, ".0", "it points to %s, which none of the packages given delivers", targetOf(a)).about(a, "target").
			hint("A target is relative to the link's own directory. If another package has it, name its repository with -r.")
	}
}

var initScript = regexp.MustCompile(`^etc/(rc.|init)\.d`)

func checkInitScript(s *subject, a *manifest.Action) {
	if a.Type.HasPath() && initScript.MatchString(a.Key()) {
		s.report(Warning, ".0", "it belongs to an SVR4 init script").hint("Deliver an SMF service instead.")
	}
}

func (p *pkg) has(t manifest.Type) bool {
	return slices.ContainsFunc(p.Manifest.Actions, func(a *manifest.Action) bool { return a.Type == t })
}

func checkLicensed(s *subject) {
	if !s.pkg.has(manifest.File) {
		return
	}
	for a := range s.pkg.Manifest.OfType(manifest.License) {
		if a.Key() != "" {
			return
		}
		s.report(Error, ".0", "a license has no name").about(a, "license").hint("Name it, as in license=MIT.")
	}
	s.report(Error, ".0", "it delivers files, but has no license").hint("Add: license FILE license=NAME")
}

func checkPublisher(s *subject) {
	if publisher := s.pkg.FMRI.Publisher; publisher != "" && !slices.Contains(s.config.allowedPublishers, publisher) {
		s.report(Error, ".2", "its FMRI names the publisher %s", publisher).hint("Write pkg:/" + s.pkg.FMRI.Name + ".")
	}
}

// openIndianaPublishers are those of the distribution itself and of its core.
var openIndianaPublishers = []string{"openindiana.org", "on-nightly"}

func checkDependencyPublishers(s *subject) {
	if s.config.Host.Encumbered {
		return
	}
	allowed := slices.Concat(s.config.allowedPublishers, openIndianaPublishers)
	for a := range s.pkg.Manifest.OfType(manifest.Depend) {
		for _, f := range dependedOn(a) {
			if publisher := s.publisherOf(f.Name); publisher != "" && !slices.Contains(allowed, publisher) {
				s.report(Error, ".1", "it depends on %s, which comes from the publisher %s", f.Name, publisher).about(a, "fmri").
					hint("The allowed publishers are " + strings.Join(allowed, ", ") + ".")
			}
		}
	}
}

// publisherOf says whose package of a name is installed on the host or, where the host has no image,
// is the newest among the packages given. It returns "" if there is none.
func (s *subject) publisherOf(name string) string {
	if s.config.Host.Installed == nil {
		if p := s.find(manifest.FMRI{Name: name}); p != nil {
			return p.FMRI.Publisher
		}
		return ""
	}
	if s.installed == nil {
		s.installed = map[string]string{}
		fmris, err := s.config.Host.Installed()
		if err != nil {
			s.reportFailure(err)
		}
		for _, f := range fmris {
			s.installed[f.Name] = f.Publisher
		}
	}
	return s.installed[name]
}
