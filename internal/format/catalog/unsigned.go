package catalog

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// ListUnchecked returns the packages of a base part, sorted, without looking for a signature. The
// classic pkg does not sign the catalogs that it keeps in an image.
func ListUnchecked(basePart []byte) ([]manifest.FMRI, error) {
	damaged := func(cause error) error { return fmt.Errorf("%s %w: %w", BasePart, ErrDamaged, cause) }
	var publishers map[string]json.RawMessage
	if err := json.Unmarshal(basePart, &publishers); err != nil {
		return nil, damaged(err)
	}
	var fmris []manifest.FMRI
	for publisher, raw := range publishers {
		if strings.HasPrefix(publisher, "_") {
			continue
		}
		var names map[string][]struct{ Version string }
		if err := json.Unmarshal(raw, &names); err != nil {
			return nil, damaged(err)
		}
		for name, versions := range names {
			for _, v := range versions {
				f, err := manifest.ParseFMRI("pkg://" + publisher + "/" + name + "@" + v.Version)
				if err != nil {
					return nil, damaged(err)
				}
				fmris = append(fmris, f)
			}
		}
	}
	slices.SortFunc(fmris, manifest.FMRI.Compare)
	return fmris, nil
}
