package nfpm

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/format/ipsversion"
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

// versionVariable makes a version that is written out the default of a variable.
func (c *converter) versionVariable(s setting, written string) text {
	_, isOrdinary := ipsversion.Convert(written)
	if !isOrdinary && !isIPSVersion(written) && written != "" {
		c.note(s, "Set the variable version.", "the version %q is left out, as its order among others cannot be told", written)
		written = ""
	}
	return c.variable("version", "", written)
}

var dottedNumbers = regexp.MustCompile(`^(0|[1-9]\d*)(\.(0|[1-9]\d*))*$`)

func (c *converter) writeVersion(body *hcltext.Body) {
	version := c.version
	if c.Version != "" {
		version = c.variable("version", "", "")
	} else if s := c.config.get("prerelease"); s.String() != "" {
		version = c.withPrerelease(s, version)
	}
	c.config.get("version_schema")
	converted := c.embed(expression{hcl: "ips_version(" + c.quote(version) + ")"})
	sample := c.sample(version)
	if _, ok := ipsversion.Convert(sample); !ok && isIPSVersion(sample) {
		converted = version // such as 1.2.3-4
	}
	switch s := c.config.get("release"); {
	case s.String() == "":
	case !c.expand(s).isLiteral() || dottedNumbers.MatchString(string(c.expand(s))):
		converted += "." + c.expand(s)
	default:
		c.note(s, "IPS takes only numbers and dots there.", "the release %q is left out", s.String())
	}
	body.Set("version", c.quote(converted))
	body.Set("human_version", c.quote(version))
	if s := c.config.get("epoch"); s.isSet() {
		c.note(s, "IPS has none. If versions have gone backwards, put a number in front of the version.", "the epoch is left out")
	}
}

func isIPSVersion(version string) bool {
	_, err := manifest.ParseVersion(version)
	return err == nil
}

func (c *converter) withPrerelease(s setting, version text) text {
	prerelease := c.expand(s)
	if !prerelease.isLiteral() { // it is empty for a release
		return c.embed(expression{hcl: `join("-", compact([` + c.quote(version) + ", " + c.quote(prerelease) + "]))"})
	}
	if _, ok := ipsversion.Convert("1-" + string(prerelease)); !ok {
		c.note(s, "Write one such as rc1, beta.2 or nightly in the version.", "the prerelease %q is left out, as its order cannot be told", prerelease)
		return version
	}
	return version + "-" + prerelease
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
	for _, pair := range [][2]string{{"maintainer", "info.maintainer"}, {"vendor", "info.upstream"}, {"homepage", "info.upstream-url"}} {
		if value := oneLine(c.about(pair[0])); value != "" {
			items = append(items, hcltext.Quote(pair[1])+" = "+c.quote(value))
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

// everywhere returns the package's settings of a name: the general one, and those for single formats.
func (c *converter) everywhere(key string) []setting {
	all := []setting{c.config.get(key)}
	for _, format := range []string{"deb", "rpm", "apk", "archlinux", "ipk", "termux.deb"} {
		all = append(all, c.config.get(format).get(key), c.config.get("overrides").get(format).get(key))
	}
	return slices.DeleteFunc(all, func(s setting) bool { return !s.isSet() })
}

func (c *converter) noteScripts() {
	var scripts []string
	all := slices.Concat(c.everywhere("scripts"), c.everywhere("templated_scripts"))
	for _, s := range all {
		s.dismiss()
		for _, script := range s.fields() {
			if named := script.key + " (" + script.String() + ")"; script.String() != "" && !slices.Contains(scripts, named) {
				scripts = append(scripts, named)
			}
		}
	}
	if scripts != nil {
		c.note(all[0], "Accounts, owners and restarts are said by user, dir and service blocks.\n"+
			`For other work, deliver a service with mode = "once".`, "IPS runs no install scripts, so these are left out: %s", strings.Join(scripts, ", "))
	}
}

func (c *converter) noteRelations() {
	const (
		required = "What the programs link to is found without asking. For the rest, add:\n" + `  depend "require" { fmri = "NAME" }`
		optional = "To have one installed unless the user avoids it, add:\n" + `  depend "group" { fmri = "NAME" }`
		excluded = "If illumos has such a package, add:\n" + `  depend "exclude" { fmri = "NAME" }`
	)
	for _, relation := range [][2]string{
		{"depends", required}, {"dependencies", required}, {"predepends", required},
		{"recommends", optional}, {"suggests", optional}, {"conflicts", excluded}, {"breaks", excluded},
		{"replaces", "If one was published for illumos, add a package of its name with renamed_to."},
		{"provides", "IPS has no virtual packages. Links with a mediator let packages stand in for each other."},
	} {
		var names []string
		all := c.everywhere(relation[0])
		for _, s := range all {
			for _, name := range s.strings() {
				if !slices.Contains(names, name) {
					names = append(names, name)
				}
			}
		}
		if names != nil {
			c.note(all[0], relation[1], "%s is left out, as it names Linux packages: %s", relation[0], wording.List(names))
		}
	}
}

var listIndex = regexp.MustCompile(`\[\d+\]`)

// noteTheRest names the settings that nothing has read.
func (c *converter) noteTheRest() {
	var names []string
	unread := c.config.unread()
	for _, s := range unread {
		name := listIndex.ReplaceAllString(strings.TrimPrefix(s.path, c.config.path+"."), "")
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if names != nil {
		c.note(unread[0], "Most packages need none. A recipe has classification for a section, a signing block, and attributes for any other text.",
			"these settings have no counterpart: %s", strings.Join(names, ", "))
	}
}
