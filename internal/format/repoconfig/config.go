// Package repoconfig reads and writes the settings of a repository: pkg5.repository, the cfg_cache
// of version 3, and the pub.p5i of a publisher. It works on bytes, and keeps what it does not know.
package repoconfig

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/manifest"
)

// MaxSize bounds one settings file.
const MaxSize = 16 << 20

// hiddenSection holds the version of the file itself, which is no setting.
const hiddenSection = "CONFIGURATION"

// Config is pkg5.repository or cfg_cache, with the defaults filled in.
type Config struct {
	settings []setting // in the order of the file
}

type setting struct{ section, name, text string }

// New returns the settings of a new repository of version 3 or 4.
func New(version int) *Config {
	c := &Config{}
	defaults := defaults4
	if version == 3 {
		defaults = defaults3
	}
	_ = c.merge("", defaults) // The defaults are constants that parse.
	return c
}

// Parse reads the named file of a repository whose layout suggests the given version.
func Parse(name string, data []byte, version int) (*Config, error) {
	text, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	c := New(version)
	if err := c.merge(name, text); err != nil {
		return nil, err
	}
	at := diag.Position{File: name}
	for _, section := range []string{"repository", hiddenSection} {
		switch n, err := strconv.Atoi(c.Get(section, "version")); {
		case err != nil || n < 3:
			return nil, diag.Errorf(at, "%.20q is not a repository version", c.Get(section, "version")).
				Hintf("Write version = %d under [%s].", version, section)
		case n > 4:
			return nil, diag.Errorf(at, "the repository has format version %d, and only 3 and 4 are known", n).
				Hintf("Use a newer pkgbuild, or the tool that wrote the repository.")
		}
	}
	if prefix := c.Default(); prefix != "" {
		if err := manifest.CheckPublisher(prefix); err != nil {
			return nil, diag.Errorf(at, "%v", err).Hintf("Correct prefix under [publisher].")
		}
	}
	return c, nil
}

// MaxSettings bounds the settings of one file, which keeps the linear searches cheap.
const MaxSettings = 10_000

func (c *Config) merge(file, text string) error {
	section := ""
	last := -1
	number := 0
	var continued []string
	finish := func() {
		if last >= 0 {
			c.settings[last].text = strings.Join(continued, "\n")
		}
	}
	for line := range strings.Lines(text) {
		number++
		trimmed := strings.TrimSpace(line)
		switch at := strings.IndexAny(trimmed, "=:"); {
		case trimmed == "" || trimmed[0] == '#' || trimmed[0] == ';':
		case last >= 0 && (line[0] == ' ' || line[0] == '\t'):
			continued = append(continued, trimmed)
		case len(trimmed) > 2 && trimmed[0] == '[' && strings.HasSuffix(trimmed, "]"):
			finish()
			section = trimmed[1 : len(trimmed)-1]
			last = -1
		case at <= 0 || section == "" || len(c.settings) > MaxSettings:
			return diag.Errorf(diag.Position{File: file, Line: number}, "cannot read this line of the repository's settings").
				Hintf("The file holds [section] lines, each followed by name = value lines: at most %d of them.", MaxSettings)
		default:
			finish()
			last = c.put(section, strings.TrimSpace(trimmed[:at]), "")
			continued = append(continued[:0], strings.TrimSpace(trimmed[at+1:]))
		}
	}
	finish()
	return nil
}

func (c *Config) index(section, name string) int {
	return slices.IndexFunc(c.settings, func(s setting) bool { return s.section == section && s.name == name })
}

func (c *Config) put(section, name, text string) int {
	i := c.index(section, name)
	if i < 0 {
		i = len(c.settings)
		c.settings = append(c.settings, setting{section: section, name: name})
	}
	c.settings[i].text = text
	return i
}

// Get returns a setting as it is written, or "".
func (c *Config) Get(section, name string) string {
	if i := c.index(section, name); i >= 0 {
		return c.settings[i].text
	}
	return ""
}

// Default returns the default publisher, or "".
func (c *Config) Default() string { return c.Get("publisher", "prefix") }

// SetDefault changes the default publisher to a valid prefix, or to "".
func (c *Config) SetDefault(prefix string) { c.put("publisher", "prefix", prefix) }

// RequiredNames returns the names that must appear in the signatures of a package.
func (c *Config) RequiredNames() []string {
	return ParseList(c.Get("repository", "signature-required-names"))
}

// Properties returns the settings, sorted.
func (c *Config) Properties() []Property {
	var all []Property
	for _, s := range c.settings {
		p := Property{Section: s.section, Name: s.name, Value: s.text}
		if c.isList(p) {
			p.Value = ""
			p.List = ParseList(s.text)
		}
		if s.section != hiddenSection {
			all = append(all, p)
		}
	}
	slices.SortFunc(all, func(a, b Property) int { return cmp.Or(cmp.Compare(a.Section, b.Section), cmp.Compare(a.Name, b.Name)) })
	return all
}

func (c *Config) isList(p Property) bool {
	if c.Get("repository", "version") == "3" {
		return p.Section == "repository" && slices.Contains([]string{"legal_uris", "mirrors", "origins", "related_uris"}, p.Name)
	}
	return p.Key() == "repository/signature-required-names"
}

// Set checks and changes a setting.
func (c *Config) Set(p Property) error {
	p = p.resolve(c.Properties)
	text := p.Value
	switch {
	case !isName(p.Section) || !isName(p.Name):
		return fmt.Errorf("%q cannot name a property: use printable ASCII without / \\ [ ] : =", p.Key())
	case len(c.settings) >= MaxSettings && c.index(p.Section, p.Name) < 0:
		return fmt.Errorf("%s cannot be added: a repository has at most %d settings", p.Key(), MaxSettings)
	case c.isList(p) && p.Value != "":
		return fmt.Errorf("%s is a list: write %s=(%s)", p.Key(), p.Key(), p.Value)
	case c.isList(p):
		text = FormatList(p.List)
	case p.List != nil:
		return fmt.Errorf("%s holds one value, not a list: leave out the parentheses", p.Key())
	case (p.Key() == "publisher/prefix" || p.Key() == "publisher/alias") && text != "":
		if err := manifest.CheckPublisher(text); err != nil {
			return err
		}
	case p.Key() == "repository/check-certificate-revocation":
		var ok bool
		text, ok = map[string]string{"true": "True", "false": "False", "": "False"}[strings.ToLower(text)]
		if !ok {
			return fmt.Errorf("%s is true or false, not %q", p.Key(), p.Value)
		}
	case p.Name == "version" && (p.Section == "repository" || p.Section == hiddenSection) && text != c.Get(p.Section, p.Name):
		return fmt.Errorf("%s describes the layout and cannot be set: pkgbuild repo upgrade changes it", p.Key())
	}
	if given := p.Value + strings.Join(p.List, " "); !utf8.ValidString(given) || strings.Contains(given, "\x00") {
		return fmt.Errorf("the value of %s is not UTF-8 text: check the encoding of your terminal or script", p.Key())
	}
	c.put(p.Section, p.Name, text)
	return nil
}

func isName(s string) bool {
	return s != "" && s == strings.TrimSpace(s) && s[0] != '#' && s[0] != ';' &&
		!strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r > '~' || strings.ContainsRune(`/\[]:=`, r) })
}

// Bytes returns the file.
func (c *Config) Bytes() []byte {
	var out bytes.Buffer
	written := map[string]bool{}
	for _, first := range c.settings {
		if written[first.section] {
			continue
		}
		written[first.section] = true
		fmt.Fprintf(&out, "[%s]\n", first.section)
		for _, s := range c.settings {
			if s.section == first.section {
				fmt.Fprintf(&out, "%s = %s\n", s.name, strings.ReplaceAll(s.text, "\n", "\n\t"))
			}
		}
		out.WriteByte('\n')
	}
	return out.Bytes()
}

// Upgraded returns the version-4 form of a cfg_cache. It keeps the settings that version 3 does not
// define; those that describe the publisher belong in pub.p5i, and are in [Config.Publisher].
func (c *Config) Upgraded(prefix string) *Config {
	upgraded, defined := New(4), New(3)
	for _, s := range c.settings {
		if defined.index(s.section, s.name) < 0 {
			upgraded.put(s.section, s.name, s.text)
		}
	}
	upgraded.SetDefault(prefix)
	return upgraded
}
