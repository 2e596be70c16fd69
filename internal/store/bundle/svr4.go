package bundle

import (
	"io"
	"path"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/manifest"
)

var (
	legacyKeys  = []string{"ARCH", "CATEGORY", "NAME", "DESC", "HOTLINE", "PKG", "VENDOR", "VERSION"}
	ignoredKeys = []string{"PSTAMP", "PKGINST", "MAXINST", "CLASSES", "BASEDIR", "INTONLY", "ISTATES", "ORDER", "RSTATES", "ULIMIT"}
	// preserveByClass gives the preserve attribute of the classes that stand for one.
	preserveByClass = map[string]string{"renameold": "renameold", "renamenew": "renamenew", "preserve": "true", "svmpreserve": "true"}
)

// svr4 converts one package.
type svr4 struct {
	*Bundle
	info    map[string]string
	classes map[string]diag.Position // where each is first used
	scripts map[string]diag.Position
}

// convertSVR4 fills in Actions from the entries pkginfo and pkgmap.
func (b *Bundle) convertSVR4(source string) error {
	b.Format = SVR4
	c := &svr4{Bundle: b, info: map[string]string{}, classes: map[string]diag.Position{}, scripts: map[string]diag.Position{}}
	text, _, err := b.text(source, "pkginfo")
	if err != nil {
		return err
	}
	c.convertInfo(text)
	text, file, err := b.text(source, "pkgmap")
	if err != nil {
		return err
	}
	var problems diag.List
	for i, line := range strings.Split(text, "\n") {
		line = strings.TrimSpace(line)
		if line != "" && line[0] != ':' && line[0] != '#' {
			problems.Add(c.convertEntry(strings.Fields(line), diag.Position{File: file, Line: i + 1}))
		}
	}
	c.reportUnsupported()
	return problems.Err()
}

func (b *Bundle) text(source, member string) (text, file string, err error) {
	i := slices.IndexFunc(b.Entries, func(e Entry) bool { return e.Path == member })
	if i < 0 {
		return "", "", diag.Errorf(diag.Position{File: source}, "the SVR4 package has no %s", member).Hintf("Fetch or make it again.")
	}
	f := b.Entries[i].File
	if f.Data == nil {
		text, err = textfile.Read(f.Name)
	} else {
		text, err = textfile.ReadFrom(f.Name, io.NewSectionReader(f.Data, 0, f.Stamp.Size))
	}
	return text, f.Name, err
}

func (c *svr4) convertInfo(text string) {
	var keys []string
	for line := range strings.Lines(text) {
		if key, value, ok := strings.Cut(strings.TrimSpace(line), "="); ok && !strings.HasPrefix(key, "#") {
			if _, seen := c.info[key]; !seen {
				keys = append(keys, key)
			}
			c.info[key] = strings.Trim(value, `"`)
		}
	}
	legacy := manifest.NewAction(manifest.Legacy)
	for _, key := range keys {
		switch value := c.info[key]; {
		case slices.Contains(legacyKeys, key):
			legacy.Set(strings.ToLower(key), value)
		case value != "" && !strings.Contains(key, "SUNW_") && !slices.Contains(ignoredKeys, key):
			c.Actions = append(c.Actions, manifest.NewSet("pkg.send.convert."+strings.ReplaceAll(strings.ToLower(key), "_", "-"), value))
		}
	}
	c.Actions = append(c.Actions, legacy)
	if description, ok := c.info["DESC"]; ok {
		c.Actions = append(c.Actions, manifest.NewSet("pkg.description", description))
	}
	if name, ok := c.info["NAME"]; ok {
		c.Actions = append(c.Actions, manifest.NewSet("pkg.summary", name))
	}
}

// fieldCounts says how many fields a pkgmap line of each type has at least, the type included.
var fieldCounts = map[string]int{"f": 6, "e": 6, "v": 6, "d": 6, "x": 6, "s": 3, "l": 3, "i": 2, "b": 3, "c": 3, "p": 3}

func (c *svr4) convertEntry(fields []string, pos diag.Position) error {
	if len(fields) > 1 && strings.Trim(fields[0], "0123456789") == "" {
		fields = fields[1:] // the part number
	}
	kind := fields[0]
	if want, known := fieldCounts[kind]; !known || len(fields) < want {
		return diag.Errorf(pos, "this is not a pkgmap entry").Hintf("An entry reads: [PART] TYPE CLASS PATH MODE OWNER GROUP ...")
	}
	if kind == "i" {
		c.convertInstallFile(fields[1], pos)
		return nil
	}
	class := fields[1]
	name, target, isLink := strings.Cut(fields[2], "=")
	installed := path.Join(c.info["BASEDIR"], name)
	stored := "reloc/" + name
	if path.IsAbs(name) {
		installed = name
		stored = "root" + name
	}
	a := manifest.NewAction(manifest.Dir, "path", strings.TrimLeft(installed, "/"))
	switch kind {
	case "b", "c", "p": // IPS has no devices or fifos
		return nil
	case "s", "l":
		if !isLink {
			return diag.Errorf(pos, "the link has no target").Hintf("Write PATH=TARGET.")
		}
		a.Type = manifest.Link
		if kind == "l" {
			a.Type = manifest.Hardlink
		}
		a.Set("target", target)
	case "f", "e", "v":
		a.Type = manifest.File
		a.Payload = stored
		if preserve, ok := preserveByClass[class]; ok {
			a.Set("preserve", preserve)
		} else if kind != "f" {
			a.Set("preserve", "true")
		}
	}
	if a.Type == manifest.File || a.Type == manifest.Dir {
		if slices.Contains(fields[3:6], "?") { // it belongs to another package
			return nil
		}
		a.Set("mode", fields[3])
		a.Set("owner", fields[4])
		a.Set("group", fields[5])
	}
	if _, seen := c.classes[class]; !seen {
		c.classes[class] = pos
	}
	a.Origin.Position = pos
	if a.Key() != "" {
		c.Actions = append(c.Actions, a)
	}
	return nil
}

func (c *svr4) convertInstallFile(name string, pos diag.Position) {
	switch name {
	case "pkginfo", "depend":
	case "copyright":
		a := manifest.NewAction(manifest.License, "license", c.info["PKG"]+".copyright")
		a.Payload = "install/copyright"
		c.Actions = append(c.Actions, a)
	default:
		c.scripts[name] = pos
	}
}

func (c *svr4) reportUnsupported() {
	const hint = "IPS runs no scripts. Do that work in a service that runs once, and publish the actions."
	for class, pos := range c.classes {
		delete(c.scripts, "i."+class)
		delete(c.scripts, "r."+class)
		if class != "none" && class != "manifest" {
			c.Unsupported.Add(diag.Errorf(pos, "the class %s needs its action scripts", class).Hintf(hint))
		}
	}
	for name, pos := range c.scripts {
		c.Unsupported.Add(diag.Errorf(pos, "the script %s has no IPS form", name).Hintf(hint))
	}
}
