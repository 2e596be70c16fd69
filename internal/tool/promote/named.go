package promote

import (
	"errors"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Named returns the version of each package that the patterns mean: the newest release that matches. A
// snapshot or pre-release is meant only by @latest, or by a pattern that matches nothing else. The notes say
// which were passed over.
func Named(c *repo.Catalog, patterns []manifest.Pattern) (named []repo.Entry, notes []string, _ error) {
	if _, unmatched, err := query.MatchExactly(c, patterns); err != nil || len(unmatched) > 0 {
		return nil, nil, errors.Join(err, query.Unmatched(c, unmatched))
	}
	for _, p := range patterns {
		matched, _ := c.Match(p)
		hasRelease := slices.ContainsFunc(matched, func(e repo.Entry) bool { return !isSnapshot(e) })
		for _, versions := range byPackage(matched) {
			newest := versions[len(versions)-1]
			if hasRelease && !p.Latest {
				versions = slices.DeleteFunc(versions, isSnapshot)
			}
			if len(versions) == 0 || versions[len(versions)-1].FMRI != newest.FMRI {
				notes = append(notes, shortName(newest.FMRI)+" is a snapshot or pre-release, and is promoted only if you name it so")
			}
			slices.Reverse(versions)
			named = append(named, builds(versions)...)
		}
	}
	slices.SortFunc(named, func(a, b repo.Entry) int { return a.FMRI.Compare(b.FMRI) })
	named = slices.CompactFunc(named, func(a, b repo.Entry) bool { return a.FMRI == b.FMRI })
	return named, notes, checkOneVersionEach(named)
}

func checkOneVersionEach(named []repo.Entry) error {
	first := map[string]manifest.FMRI{}
	for _, e := range named {
		other, seen := first[e.FMRI.Name]
		if seen && other.Short() != e.FMRI.Short() {
			return diag.Errorf(diag.Position{}, "%s and %s cannot be one release", other.Short(), e.FMRI.Short()).
				Hintf("Name one of them, with its publisher and version, and promote the other afterwards.")
		}
		first[e.FMRI.Name] = e.FMRI
	}
	return nil
}

// byPackage splits entries that are in a catalog's order. The parts are copies.
func byPackage(entries []repo.Entry) (packages [][]repo.Entry) {
	for i, e := range entries {
		if i == 0 || !entries[i-1].FMRI.SamePackage(e.FMRI) {
			packages = append(packages, nil)
		}
		packages[len(packages)-1] = append(packages[len(packages)-1], e)
	}
	return packages
}

// builds returns the first of some versions, with the first build of that same version for each
// architecture that it lacks.
func builds(versions []repo.Entry) (chosen []repo.Entry) {
	covered := map[string]bool{}
	for i, e := range versions {
		attributes, _ := e.Attributes() // the verification reports what does not parse
		archs := attributes.Values(platform.ArchVariant)
		addsOne := slices.ContainsFunc(archs, func(arch string) bool { return !covered[arch] })
		if i > 0 && (e.FMRI.Short() != versions[0].FMRI.Short() || !addsOne || len(covered) == 0) {
			continue
		}
		chosen = append(chosen, e)
		for _, arch := range archs {
			covered[arch] = true
		}
	}
	return chosen
}

func isSnapshot(e repo.Entry) bool { return e.FMRI.Version.IsSnapshot() }

func isObsolete(e repo.Entry) bool {
	attributes, _ := e.Attributes()
	return attributes.Flag("pkg.obsolete")
}

func shortName(f manifest.FMRI) string { return strings.TrimSuffix(f.Name+"@"+f.Version.Short(), "@") }
