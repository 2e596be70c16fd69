package autodepend

import (
	"strings"

	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// floorFor returns the floor that the settings give to one provider.
func floorFor(settings lang.AutoDepend, name string) lang.Floor {
	floor := settings.Floor
	longest := ""
	for glob, exception := range settings.Floors {
		moreSpecific := len(glob) > len(longest) || len(glob) == len(longest) && glob > longest
		if moreSpecific && manifest.MatchGlob(glob, name) {
			floor = exception
			longest = glob
		}
	}
	return floor
}

// withFloor returns the FMRI by which a provider is required. It has no publisher, which would tie
// the package to one supplier, and no timestamp, with which no package could ever be unchanged.
func withFloor(f manifest.FMRI, floor lang.Floor) manifest.FMRI {
	switch {
	case floor == lang.FloorNone:
		return manifest.FMRI{Name: f.Name}
	case floor == lang.FloorExact, floor != lang.FloorRelease && hasFixedRelease(f.Version):
		return atPrecision(f, lang.PrecisionBranch)
	}
	return atPrecision(f, lang.PrecisionRelease)
}

// hasFixedRelease reports whether a version is that of a system's own package, whose release stays the
// same for ever, so that only its branch sets a minimum. Solaris 11.4 repeats its release in the branch.
func hasFixedRelease(v manifest.Version) bool {
	return v.Release() == "0.5.11" || v.Release() == "5.11" || v.Release() == "11.4" && strings.HasPrefix(v.Branch(), "11.4.")
}
