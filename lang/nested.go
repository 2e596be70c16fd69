package lang

import (
	"slices"
	"strconv"
	"strings"

	"pkgbuild/manifest"
)

func (b *block) files() Files {
	f := Files{
		Position: b.position(), Include: b.globs(b.selection("include")), Exclude: b.globs(b.stringList("exclude")),
		From: b.path("from"), Mode: b.single("mode", "mode"), DirMode: b.single("dir_mode", "mode"), Inherited: b.inherited,
	}
	if str, ok := b.stringAttr("strip"); ok {
		var err error
		f.Strip, err = strconv.Atoi(str.text)
		if err != nil || f.Strip < 0 {
			b.errorf(str.at, "Write how many folders to drop from the front of each path, such as 1.", "strip is %q", str.text)
		} else if f.Strip > 0 && f.From == nil {
			b.reportMissing(`Add from = "ARCHIVE".`, "strip needs from")
		}
	}
	if str, ok := b.stringAttr("to"); ok {
		f.To = b.packagePath(str)
	}
	for _, name := range []string{"owner", "group"} {
		if attr := b.single(name, name); attr != nil {
			f.Attributes = append(f.Attributes, *attr)
		}
	}
	f.Attributes = append(f.Attributes, b.extraAttributes(func(name string) bool {
		return name == "mode" && (f.Mode != nil || f.DirMode != nil) ||
			slices.ContainsFunc(f.Attributes, func(attr manifest.Attribute) bool { return attr.Name == name })
	})...)
	return f
}

// single returns an attribute of the block as the IPS attribute ipsName.
func (b *block) single(name, ipsName string) *manifest.Attribute {
	str, ok := b.stringAttr(name)
	if !ok {
		return nil
	}
	return new(b.attribute(ipsName, []string{str.text}, str.at))
}

// ipsArchitectures translates the names that other tools use.
var ipsArchitectures = map[string]string{
	"amd64": "i386", "x86_64": "i386", "x86": "i386", "x64": "i386", "386": "i386", "i686": "i386",
	"arm64": "aarch64", "sparcv9": "sparc", "sparc64": "sparc",
}

func (b *block) variant() Variant {
	name := b.name()
	v := Variant{Position: b.position(), Name: manifest.VariantPrefix + strings.TrimPrefix(name.text, manifest.VariantPrefix)}
	if !b.failed {
		b.validAttributeName(entry{key: strings.TrimPrefix(v.Name, manifest.VariantPrefix), at: name.at})
	}
	for _, e := range b.entries("protos") {
		value := VariantValue{Value: e.key}
		if arch, other := ipsArchitectures[e.key]; other && v.Name == manifest.VariantPrefix+"arch" {
			b.errorf(e.at, "IPS calls it "+arch+", for programs of 32 and 64 bits alike.", "no system has the architecture %q", e.key)
		}
		for _, dir := range e.values {
			value.Protos = append(value.Protos, b.diskPath(locatedString{dir, e.at}))
		}
		v.Values = append(v.Values, value)
	}
	if v.Values == nil && b.attributes["protos"] != nil {
		b.reportMissing(`Write protos = { i386 = "proto/i386", aarch64 = "proto/aarch64" }.`, "the variant has no values")
	}
	return v
}

func (b *block) waiver() Waiver {
	b.text("reason") // The reason is only for readers, so it is checked and not kept.
	return Waiver{Position: b.position(), ID: b.name().text, Paths: b.globs(b.selection("paths"))}
}
