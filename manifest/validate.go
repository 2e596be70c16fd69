package manifest

import (
	"fmt"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
)

// schema lists what publication demands of a type's attributes. Integers are single too.
type schema struct{ required, single, integer []string }

var (
	ownership    = []string{"owner", "group", "mode"}
	payloadSizes = []string{"pkg.size", "pkg.csize"}
	linkSchema   = schema{
		required: []string{"target"},
		single:   []string{"target", "mediator", "mediator-version", "mediator-implementation", "mediator-priority"},
	}
	schemas = map[Type]schema{
		Dir: {required: ownership, single: ownership},
		File: {
			required: ownership,
			single: []string{
				"owner", "group", "mode", "chash", "preserve", "overlay", "elfarch", "elfbits", "elfhash",
				"original_name", "preserve-version",
			},
			integer: payloadSizes,
		},
		Link:     linkSchema,
		Hardlink: linkSchema,
		Depend:   {required: []string{"type"}, single: []string{"type", "predicate", "root-image", "ignore-check"}},
		Set:      {required: []string{"value"}},
		User: {
			required: []string{"group"},
			single:   []string{"password", "group", "gcos-field", "home-dir", "login-shell", "ftpuser"},
			integer:  []string{"uid", "lastchg", "min", "max", "warn", "inactive", "expire", "flag"},
		},
		Group:     {integer: []string{"gid"}},
		License:   {single: []string{"chash", "must-accept", "must-display"}, integer: payloadSizes},
		Legacy:    {single: []string{"category", "desc", "hotline", "name", "vendor", "version"}},
		Signature: {required: []string{"value"}, single: []string{"algorithm", "chash", "value"}, integer: payloadSizes},
	}
)

// errorf returns an error about one attribute, at the place that set it.
func (a *Action) errorf(attribute, format string, args ...any) *diag.Diagnostic {
	return diag.Errorf(a.Where(attribute), "%s %s: %s", a.Type, Quote(a.Key()), fmt.Sprintf(format, args...))
}

// Validate applies the rules that publication has for one action. The error is a [diag.List].
func (a *Action) Validate() error {
	problems := a.checkSchema()
	switch a.Type {
	case Dir, File:
		problems = append(problems, a.checkFile()...)
	case Link, Hardlink:
		problems = append(problems, a.checkMediator()...)
	case Depend:
		problems = append(problems, a.checkDepend()...)
	case Set:
		problems = append(problems, a.checkSet()...)
	default:
	}
	return problems.Err()
}

func (a *Action) checkSchema() (problems diag.List) {
	s := schemas[a.Type]
	key := a.Type.KeyName()
	if key != "" && !a.Has(key) {
		problems.Add(a.errorf(key, "%s is missing", key).Hintf("Every %s action needs it.", a.Type))
	}
	for _, name := range s.required {
		if strings.TrimSpace(a.Get(name)) == "" && (a.Type != Set || !a.Has(name)) {
			problems.Add(a.errorf(name, "%s is missing", name).Hintf("Every %s action needs it.", a.Type))
		}
	}
	for _, attr := range a.attributes {
		name := attr.Name
		integer := slices.Contains(s.integer, name)
		if len(attr.Values) > 1 && (integer || slices.Contains(s.single, name) || name == key && a.Type != Depend ||
			name == "reboot-needed" || strings.HasPrefix(name, FacetPrefix)) {
			problems.Add(a.errorf(name, "%s has %d values", name, len(attr.Values)).Hintf("Give it once."))
		} else if integer && !isDigits(strings.TrimPrefix(attr.Values[0], "-")) {
			problems.Add(a.errorf(name, "%s is %q", name, attr.Values[0]).Hintf("Write a whole number."))
		}
	}
	return problems
}

func (a *Action) checkFile() (problems diag.List) {
	if mode := a.Get("mode"); strings.TrimSpace(mode) != "" && !validMode(mode) {
		problems.Add(a.errorf("mode", "%q is not a mode", mode).Hintf("Write 3 or 4 octal digits, such as 0644."))
	}
	if version := a.Get("preserve-version"); version != "" && a.Type == File {
		if !a.Has("preserve") {
			problems.Add(a.errorf("preserve-version", "preserve-version is set without preserve").Hintf("Set preserve to true."))
		}
		if err := checkDotted("preserve-version", version, false); err != nil {
			problems.Add(a.errorf("preserve-version", "%v", err))
		}
	}
	return problems
}

func validMode(mode string) bool {
	if digits, ok := strings.CutPrefix(mode, "0o"); ok { // printed with 0 instead
		mode = "0" + digits
	}
	if len(mode) == 5 && mode[0] == '0' {
		mode = mode[1:]
	}
	return (len(mode) == 3 || len(mode) == 4) && strings.Trim(mode, "01234567") == ""
}

func (a *Action) checkMediator() (problems diag.List) {
	if !a.Has("mediator") {
		for _, name := range []string{"mediator-version", "mediator-implementation", "mediator-priority"} {
			if a.Has(name) {
				problems.Add(a.errorf(name, "%s is set without mediator", name).Hintf("Give the link a mediator too."))
			}
		}
		return problems
	}
	if name := a.Get("mediator"); name == "" || !consistsOf(name, "-") {
		problems.Add(a.errorf("mediator", "%q is not a mediator name", name).Hintf("Use letters, digits and -."))
	}
	if !a.Has("mediator-version") && !a.Has("mediator-implementation") {
		problems.Add(a.errorf("mediator", "the mediator has nothing to choose by").
			Hintf("Add mediator-version or mediator-implementation."))
	}
	for _, version := range a.Values("mediator-version") {
		if _, err := ParseVersion(version); err != nil {
			problems.Add(a.errorf("mediator-version", "mediator-version: %v", err))
		}
	}
	for _, implementation := range a.Values("mediator-implementation") {
		name, version, versioned := strings.Cut(implementation, "@")
		if _, err := ParseVersion(version); name == "" || !consistsOf(name, "-") || versioned && err != nil {
			problems.Add(a.errorf("mediator-implementation", "%q is not an implementation", implementation).
				Hintf("Write NAME or NAME@VERSION, the name in letters, digits and -."))
		}
	}
	for _, priority := range a.Values("mediator-priority") {
		if priority != "site" && priority != "vendor" {
			problems.Add(a.errorf("mediator-priority", "%q is not a priority", priority).Hintf("Write site or vendor."))
		}
	}
	return problems
}

func (a *Action) checkDepend() (problems diag.List) {
	t := DependType(a.Get("type"))
	if t != "" && !slices.Contains(DependTypes(), t) {
		problems.Add(a.errorf("type", "unknown dependency type %q", t).
			Hintf("%s", wording.Hint(string(t), DependTypes(), fmt.Sprintf("The types are %v.", DependTypes()))))
	}
	if len(a.Values("fmri")) > 1 && t != RequireAny && t != GroupAny {
		problems.Add(a.errorf("fmri", "a %s dependency names one package", t).
			Hintf("Write one dependency for each, or use require-any."))
	}
	if a.Has("predicate") != (t == Conditional) {
		problems.Add(a.errorf("predicate", "a conditional dependency, and no other, has a predicate"))
	}
	if a.Has("root-image") && t != OriginOf {
		problems.Add(a.errorf("root-image", "only an origin dependency has root-image"))
	}
	for _, name := range []string{"fmri", "predicate"} {
		for _, text := range a.Values(name) {
			if name == "fmri" && strings.Contains(text, "__TBD") {
				continue // a placeholder, which resolution replaces
			}
			if _, err := ParseFMRI(text); err != nil {
				problems.Add(a.errorf(name, "%v", err))
			}
		}
	}
	return problems
}

func (a *Action) checkSet() (problems diag.List) {
	values := a.Values("value")
	switch name := a.Get("name"); name {
	case "pkg.summary", "pkg.description", "pkg.obsolete", "pkg.renamed", "pkg.legacy", "pkg.depend.explicit-install":
		if len(values) > 1 {
			problems.Add(a.errorf("value", "it has %d values", len(values)).Hintf("Give one."))
		}
	default:
		if strings.HasPrefix(name, "pkg.additional-") {
			for _, text := range values {
				if _, err := ParseFMRI(text); err != nil {
					problems.Add(a.errorf("value", "%v", err))
				}
			}
		}
	}
	return problems
}

// Validate applies the rules of publication to each action and to the package as a whole. It
// does not look at the FMRI, at payloads or at other packages. The error is a [diag.List].
func (m *Manifest) Validate() error {
	var problems diag.List
	obsolete, renamed := m.Flag("pkg.obsolete"), m.Flag("pkg.renamed")
	requires := false
	for _, a := range m.Actions {
		problems.Add(a.Validate())
		switch {
		case a.Type == Unknown || a.Type.Rank() < 0:
			problems.Add(diag.Errorf(a.Origin.Position, "an action of type %s cannot be published", a.Type).Hintf("Remove it."))
		case a.Type == Set || a.Type == Signature:
		case obsolete:
			problems.Add(a.errorf("", "an obsolete package holds only set actions").Hintf("Remove it."))
		case a.Type == Depend:
			requires = requires || DependType(a.Get("type")) == Require
		case renamed:
			problems.Add(a.errorf("", "a renamed package holds only set and depend actions").Hintf("Move it to the new package."))
		}
	}
	if renamed && obsolete {
		problems.Add(m.Find("pkg.renamed").errorf("value", "the package is also obsolete").Hintf("Choose one of the two."))
	} else if renamed && !requires {
		problems.Add(m.Find("pkg.renamed").errorf("value", "the package does not say what replaces it").
			Hintf("Add a require dependency on the new name."))
	}
	return problems.Err()
}
