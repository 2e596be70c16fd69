package check

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"pkgbuild/diag"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

var serviceActuators = []string{"restart_fmri", "refresh_fmri", "suspend_fmri", "disable_fmri"}

// checkValues finds the attribute values that publication accepts, and pkg cannot use.
func (r *run) checkValues(e entry) {
	a := e.action
	if a.Type == manifest.Set {
		r.checkSpelling(e, "name", spelling{name: a.Key()})
	}
	for _, attr := range a.Attributes() {
		if attr.By != nil && attr.By.File == "" {
			continue // It is a default or a convention, which nobody has typed.
		}
		r.checkSpelling(e, attr.Name, spelling{a.Type, attr.Name})
		r.checkMacros(e, attr, attr.Name)
		for _, value := range attr.Values {
			r.checkMacros(e, attr, value)
			r.checkCapacity(e, attr.Name, value)
			r.checkSignable(e, attr.Name, value)
			switch {
			case attr.Name == "timestamp" && a.Type == manifest.File:
				if _, err := time.Parse(manifest.TimestampLayout, value); err != nil {
					r.add(e.about(badTimestamp, diag.Error, attr.Name).foldedBy(value).saying(
						"Write it in UTC as YYYYMMDDTHHMMSSZ, such as 20260101T000000Z.",
						"%s has timestamp=%s, with which pkg cannot install it", a.Key(), manifest.Quote(value)))
				}
			case isCurlyQuoted(value):
				r.add(e.about(curlyQuotes, diag.Warning, attr.Name).foldedBy(value).saying(
					`Write straight ones: " or '. Word processors and web pages put in curly ones.`,
					"%s has %s=%s, whose curly quotes are part of the value", a.Key(), attr.Name, value))
			case attr.Name == "overlay" && value != "allow" && value != "true" && value != "false":
				r.add(e.about(unknownOverlay, diag.Warning, attr.Name).foldedBy(value).saying(
					"Write allow on the file that may be replaced, and true on the one that replaces it.",
					"%s has overlay=%s, which pkg ignores", a.Key(), manifest.Quote(value)))
			case slices.Contains(serviceActuators, attr.Name) && !namesInstance(value):
				r.add(e.about(vagueActuator, diag.Warning, attr.Name).foldedBy(value).saying(
					fmt.Sprintf("Write %s:default, or %[1]s:* for every instance.", value),
					"%s has %s=%s, which pkg skips since it names no instance", a.Key(), attr.Name, manifest.Quote(value)))
			}
		}
	}
}

// checkSignable finds a value that the two clients spell differently in the text that a signature covers. That of
// illumos quotes a "$(", as we do, and Oracle's does not.
func (r *run) checkSignable(e entry, attribute, value string) {
	if r.Project.Signing != nil && r.Platform.Family() == lang.Solaris && strings.Contains(value, "$(") && !strings.ContainsAny(value, ` '"`) {
		r.add(e.about(badValue, diag.Error, attribute).foldedBy(value).saying("Choose another value, or leave the package unsigned.",
			"%s has %s=%s, for whose $( the pkg of Solaris would refuse the signature", e.action.Key(), attribute, value))
	}
}

// isCurlyQuoted reports whether a value is one word in curly quotes. Around several words, they are either
// meant or have already caused a syntax error.
func isCurlyQuoted(value string) bool {
	return (strings.HasPrefix(value, "“") && strings.HasSuffix(value, "”") || strings.HasPrefix(value, "‘") && strings.HasSuffix(value, "’")) &&
		!strings.Contains(value, " ")
}

func namesInstance(service string) bool {
	return strings.ContainsAny(strings.TrimPrefix(service, "svc:"), ":*?[")
}
