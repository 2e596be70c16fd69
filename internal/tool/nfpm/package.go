package nfpm

import (
	"cmp"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/tool/license"
	"pkgbuild/manifest"
)

// converter turns the settings of one nfpm package into a package block.
type converter struct {
	*project
	config        setting
	shared        setting // GoReleaser's metadata, for what config leaves out
	formats       []string
	name, version text
	expand        func(setting) text
	expandPath    func(entry, s setting) text // for the src and dst of an entry of contents

	entries []*entry
	units   []unitFile
	enabled []string // the units that a link enables
	notes   diag.List
}

func (p *project) newConverter(config setting, expand func(setting) text) *converter {
	return &converter{
		project: p, config: config, shared: setting{doc: config.doc}, formats: []string{"deb", "rpm"},
		expand: expand, expandPath: func(_, s setting) text { return expand(s) },
	}
}

func (c *converter) note(s setting, hint, format string, args ...any) {
	c.notes.Add(diag.Warningf(s.at, format, args...).Hintf("%s", hint))
}

// overridable returns a setting as the first of the package's formats has it.
func (c *converter) overridable(key string) setting {
	general := c.config.get(key)
	for _, format := range c.formats {
		if s := c.config.get("overrides").get(format).get(key); s.isSet() {
			if general.isSet() {
				general.dismiss()
				c.note(general, "Add what is missing to the recipe.", "the %s of %s replaces the general one, as it does for nfpm", key, format)
			}
			return s
		}
		if general.isSet() {
			break
		}
	}
	return general
}

// convert returns the label and the body of the package block.
func (c *converter) convert() (string, *hcltext.Body) {
	body := &hcltext.Body{}
	label := c.writeName(body)
	c.writeVersion(body)
	c.writeDescription(body, label)
	c.readContents()
	services := c.convertUnits()
	c.noteUnwritable(services)
	c.writeAccounts(body, services)
	for _, e := range c.entries {
		c.writeEntry(body, e)
	}
	c.writeLicense(body)
	for _, s := range services {
		c.writeService(body, s)
	}
	c.noteScripts()
	c.noteRelations()
	c.noteTheRest()
	return label, body
}

func (c *converter) writeName(body *hcltext.Body) string {
	if c.Name != "" {
		return c.Name
	}
	label := c.sample(c.name)
	if !c.name.isLiteral() {
		body.Set("name", c.quote(c.name))
	}
	if err := manifest.CheckName(label); err != nil {
		c.config.get("name", "package_name").errorf("Give it a name such as hello.", "%q cannot be the name of a package: %v", label, err)
	}
	return label
}

// about returns a setting that describes the project.
func (c *converter) about(key string) text {
	if s := c.config.get(key); s.isSet() {
		return c.expand(s)
	}
	var values []string
	for _, item := range c.shared.get(key, key+"s").items() {
		values = append(values, string(c.expand(item)))
	}
	return text(strings.Join(values, ", "))
}

func oneLine(t text) text { return text(strings.Join(strings.Fields(string(t)), " ")) }

func (c *converter) writeDescription(body *hcltext.Body, label string) {
	description := strings.TrimSpace(string(c.about("description")))
	firstLine, _, _ := strings.Cut(description, "\n")
	summary := cmp.Or(oneLine(c.expand(c.config.get("rpm").get("summary"))), oneLine(text(firstLine)), text(label))
	body.Set("summary", c.quote(summary))
	if whole := oneLine(text(description)); whole != "" && whole != summary {
		body.Set("description", c.quote(whole))
	}
	var items []string
	for _, info := range []struct{ setting, attribute string }{
		{"maintainer", "info.maintainer"}, {"vendor", "info.upstream"}, {"homepage", "info.upstream-url"},
	} {
		if value := oneLine(c.about(info.setting)); value != "" {
			items = append(items, hcltext.Quote(info.attribute)+" = "+c.quote(value))
		}
	}
	if items != nil {
		body.Gap()
		body.Set("attributes", hcltext.Map(items...))
	}
}

// writeLicense takes the text from the entry that is marked as the licence, or else from the project's top.
func (c *converter) writeLicense(body *hcltext.Body) {
	name := oneLine(c.about("license"))
	var source text
	if i := slices.IndexFunc(c.entries, func(e *entry) bool { return e.isLicense && e.kind == oneFile }); i >= 0 {
		source = c.entries[i].source
		name = cmp.Or(name, "LICENSE")
	} else {
		file, known := license.Find(c.root)
		source = text(file)
		name = cmp.Or(name, text(known), source)
	}
	if name == "" {
		return
	}
	var block hcltext.Body
	if !name.isLiteral() {
		block.Set("license", c.quote(name))
	}
	if source != "" {
		block.Set("source", c.diskPath(source))
	} else {
		block.Set("content", c.quote(name+"\n"))
		c.note(c.config.get("license"), `Give the license block source = "FILE".`, "no file has the text of the licence, so the package has only its name")
	}
	body.Gap()
	body.Block("license "+hcltext.Quote(c.sample(name)), &block)
}
