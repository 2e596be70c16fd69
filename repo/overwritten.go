package repo

import (
	"fmt"
	"os"
	"strings"

	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

// A classic tool with an open transaction may also write back the whole catalog as it read it. That undoes
// a change of ours, and leaves nothing out of step. So a change that is made while such a transaction is
// open notes its packages, and a catalog that disagrees with the manifests about one of those counts as out
// of step.
const (
	classicTransactions = "trans"
	notedName           = "tmp/pkgbuild-changed" // an FMRI on each line
)

// noteChanged records packages that have been listed or removed. The caller holds the lock. A failure is
// ignored, since the change itself is made.
func (w *workspace) noteChanged(s store, packages []manifest.FMRI) {
	if !hasEntries(s.path(classicTransactions)) {
		return
	}
	var text []byte
	for _, f := range append(s.noted(), packages...) {
		text = fmt.Appendln(text, f)
	}
	_ = w.replace(s.path(notedName), text)
}

func (s store) noted() []manifest.FMRI {
	text, _ := readFile(s.path(notedName), textfile.MaxSize) // mostly there is none
	var packages []manifest.FMRI
	for line := range strings.FieldsSeq(string(text)) {
		if f, err := manifest.ParseFMRI(line); err == nil && layout.CheckFMRI(f) == nil {
			packages = append(packages, f)
		}
	}
	return packages
}

// checkNoted fails if a noted package is stored but not listed, or listed but not stored.
func (s store) checkNoted(c *catalog.Catalog) error {
	for _, f := range s.noted() {
		listed, err := c.Has(f)
		if err != nil {
			return err
		}
		if listed != exists(s.path(layout.Manifest(f))) {
			return fmt.Errorf("%s %w: a classic tool has undone the change of %s, so %w", catalog.BasePart, catalog.ErrDamaged, f, errUndone)
		}
	}
	return nil
}

var errUndone = wording.Newf(catalog.ErrOutOfStep, "it is out of step with the manifests")

// forgetNoted drops the note once no classic transaction is left. The caller holds the lock, and has
// checked the catalog.
func (s store) forgetNoted() {
	if !hasEntries(s.path(classicTransactions)) {
		_ = os.Remove(s.path(notedName))
	}
}
