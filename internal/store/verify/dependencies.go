package verify

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// DependencyOptions say which dependencies need not be met within the source.
type DependencyOptions struct {
	All        bool                   // check them all: even those below, the optional ones and those marked ignore-check
	Present    func(name string) bool // packages that every system has; may be nil
	Exemptions []Exemption
}

// Exemption lets some versions of a package depend on others that are absent. A publisher or a
// version in one of its FMRIs narrows it.
type Exemption struct {
	pkg      manifest.FMRI
	depends  []manifest.FMRI
	min, max manifest.Version // of pkg; zero for no bound
}

// ParseExemptions reads lines of the form pkg=FMRI depend=FMRI [min_ver=V] [max_ver=V].
func ParseExemptions(file, text string) ([]Exemption, error) {
	var all []Exemption
	var problems diag.List
	for line := range manifest.Lines(text) {
		x, err := parseExemption(line.Text)
		if err != nil {
			problems.Add(diag.Errorf(diag.Position{File: file, Line: line.First}, "%v", err).
				Hintf("Write pkg=NAME depend=NAME, and if need be min_ver=VERSION and max_ver=VERSION."))
			break
		}
		all = append(all, x)
	}
	return all, problems.Err()
}

func parseExemption(line string) (x Exemption, err error) {
	for word := range strings.FieldsSeq(line) {
		key, value, _ := strings.Cut(word, "=")
		value = strings.Trim(value, `"'`)
		switch key {
		case "pkg":
			x.pkg, err = manifest.ParseFMRI(value)
		case "depend":
			var f manifest.FMRI
			f, err = manifest.ParseFMRI(value)
			x.depends = append(x.depends, f)
		case "min_ver":
			x.min, err = manifest.ParseVersion(value)
		case "max_ver":
			x.max, err = manifest.ParseVersion(value)
		default:
			err = fmt.Errorf("unknown word %.40q", word)
		}
		if err != nil {
			return x, err
		}
	}
	if x.pkg.Name == "" || x.depends == nil {
		return x, errors.New("the line needs both pkg and depend")
	}
	return x, nil
}

func (x Exemption) covers(dependant, needed manifest.FMRI) bool {
	if !samePackage(x.pkg, dependant) || !x.inRange(dependant.Version) {
		return false
	}
	return slices.ContainsFunc(x.depends, func(exempt manifest.FMRI) bool {
		return samePackage(exempt, needed) && needed.Version.Matches(exempt.Version)
	})
}

func (x Exemption) inRange(v manifest.Version) bool {
	return v.Compare(x.min) >= 0 && (v.Compare(x.max) <= 0 || v.Matches(x.max))
}

// samePackage compares the names of two FMRIs and, if both have one, their publishers.
func samePackage(a, b manifest.FMRI) bool {
	return a.Name == b.Name && (a.Publisher == "" || b.Publisher == "" || a.Publisher == b.Publisher)
}

func (o *DependencyOptions) check(all catalogs, publishers []string, report *Report) {
	offered := map[string][]manifest.FMRI{}
	for _, entries := range all {
		for _, e := range entries {
			offered[e.FMRI.Name] = append(offered[e.FMRI.Name], e.FMRI)
		}
	}
	for _, publisher := range publishers {
		for _, e := range all[publisher] {
			o.checkEntry(e, offered, report)
		}
	}
}

func (o *DependencyOptions) checkEntry(e repo.Entry, offered map[string][]manifest.FMRI, report *Report) {
	depends, err := e.Depends()
	for _, problem := range diag.From(err) {
		report.addf(Finding{Kind: UnmetDependency, Package: e.FMRI}, "%s", problem.Summary)
	}
	for _, d := range depends {
		for _, f := range d.FMRIs {
			met := slices.ContainsFunc(offered[f.Name], func(offer manifest.FMRI) bool { return meets(offer, d, f) })
			if !met && !o.exempt(e.FMRI, d, f, offered[f.Name] == nil) {
				report.addf(Finding{Kind: UnmetDependency, Package: e.FMRI}, "nothing here meets its %s dependency on %s", d.Type, f.Short())
			}
		}
	}
}

// meets reports whether a package satisfies one FMRI of a dependency.
func meets(offer manifest.FMRI, d repo.Depend, needed manifest.FMRI) bool {
	if !samePackage(offer, needed) {
		return false
	}
	if d.Type == manifest.Incorporate {
		return offer.Version.Matches(needed.Version)
	}
	return offer.Version.Compare(needed.Version) >= 0
}

// exempt reports whether a dependency on the needed package may stay unmet. whollyAbsent means that
// the source has no version of that package.
func (o *DependencyOptions) exempt(dependant manifest.FMRI, d repo.Depend, needed manifest.FMRI, whollyAbsent bool) bool {
	switch {
	case d.Type == manifest.Exclude, d.Type == manifest.Parent, strings.HasPrefix(needed.Name, "feature/"):
		return true
	case o.All:
		return false
	case d.Action.Get("ignore-check") != "":
		return true
	case whollyAbsent && d.Type == manifest.Optional:
		return true
	case whollyAbsent && o.Present != nil && o.Present(needed.Name):
		return true
	}
	return slices.ContainsFunc(o.Exemptions, func(x Exemption) bool { return x.covers(dependant, needed) })
}
