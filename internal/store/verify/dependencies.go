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

// Exemption lets some versions of a package depend on another that is absent.
type Exemption struct {
	pkg      string
	depends  []string
	min, max manifest.Version // of pkg; zero for no bound
}

// ParseExemptions reads lines of the form pkg=NAME depend=NAME [min_ver=V] [max_ver=V].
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
		var f manifest.FMRI
		switch key {
		case "pkg":
			f, err = manifest.ParseFMRI(value)
			x.pkg = f.Name
		case "depend":
			f, err = manifest.ParseFMRI(value)
			x.depends = append(x.depends, f.Name)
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
	if x.pkg == "" || x.depends == nil {
		return x, errors.New("the line needs both pkg and depend")
	}
	return x, nil
}

func (x Exemption) covers(f manifest.FMRI, needed string) bool {
	return x.pkg == f.Name && slices.Contains(x.depends, needed) &&
		f.Version.Compare(x.min) >= 0 && (f.Version.Compare(x.max) <= 0 || f.Version.Matches(x.max))
}

func (o *DependencyOptions) check(all catalogs, publishers []string, report *Report) {
	offered := map[string][]manifest.Version{}
	for _, entries := range all {
		for _, e := range entries {
			offered[e.FMRI.Name] = append(offered[e.FMRI.Name], e.FMRI.Version)
		}
	}
	for _, publisher := range publishers {
		for _, e := range all[publisher] {
			o.checkEntry(e, offered, report)
		}
	}
}

func (o *DependencyOptions) checkEntry(e repo.Entry, offered map[string][]manifest.Version, report *Report) {
	depends, err := e.Depends()
	for _, problem := range diag.From(err) {
		report.addf(Finding{Kind: UnmetDependency, Package: e.FMRI}, "%s", problem.Summary)
	}
	for _, d := range depends {
		for _, f := range d.FMRIs {
			met := slices.ContainsFunc(offered[f.Name], func(v manifest.Version) bool {
				if d.Type == manifest.Incorporate {
					return v.Matches(f.Version)
				}
				return v.Compare(f.Version) >= 0
			})
			if !met && !o.exempt(e.FMRI, d, f.Name, offered[f.Name] == nil) {
				report.addf(Finding{Kind: UnmetDependency, Package: e.FMRI}, "nothing here meets its %s dependency on %s", d.Type, f.Short())
			}
		}
	}
}

// exempt reports whether a dependency on the needed package may stay unmet. whollyAbsent means that
// the source has no version of that package.
func (o *DependencyOptions) exempt(dependant manifest.FMRI, d repo.Depend, needed string, whollyAbsent bool) bool {
	switch {
	case d.Type == manifest.Exclude, d.Type == manifest.Parent, strings.HasPrefix(needed, "feature/"):
		return true
	case o.All:
		return false
	case strings.EqualFold(d.Action.Get("ignore-check"), "true"):
		return true
	case whollyAbsent && d.Type == manifest.Optional:
		return true
	case whollyAbsent && o.Present != nil && o.Present(needed):
		return true
	}
	return slices.ContainsFunc(o.Exemptions, func(x Exemption) bool { return x.covers(dependant, needed) })
}
