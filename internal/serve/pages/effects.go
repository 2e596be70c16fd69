package pages

import (
	"cmp"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/manifest"
)

// section is a table of what installing a package does to a system, beyond adding files.
type section struct {
	ID, Title string
	Rows      []sectionRow
	has       map[sectionRow]bool
}

type sectionRow struct{ Subject, Detail string }

func (s *section) add(subject string, details ...string) {
	details = slices.DeleteFunc(details, func(detail string) bool { return detail == "" })
	row := sectionRow{subject, strings.Join(details, ", ")}
	if !s.has[row] { // variants and actuators repeat themselves
		s.has[row] = true
		s.Rows = append(s.Rows, row)
	}
}

func newSection(id, title string) *section {
	return &section{ID: id, Title: title, has: map[sectionRow]bool{}}
}

func effectsOf(m *manifest.Manifest) []*section {
	all := []*section{servicesOf(m), accountsOf(m), mediatorsOf(m), preservedOf(m)}
	return slices.DeleteFunc(all, func(s *section) bool { return len(s.Rows) == 0 })
}

var actuators = []struct{ name, meaning string }{
	{"restart_fmri", "restarted when files of the package change"},
	{"refresh_fmri", "refreshed when files of the package change"},
	{"suspend_fmri", "stopped during an update"},
	{"disable_fmri", "disabled before the package is removed"},
}

func servicesOf(m *manifest.Manifest) *section {
	s := newSection("services", "Services")
	for a := range m.OfType(manifest.Set) {
		if a.Key() == depend.ServicesAttribute {
			for _, service := range a.Values("value") {
				s.add(service, "delivered by the package")
			}
		}
	}
	isNamed := len(s.Rows) > 0
	for _, a := range m.Actions {
		if !isNamed && a.Type == manifest.File && strings.Contains(a.Key(), "svc/manifest/") {
			s.add("/"+a.Key(), "a service manifest")
		}
		for _, actuator := range actuators {
			for _, service := range a.Values(actuator.name) {
				s.add(service, actuator.meaning)
			}
		}
	}
	return s
}

func accountsOf(m *manifest.Manifest) *section {
	s := newSection("accounts", "Accounts")
	for a := range m.OfType(manifest.User) {
		s.add(a.Key(), "user", labelled(a, "uid"), labelled(a, "group"), labelled(a, "home-dir"), labelled(a, "login-shell"))
	}
	for a := range m.OfType(manifest.Group) {
		s.add(a.Key(), "group", labelled(a, "gid"))
	}
	return s
}

func mediatorsOf(m *manifest.Manifest) *section {
	s := newSection("mediators", "Mediators")
	for a := range m.OfType(manifest.Link, manifest.Hardlink) {
		if a.Has("mediator") {
			s.add(a.Get("mediator"), labelled(a, "mediator-version"), labelled(a, "mediator-implementation"), labelled(a, "mediator-priority"))
		}
	}
	return s
}

var preserveMeanings = map[string]string{
	"true":         "an update keeps your edits",
	"renameold":    "an update replaces it, and saves your edits as .old",
	"renamenew":    "an update keeps your edits, and puts its own beside them as .new",
	"legacy":       "not installed anew; an update saves the existing one as .legacy",
	"abandon":      "never installed, changed or removed",
	"install-only": "installed once, and then left alone",
}

func preservedOf(m *manifest.Manifest) *section {
	s := newSection("preserved", "Preserved files")
	for a := range m.OfType(manifest.File) {
		if value := a.Get("preserve"); value != "" {
			s.add("/"+a.Key(), cmp.Or(preserveMeanings[value], preserveMeanings["true"]))
		}
	}
	return s
}

// labelled returns "version 3.11" for mediator-version=3.11, or "" if the action lacks the attribute.
func labelled(a *manifest.Action, name string) string {
	if !a.Has(name) {
		return ""
	}
	return strings.TrimPrefix(name, "mediator-") + " " + a.Get(name)
}
