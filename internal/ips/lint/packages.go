package lint

import (
	"maps"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

const consolidation = "org.opensolaris.consolidation"

// entries returns the package's actions of a type.
func (s *subject) entries(t manifest.Type) (entries []entry) {
	for a := range s.pkg.Manifest.OfType(t) {
		entries = append(entries, entry{s.pkg, a})
	}
	return entries
}

// firstOtherThan returns an action of none of the types, if possible one whose finding is not waived.
func (s *subject) firstOtherThan(part string, types ...manifest.Type) (found *subject) {
	for _, a := range s.pkg.Manifest.Actions {
		if !slices.Contains(types, a.Type) && (found == nil || found.waives(s.check+part)) {
			found = s.on(a)
		}
	}
	return found
}

func notRepeated(t manifest.Type) func(*subject) {
	return func(s *subject) {
		s.reportRepeats("", s.entries(t), func(a *manifest.Action) []string { return []string{a.Key()} }, always)
	}
}

// reportRepeats makes one finding of all the names that two overlapping actions share.
func (s *subject) reportRepeats(part string, entries []entry, names func(*manifest.Action) []string, clash func(a, b *manifest.Action) bool) {
	byName := map[string][]entry{}
	for _, e := range unwaived(entries, s.check+part) {
		for _, name := range names(e.action) {
			byName[name] = append(byName[name], e)
		}
	}
	var repeated []string
	var last *manifest.Action
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		if _, second, found := firstClash(byName[name], clash); found {
			repeated = append(repeated, name)
			last = second.action
		}
	}
	if last != nil {
		s.report(Error, part, "there is more than one %s action for %s", last.Type, strings.Join(repeated, ", ")).about(last, "").hint("Keep one.")
	}
}

func checkVariants(s *subject) {
	reported := map[string]bool{}
	once := func(part string, a *manifest.Action, attribute, message, hint string) {
		if !reported[part] && !(entry{s.pkg, a}).waives(s.check+part) {
			reported[part] = true
			s.report(Error, part, "%s: %s", describe(a), message).about(a, attribute).hint(hint)
		}
	}
	for _, a := range s.pkg.Manifest.Actions {
		for _, attr := range a.Attributes() {
			name := attr.Name
			if !strings.HasPrefix(name, manifest.VariantPrefix) || strings.HasPrefix(name, "variant.debug") {
				continue
			}
			declared := s.pkg.variants[name]
			for _, value := range attr.Values {
				switch {
				case declared == nil:
					once(".1", a, name, name+" is not declared", "Add: set name="+name+" value="+manifest.Quote(value))
				case !slices.Contains(declared, value):
					once(".2", a, name, name+"="+value+" is not declared", "The declared values are "+strings.Join(declared, ", ")+".")
				}
			}
		}
		isELF := a.Has("elfarch") || a.Type == manifest.File && a.Get("pkg.filetype") == "elf"
		if isELF && s.pkg.variants["variant.arch"] == nil {
			once(".3", a, "", "it is an ELF file, but variant.arch is not declared", "Add set name=variant.arch with the architecture.")
		}
	}
}

func checkDescription(s *subject) {
	summary := s.pkg.Manifest.Find("pkg.summary")
	description := s.pkg.Manifest.Find("pkg.description")
	switch {
	case description == nil:
	case description.Get("value") == "":
		s.on(description).report(Warning, ".1", "it is empty").about(description, "value").hint("Write one, or leave it out.")
	case summary != nil && description.Get("value") == summary.Get("value"):
		s.on(summary).report(Warning, ".2", "the description only repeats it").about(description, "value").hint("Say more, or leave it out.")
	}
	if summary != nil && summary.Get("value") == "" {
		s.on(summary).report(Warning, ".3", "it is empty").about(summary, "value").hint("Say in a line what the package is.")
	}
}

// lacks reports whether a package in use has no such attribute.
func (p *pkg) lacks(name string) bool {
	return !p.obsolete && !p.renamed && p.Manifest.Find(name) == nil
}

func checkSummary(s *subject) {
	if s.pkg.lacks("pkg.summary") {
		s.report(Error, ".2", "there is no pkg.summary").hint("Say in a line what the package is.")
	}
}

func checkServiceNames(s *subject) {
	const attribute = "org.opensolaris.smf.fmri"
	if s.pkg.Manifest.Find(attribute) != nil {
		return
	}
	for a := range s.pkg.Manifest.OfType(manifest.File) {
		if strings.HasSuffix(a.Key(), ".xml") && hasAnyPrefix(a.Key(), "lib/svc/manifest", "var/svc/manifest") {
			s.report(Warning, "", "%s is an SMF manifest, but %s is not set", a.Key(), attribute).about(a, "").hint("Generating dependencies sets it.")
			return
		}
	}
}

func checkDistributionAttributes(s *subject) {
	for _, name := range []string{consolidation, classification} {
		if s.pkg.lacks(name) {
			s.report(Warning, ".1", "there is no %s", name)
		}
	}
}

// checkOneConsolidation looks at the last action that sets it, which is the one that pkg takes.
// That there are several is another check's finding.
func checkOneConsolidation(s *subject) {
	var last *manifest.Action
	for a := range s.pkg.Manifest.OfType(manifest.Set) {
		if a.Key() == consolidation {
			last = a
		}
	}
	if last != nil && len(last.Values("value")) > 1 {
		s.report(Error, ".1", "%s has several values", consolidation).about(last, "value").hint("Keep one.")
	}
}
