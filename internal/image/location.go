package image

import (
	"cmp"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/internal/store/origin"
)

// canonical returns a location in a form that means the same from any directory.
func canonical(location string) (string, error) {
	if origin.IsRemote(location) {
		if strings.HasSuffix(location, ".p5p") {
			return location, nil
		}
		return strings.TrimRight(location, "/") + "/", nil
	}
	name, err := origin.Path(location)
	if err == nil {
		name, err = filepath.Abs(name)
	}
	return (&url.URL{Scheme: "file", Path: name}).String(), err
}

// shown returns a location without its password, for an error, which the history also keeps.
func shown(location string) string {
	if u, err := url.Parse(location); err == nil && u.User != nil {
		return u.Redacted()
	}
	return location
}

// editLocations removes and adds origins or mirrors.
func editLocations(list, remove, add []string, what string) ([]string, error) {
	for _, location := range remove {
		if location == "*" {
			list = nil
			continue
		}
		full, err := canonical(location)
		i := slices.IndexFunc(list, func(have string) bool { return have == full || have == location })
		if i < 0 {
			return nil, cmp.Or(err, fmt.Errorf("%s is not %s", shown(location), what))
		}
		list = slices.Delete(list, i, i+1)
	}
	for _, location := range add {
		full, err := canonical(location)
		if err != nil || slices.Contains(list, full) {
			return nil, cmp.Or(err, fmt.Errorf("%s is already %s", shown(location), what))
		}
		list = append(list, full)
	}
	return list, nil
}
