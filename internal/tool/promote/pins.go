package promote

import (
	"fmt"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// pinsOf returns the versions at which a package incorporates others, by name.
func pinsOf(e repo.Entry) (map[string]manifest.Version, error) {
	depends, err := e.Depends(manifest.Incorporate)
	pins := map[string]manifest.Version{}
	for _, d := range depends {
		for _, f := range d.FMRIs {
			pins[f.Name] = f.Version
		}
	}
	return pins, err
}

// findPins finds the release's incorporations: of each package that pins a named one and agrees with all
// of them, the version that belongs with the release best.
func (c *chooser) findPins() error {
	c.pins = map[string]manifest.Version{}
	var timestamps []string
	for _, versions := range byPackage(c.from.Entries) {
		name := versions[0].FMRI.Name
		if slices.ContainsFunc(c.release.named, func(e repo.Entry) bool { return e.FMRI.Name == name }) {
			continue // its pins are limits
		}
		versions = slices.DeleteFunc(versions, func(e repo.Entry) bool { return !c.isIncorporationOfRelease(e) })
		if len(versions) == 0 {
			continue
		}
		c.release.sort(versions)
		pins, err := pinsOf(versions[0])
		if err != nil {
			return err
		}
		for member, version := range pins {
			if _, isPinned := c.pins[member]; !isPinned {
				c.pins[member] = version
			}
		}
		// A package that has not changed for a while is part of a release that was published after it.
		if c.release.ageOf(versions[0]) == publishedAfter {
			timestamps = append(timestamps, versions[0].FMRI.Version.Timestamp())
		}
	}
	c.release.timestamps = append(c.release.timestamps, timestamps...)
	return nil
}

func (c *chooser) isIncorporationOfRelease(e repo.Entry) bool {
	pins, _ := pinsOf(e) // a damaged line in some other package is no reason to refuse
	if len(pins) == 0 || isSnapshot(e) && (!c.release.isSnapshot || c.release.ageOf(e) == snapshotAfter) {
		return false
	}
	pinsOne := false
	for _, named := range c.release.named {
		version, isPinned := pins[named.FMRI.Name]
		if isPinned && !named.FMRI.Version.Matches(version) {
			return false
		}
		pinsOne = pinsOne || isPinned
	}
	return pinsOne
}

// pinned returns those of some versions that the release's incorporations allow.
func (c *chooser) pinned(versions []repo.Entry) []repo.Entry {
	return slices.DeleteFunc(slices.Clone(versions), func(e repo.Entry) bool { return !e.FMRI.Version.Matches(c.pins[e.FMRI.Name]) })
}

// heldBack warns of each incorporation whose newest version in the destination will not allow a new package.
func heldBack(future *repo.Catalog, added []repo.Entry) (warnings diag.List) {
	for _, versions := range byPackage(future.Entries) {
		incorporation := versions[len(versions)-1]
		pins, _ := pinsOf(incorporation)
		at := slices.IndexFunc(added, func(e repo.Entry) bool {
			pin := pins[e.FMRI.Name]
			return !e.FMRI.Version.Matches(pin) && e.FMRI.Version.Compare(pin) > 0
		})
		if at >= 0 {
			summary := fmt.Sprintf("those who have %s will not get %s, since it pins another version", shortName(incorporation.FMRI), shortName(added[at].FMRI))
			warnings.Add(diag.Warningf(diag.Position{}, "%s", summary).Hintf("Promote a newer %s too.", incorporation.FMRI.Name))
		}
	}
	return warnings
}
