package merge

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Build is a source whose packages were built for one combination of variants.
type Build struct {
	Values   manifest.Combination
	Location string
	Source   repo.Source
}

// CheckCoverage makes sure that the builds name the same variants, and that there is exactly one
// for each combination of their values. It does not use their sources.
func CheckCoverage(builds []Build) error {
	var inputs []Input
	values := manifest.Variants{}
	have := map[string]bool{}
	for _, b := range builds {
		inputs = append(inputs, Input{Values: b.Values})
		have[b.Values.String()] = true
		for name, value := range b.Values {
			if !slices.Contains(values[name], value) {
				values[name] = append(values[name], value)
			}
		}
	}
	if err := checkDistinct(inputs); err != nil {
		return err
	}
	// Changing one value at a time leads from any combination to any other.
	for _, b := range builds {
		for _, name := range slices.Sorted(maps.Keys(values)) {
			neighbour := maps.Clone(b.Values)
			for _, value := range values[name] {
				neighbour[name] = value
				if !have[neighbour.String()] {
					return fmt.Errorf("there is no source for %s", neighbour)
				}
			}
		}
	}
	return nil
}

// Selection says which packages to merge. The zero value takes all.
type Selection struct {
	Publishers       []string
	Include, Exclude []manifest.Pattern
}

// part is one build's version of a package.
type part struct {
	build Build
	entry repo.Entry
}

// choose returns the parts of each package: the newest selected version in each build that has one.
func (s Selection) choose(builds []Build, catalogs []*repo.Catalog) ([][]part, error) {
	var problems diag.List
	for _, name := range s.Publishers {
		if !slices.ContainsFunc(catalogs, func(c *repo.Catalog) bool { return c.HasPublisher(name) }) {
			problems.Add(fmt.Errorf("no source has the publisher %s", name))
		}
	}
	byPackage := map[manifest.FMRI][]part{}
	for i, catalog := range catalogs {
		newest := map[manifest.FMRI]repo.Entry{}
		for _, e := range s.match(catalog) {
			newest[manifest.FMRI{Publisher: e.FMRI.Publisher, Name: e.FMRI.Name}] = e
		}
		for name, e := range newest {
			byPackage[name] = append(byPackage[name], part{builds[i], e})
		}
	}
	for _, p := range s.Include {
		problems.Add(s.checkPattern(p, catalogs))
	}
	var packages [][]part
	for _, name := range slices.SortedFunc(maps.Keys(byPackage), manifest.FMRI.Compare) {
		problems.Add(checkVersions(byPackage[name]))
		packages = append(packages, byPackage[name])
	}
	return packages, problems.Err()
}

func (s Selection) takes(publisher string) bool {
	return len(s.Publishers) == 0 || slices.Contains(s.Publishers, publisher)
}

func (s Selection) match(c *repo.Catalog) []repo.Entry {
	excluded := &repo.Catalog{}
	excluded.Entries, _ = c.Match(s.Exclude...)
	entries := slices.Clone(c.Entries)
	if len(s.Include) > 0 {
		entries, _ = c.Match(s.Include...)
	}
	return slices.DeleteFunc(entries, func(e repo.Entry) bool {
		_, found := excluded.Find(e.FMRI)
		return found || !s.takes(e.FMRI.Publisher)
	})
}

// checkPattern demands a match for each publisher that is merged, as pkgmerge does, unless the
// pattern names one.
func (s Selection) checkPattern(p manifest.Pattern, catalogs []*repo.Catalog) error {
	matched := map[string]bool{}
	for _, c := range catalogs {
		entries, _ := c.Match(p)
		for _, e := range entries {
			if s.takes(e.FMRI.Publisher) {
				matched[e.FMRI.Publisher] = true
			}
		}
	}
	if len(matched) == 0 {
		return fmt.Errorf("no package of any source matches %s", p)
	}
	for _, c := range catalogs {
		for _, publisher := range c.Publishers {
			if p.Publisher == "" && s.takes(publisher.Name) && !matched[publisher.Name] {
				return diag.Errorf(diag.Position{}, "no package of the publisher %s matches %s", publisher.Name, p).
					Hintf("Choose the publishers with -p, or write pkg://%s/ and the whole name.", slices.Min(slices.Collect(maps.Keys(matched))))
			}
		}
	}
	return nil
}

func checkVersions(parts []part) error {
	first := parts[0].entry.FMRI
	if !slices.ContainsFunc(parts, func(p part) bool { return p.entry.FMRI.Version.Short() != first.Version.Short() }) {
		return nil
	}
	var versions []string
	for _, p := range parts {
		versions = append(versions, p.entry.FMRI.Version.Short()+" in "+p.build.Location)
	}
	return diag.Errorf(diag.Position{}, "the sources have different versions of %s: %s", first.Name, strings.Join(versions, ", ")).
		Hintf("Name a version that all have, as %s@VERSION, or leave it out with '!%[1]s'.", first.Name)
}
