package repo

import (
	"path/filepath"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
)

// A change that drops or deletes something because the folder lacks something else must first tell
// a loss from a folder that is only half there, as when a disk is not mounted or a copy is under way.

// checkPresent fails if the folder of all manifests or of all payloads is absent or empty, although
// the given number of packages need it.
func (s store) checkPresent(folder string, needing int) error {
	if needing == 0 || hasEntries(s.path(folder)) {
		return nil
	}
	if folder == layout.Payloads && s.shared != "" && hasEntries(filepath.Join(s.shared, folder)) {
		return nil
	}
	return diag.Errorf(diag.Position{}, "%s is missing or empty, so nothing is changed: %s would be dropped", s.path(folder), wording.Count(needing, "package")).
		Hintf("Mount or restore it. If it is lost for good, give up the packages with: pkgbuild repo remove -s %s 'pkg://%s/*'", s.top(), s.publisher)
}

func hasEntries(dir string) bool {
	folder, err := openFile(dir)
	if err != nil {
		return false
	}
	defer folder.Close()
	for {
		names, err := folder.Readdirnames(1)
		if err != nil || !isIncidental(names[0]) {
			return err == nil
		}
	}
}

// listedVersions returns how many packages catalog.attrs counts, or 0 if it cannot be read.
func (s store) listedVersions() int {
	data, _ := s.catalogFile(catalog.AttrsName)
	attrs, err := catalog.ParseAttrs(data)
	if err != nil {
		return 0
	}
	return attrs.Versions
}

// checkStored fails if the manifest of a listed package is missing. There is then no telling which
// payloads are unused.
func (s store) checkStored(c *catalog.Catalog) error {
	entries, err := c.Entries()
	if err != nil {
		return s.explain(err)
	}
	for _, e := range entries {
		if !exists(s.path(layout.Manifest(e.FMRI))) {
			return diag.Errorf(diag.Position{}, "nothing is removed, since the manifest of %s is missing and may need the same payloads", e.FMRI).
				Hintf("Restore it, or drop it from the catalog with: pkgbuild repo rebuild -s %s", s.top())
		}
	}
	return nil
}
