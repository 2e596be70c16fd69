package image

import (
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/internal/base/location"
)

// canonical returns the text under which the settings keep a location. It has the location's
// secrets, and means the same from any directory.
func canonical(loc location.Location) (string, error) {
	if loc.IsRemote() {
		text := loc.Reveal()
		if loc.Ext() == ".p5p" || loc.Kind() == location.Web && loc.URL().RawQuery != "" {
			return text, nil
		}
		return strings.TrimRight(text, "/") + "/", nil
	}
	path, err := loc.Path()
	if err != nil {
		return "", err
	}
	path, err = filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return (&url.URL{Scheme: "file", Path: path}).String(), nil
}

// findLocation returns a location as the settings would keep it, and whether the list has it.
func findLocation(list []string, text string) (loc location.Location, kept string, found bool, err error) {
	loc, err = location.Parse(text)
	if err != nil {
		return loc, "", false, err
	}
	kept, err = canonical(loc)
	return loc, kept, slices.Contains(list, kept), err
}

// editLocations removes and adds origins or mirrors. For errors, role is such as "an origin of X".
func editLocations(list, remove, add []string, role string) ([]string, error) {
	for _, text := range remove {
		var err error
		list, err = removeLocation(list, text, role)
		if err != nil {
			return nil, err
		}
	}
	for _, text := range add {
		loc, kept, found, err := findLocation(list, text)
		if err != nil {
			return nil, err
		}
		if found {
			return nil, fmt.Errorf("%s is already %s", loc, role)
		}
		list = append(list, kept)
	}
	return list, nil
}

// removeLocation takes one location out of a list or, for "*", all of them.
func removeLocation(list []string, text, role string) ([]string, error) {
	if text == "*" {
		return nil, nil
	}
	loc, kept, found, err := findLocation(list, text)
	if found {
		i := slices.Index(list, kept)
		return slices.Delete(list, i, i+1), nil
	}
	// The settings may hold a text that is not canonical, or not even valid, and it must be removable.
	// So must an address as it is shown, without its password.
	isMeant := func(have string) bool { return have == text || have == text+"/" || location.Public(have) == text }
	if i := slices.IndexFunc(list, isMeant); i >= 0 {
		return slices.Delete(list, i, i+1), nil
	}
	if err != nil {
		return nil, err
	}
	return nil, fmt.Errorf("%s is not %s", loc, role)
}

// missingFrom returns those of the offered locations that a list lacks.
func missingFrom(list, offered []string) []string {
	return slices.DeleteFunc(slices.Clone(offered), func(text string) bool {
		_, _, found, _ := findLocation(list, text) // adding a malformed one reports it
		return found
	})
}

// holdsSecret reports whether an origin or a mirror has a password, or a query that may be a token.
func (c *Config) holdsSecret() bool {
	return slices.ContainsFunc(c.Publishers, func(p Publisher) bool {
		return slices.ContainsFunc(slices.Concat(p.Origins, p.Mirrors), func(address string) bool { return location.Scrub(address) != address })
	})
}
