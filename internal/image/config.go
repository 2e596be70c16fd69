package image

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
)

const (
	// layoutVersion is the format of the state directory, as pkg numbers them.
	layoutVersion = 4
	// stateFormat marks the state as pkgbuild's. It rises when a release writes state that earlier
	// ones would misread; every release reads all the earlier formats.
	stateFormat = 1

	publisherSection = "authority_"
	propertyPrefix   = "property."
	searchOrder      = "publisher-search-order"
)

// Config is the settings of an image: pkg5.image.
type Config struct {
	Properties Properties
	Publishers []Publisher // by rank
	Filter     solver.Filter
	Mediators  map[string]plan.Mediation // what the user has chosen

	version, format int
}

// Publisher is a publisher that an image knows.
type Publisher struct {
	Name       string     `json:"name"`
	Origins    []string   `json:"origins"`
	Mirrors    []string   `json:"mirrors"`
	Key        string     `json:"key,omitempty"` // the files for client TLS
	Cert       string     `json:"cert,omitempty"`
	Disabled   bool       `json:"disabled"`
	NonSticky  bool       `json:"non_sticky"`
	Approved   []string   `json:"approved_certificates"` // by hash
	Revoked    []string   `json:"revoked_certificates"`
	Properties Properties `json:"properties"`
}

// Rank returns a publisher's place in the search order, or -1.
func (c *Config) Rank(publisher string) int {
	return slices.IndexFunc(c.Publishers, func(p Publisher) bool { return p.Name == publisher })
}

func (c *Config) publisher(name string) Publisher {
	if i := c.Rank(name); i >= 0 {
		return c.Publishers[i]
	}
	return Publisher{Name: name}
}

func parseBool(text string) bool { return strings.EqualFold(text, "true") }

func formatBool(b bool) string {
	if b {
		return "True"
	}
	return "False"
}

// parseConfig reads pkg5.image, or the cfg_cache of format 3.
func parseConfig(file string, data []byte) (*Config, error) {
	sections, err := repoconfig.ParseSections(file, data)
	if err != nil {
		return nil, err
	}
	c := configOf(sections)
	for _, p := range c.Publishers {
		if err := manifest.CheckPublisher(p.Name); err != nil {
			return nil, diag.Errorf(diag.Position{File: file}, "%v", err)
		}
	}
	return c, nil
}

func configOf(sections repoconfig.Sections) *Config {
	c := &Config{
		Properties: Properties{}, Mediators: map[string]plan.Mediation{},
		Filter: solver.Filter{Variants: manifest.Combination{}, Facets: map[string]bool{}},
	}
	c.version, _ = strconv.Atoi(sections["image"]["version"])
	c.format, _ = strconv.Atoi(sections["pkgbuild"]["format"])
	maps.Copy(c.Properties, sections["policy"])
	maps.Copy(c.Properties, sections["property"])
	maps.Copy(c.Filter.Variants, sections["variant"])
	for name, value := range sections["facet"] {
		c.Filter.Facets[name] = parseBool(value)
	}
	for key := range sections["mediators"] {
		name, _, _ := strings.Cut(key, ".")
		chosen := func(part string) string {
			if sections["mediators"][name+"."+part+"-source"] != "local" {
				return ""
			}
			return sections["mediators"][name+"."+part]
		}
		if m := (plan.Mediation{Version: chosen("version"), Implementation: chosen("implementation")}); m != (plan.Mediation{}) {
			c.Mediators[name] = m
		}
	}
	// The publishers rank by the search order, then by format 3's preferred one, and then by name.
	order := slices.Concat(c.Properties.List(searchOrder), []string{c.Properties["preferred-authority"]}, slices.Sorted(maps.Keys(sections)))
	delete(c.Properties, searchOrder)
	delete(c.Properties, "preferred-authority")
	for _, name := range order {
		name = strings.TrimPrefix(name, publisherSection)
		if section := sections[publisherSection+name]; section != nil && c.Rank(name) < 0 {
			c.Publishers = append(c.Publishers, publisherOf(name, section))
		}
	}
	return c
}

func publisherOf(name string, section map[string]string) Publisher {
	get := func(key string) string {
		if section[key] == "None" { // as format 3 spells nothing
			return ""
		}
		return section[key]
	}
	list := func(key string) []string { return repoconfig.ParseList(get(key)) }
	p := Publisher{
		Name: name, Origins: list("origins"), Mirrors: list("mirrors"), Key: get("ssl_key"), Cert: get("ssl_cert"),
		Disabled: parseBool(get("disabled")), NonSticky: !parseBool(cmp.Or(get("sticky"), "true")),
		Approved: list("approved_ca_certs"), Revoked: list("revoked_ca_certs"), Properties: Properties{},
	}
	if len(p.Origins) == 0 && get("origin") != "" {
		p.Origins = []string{get("origin")}
	}
	for key, value := range section {
		if property, ok := strings.CutPrefix(key, propertyPrefix); ok {
			p.Properties[property] = value
		}
	}
	return p
}

func (c *Config) sections() repoconfig.Sections {
	s := repoconfig.Sections{
		"CONFIGURATION": {"version": "3"}, // of the file's syntax
		"image":         {"version": strconv.Itoa(layoutVersion)},
		"pkgbuild":      {"format": strconv.Itoa(stateFormat)},
		"property":      maps.Clone(c.Properties),
		"variant":       maps.Clone(c.Filter.Variants),
	}
	for name, on := range c.Filter.Facets {
		s.Set("facet", name, formatBool(on))
	}
	for name, m := range c.Mediators {
		for part, value := range map[string]string{"version": m.Version, "implementation": m.Implementation} {
			if value != "" {
				s.Set("mediators", name+"."+part, value)
				s.Set("mediators", name+"."+part+"-source", "local")
			}
		}
	}
	var order []string
	for _, p := range c.Publishers {
		order = append(order, p.Name)
		s[publisherSection+p.Name] = map[string]string{
			"prefix": p.Name, "origins": repoconfig.FormatList(p.Origins), "mirrors": repoconfig.FormatList(p.Mirrors),
			"ssl_key": p.Key, "ssl_cert": p.Cert, "disabled": formatBool(p.Disabled), "sticky": formatBool(!p.NonSticky),
			"approved_ca_certs": repoconfig.FormatList(p.Approved), "revoked_ca_certs": repoconfig.FormatList(p.Revoked),
		}
		for name, value := range p.Properties {
			s.Set(publisherSection+p.Name, propertyPrefix+name, value)
		}
	}
	s.Set("property", searchOrder, repoconfig.FormatList(order))
	return s
}

func (c *Config) bytes() []byte { return c.sections().Bytes() }

func (c *Config) clone() *Config { return configOf(c.sections()) }

func (img *Image) readConfig() error {
	name := img.state(plan.ConfigName)
	format3 := !img.exists(img.state(plan.ConfigName)) && img.exists(img.state(config3Name))
	if format3 {
		name = img.state(config3Name)
	}
	data, err := img.readFile(name, repoconfig.MaxSize)
	if err != nil {
		return err
	}
	img.Config, err = parseConfig(img.abs(name), data)
	if err != nil {
		return err
	}
	switch c := img.Config; {
	case format3:
		c.version = 3
		c.format = 0
	case c.format > stateFormat:
		return errorf("the image in %s has state of format %d, and this pkgbuild knows only %d", img.Dir(), c.format, stateFormat).
			Hintf("Use a newer pkgbuild.")
	case c.version == 0:
		return errorf("%s is damaged: it does not give the version of the image", img.abs(name)).Hintf("Restore it from a copy.")
	case c.version != layoutVersion || img.exists(img.state("state/catalog.db")):
		return errorf("the image in %s is the classic pkg's, of format %d, which pkgbuild neither reads nor changes", img.Dir(), c.version).
			Hintf("Use that pkg on it, or make an image with: pkgbuild image create")
	}
	return nil
}

// checkWritable lets an image of format 3 pass only for [UpdateFormat].
func (img *Image) checkWritable() error {
	switch {
	case img.Config.version == 3 && !img.converting:
		return errorf("the image in %s has format 3", img.Dir()).Hintf("Convert it with: pkgbuild image -R %s update-format", img.Dir())
	case img.Config.version != 3 && img.Config.format == 0:
		return errorf("the classic pkg made the image in %s, so pkgbuild does not change it", img.Dir()).
			Hintf("Use that pkg on it, or make an image with: pkgbuild image create")
	}
	return nil
}
