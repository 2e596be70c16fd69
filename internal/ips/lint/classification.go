package lint

import (
	"maps"
	"slices"
	"strings"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/actionblock"
	"pkgbuild/manifest"
)

const (
	classification       = "info.classification"
	classificationScheme = actionblock.ClassificationScheme
)

// sections maps each section of the classification scheme to its categories.
type sections map[string][]string

// standardSections is the scheme as OpenSolaris defined it, for hosts that have no file of it.
func standardSections() sections {
	list := func(categories string) []string { return strings.Split(categories, ",") }
	return sections{
		"Applications": list("Accessories,Configuration and Preferences,Games,Graphics and Imaging,Internet,Office," +
			"Panels and Applets,Plug-ins and Run-times,Sound and Video,System Utilities,Universal Access"),
		"Desktop (GNOME)": list("Documentation,File Managers,Libraries,Localizations,Scripts,Sessions,Theming," +
			"Trusted Extensions,Window Managers"),
		"Development": list("C,C++,Databases,Distribution Tools,Editors,Fortran,GNOME and GTK+,GNU,High Performance Computing," +
			"Integrated Development Environments,Java,Objective C,Observability,Other Languages,PHP,Perl,Python,Ruby," +
			"Source Code Management,Suites,System,X11"),
		"Drivers":       list("Display,Media,Networking,Other Peripherals,Ports,Storage"),
		"Meta Packages": list("AMP Stack,Builds,Developer Tools,Group Packages,Incorporations,Office Tools,Releases"),
		"System": list("Administration and Configuration,Core,Databases,Enterprise Management,File System,Fonts,Hardware," +
			"Internationalization,Libraries,Localizations,Media,Multimedia Libraries,Packaging,Printing,Security,Services," +
			"Shells,Software Management,Text Tools,Trusted,Virtualization,X11"),
		"Web Services": list("Application and Web Servers,Communications"),
	}
}

func checkClassification(s *subject) {
	for _, e := range s.entries(manifest.Set) {
		if e.action.Key() != classification {
			continue
		}
		if s.config.sections == nil {
			s.config.sections = standardSections()
		}
		if len(s.config.sections) == 0 {
			if s.firstTime("") {
				s.report(Error, ".1", "no sections can be read from %s", s.config.sectionsPath).hint("Correct info_classification_path, or remove it.")
			}
			return
		}
		for _, value := range e.action.Values("value") {
			s.on(e.action).checkCategory(value)
		}
	}
}

func (s *subject) checkCategory(value string) {
	const form = "Write " + classificationScheme + "SECTION/CATEGORY."
	rest, hasScheme := strings.CutPrefix(value, classificationScheme)
	section, category, hasCategory := strings.Cut(rest, "/")
	switch categories, known := s.config.sections[section]; {
	case !hasScheme:
		s.report(Error, ".2", "%q names no scheme", value).hint(form)
	case !hasCategory:
		s.report(Error, ".3", "%q names no category", value).hint(form)
	case !known:
		s.report(Error, ".4", "there is no section %q", section).hint(choices(section, slices.Sorted(maps.Keys(s.config.sections))))
	case categories == nil:
		s.report(Error, ".5", "section %q of %s has no category line", section, s.config.sectionsPath)
	case !slices.Contains(categories, category):
		s.report(Error, ".6", "section %q has no category %q", section, category).hint(choices(category, categories))
	}
}

func choices(word string, known []string) string {
	return wording.Hint(word, known, "There are: "+strings.Join(known, ", ")+".")
}
