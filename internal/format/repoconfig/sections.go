package repoconfig

import (
	"maps"
	"slices"

	"pkgbuild/internal/base/textfile"
)

// Sections is any settings file in the syntax of pkg5.repository, such as an image's: the text of
// each setting, by section and name.
type Sections map[string]map[string]string

// ParseSections reads the named file, and adds no defaults.
func ParseSections(name string, data []byte) (Sections, error) {
	text, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	var c Config
	if err := c.merge(name, text); err != nil {
		return nil, err
	}
	sections := Sections{}
	for _, s := range c.settings {
		sections.Set(s.section, s.name, s.text)
	}
	return sections, nil
}

// Set adds or changes a setting.
func (s Sections) Set(section, name, text string) {
	if s[section] == nil {
		s[section] = map[string]string{}
	}
	s[section][name] = text
}

// Bytes returns the file, sorted.
func (s Sections) Bytes() []byte {
	var c Config
	for _, section := range slices.Sorted(maps.Keys(s)) {
		for _, name := range slices.Sorted(maps.Keys(s[section])) {
			c.settings = append(c.settings, setting{section, name, s[section][name]})
		}
	}
	return c.Bytes()
}
