package lang

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/internal/format/actionblock"
	"pkgbuild/manifest"
)

// actions reads an action block. It makes one action, except that a dependency on each of several
// packages makes one for each.
func (b *block) actions() []Block {
	t := manifest.Type(b.kind)
	a := manifest.NewAction(t)
	a.Origin = *b.origin(b.at)
	key := b.name()
	if t.HasPath() {
		key.text = b.packagePath(key)
	}
	if key.text == "" && !b.failed {
		b.errorf(key.at, "Give it one in the label. A package cannot deliver the root directory.", "the %s of the %s is empty", b.schema.Label, t)
	}
	a.Put(b.attribute(actionblock.Label(t), []string{key.text}, key.at))
	for _, name := range actionblock.Attributes(t)[1:] {
		if values := b.actionValues(actionblock.Spelling(name)); values != nil {
			a.Put(b.attribute(name, values, b.where(actionblock.Spelling(name))))
		}
	}
	for _, attr := range b.extraAttributes(a.Has) {
		a.Put(attr)
	}
	out := Block{Action: a}
	switch {
	case t.HasPayload():
		b.payload(&out)
	case t == manifest.Depend:
		return b.dependencies(a)
	case t == manifest.Driver && a.Has("clone_perms"):
		nameClonePermissions(a)
	}
	return []Block{out}
}

func (b *block) actionValues(name string) []string {
	v, ok := b.value(name)
	if !ok || (name == "preserve" || name == "overlay") && v.RawEquals(cty.False) {
		return nil // pkg takes any preserve attribute, even "false", to mean yes
	}
	x := b.attributes[name]
	return texts(b.toStrings(name, x, v, x.ItemRange))
}

// nameClonePermissions puts the driver's name before each clone_perms value that has no node name,
// as pkg does when it reads a driver action.
func nameClonePermissions(a *manifest.Action) {
	attr, _ := a.Lookup("clone_perms")
	for i, value := range attr.Values {
		if len(strings.Fields(value)) == 3 {
			attr.Values[i] = a.Get("name") + " " + value
		}
	}
	a.Put(attr)
}

// attribute returns an IPS attribute that was written at the given place. It refuses an invalid mode.
func (b *block) attribute(name string, values []string, at hcl.Range) manifest.Attribute {
	attr := manifest.Attribute{Name: name, Values: values, List: len(values) > 1, By: b.origin(at)}
	if name == "mode" && (len(values) > 1 || !actionblock.ValidMode(values[0])) {
		b.errorf(at, `Write 3 or 4 octal digits, such as "0644".`, "%q is not a mode", strings.Join(values, " "))
	}
	return attr
}

// extraAttributes reads the map `attributes`.
func (b *block) extraAttributes(isSet func(name string) bool) (attrs []manifest.Attribute) {
	for _, e := range b.entries("attributes") {
		switch {
		case !b.validAttributeName(e):
		case isSet(e.key):
			b.errorf(e.at, "The block sets it already. Remove one.", "%s is set twice", e.key)
		case e.key == "hash" || e.key == "path":
			b.errorf(e.at, "Use the block's own attributes to say what it delivers, and where.", "%s cannot be set in attributes", e.key)
		default:
			attrs = append(attrs, b.attribute(e.key, e.values, e.at))
		}
	}
	return attrs
}

func (b *block) validAttributeName(e entry) bool {
	valid := actionblock.ValidName(e.key)
	if !valid {
		b.errorf(e.at, `A name has no blanks, quotes or =, and is not "data".`, "%q cannot be the name of an IPS attribute", e.key)
	}
	return valid
}

func (b *block) payload(out *Block) {
	var given []string
	out.Macros = b.flag("macros", false)
	out.Source = b.path("source")
	if out.Source != nil {
		given = append(given, "source")
	}
	if str, ok := b.stringAttr("content"); ok {
		out.Content = &str.text
		given = append(given, "content")
	}
	if str, ok := b.stringAttr("payload"); ok {
		out.Action.Payload = str.text
		if str.at.Filename != b.at.Filename { // it is sought beside the file that names it
			out.Action.Origin = *b.origin(str.at)
		}
		given = append(given, "payload")
	}
	switch {
	case len(given) > 1:
		b.errorf(b.where(given[1]), "Keep one of them.", "the %s block has both %s and %s", b.kind, given[0], given[1])
	case given == nil && out.Action.Type == manifest.License:
		b.reportMissing(`Add source = "LICENSE", or give the text as content.`, "the license block has no text")
	}
}

func (b *block) dependencies(a *manifest.Action) (blocks []Block) {
	if b.failed {
		return nil
	}
	fmri, _ := a.Lookup("fmri")
	t := manifest.DependType(a.Get("type"))
	if !slices.Contains(manifest.DependTypes(), t) && strings.ContainsAny(string(t), "/@") {
		b.errorf(b.at, fmt.Sprintf(`Write depend "require" { fmri = %q }.`, t), "the label of a depend block is its type, not a package")
		return nil
	}
	size := 1
	if t == manifest.RequireAny || t == manifest.GroupAny {
		size = max(1, len(fmri.Values))
	}
	for values := range slices.Chunk(fmri.Values, size) {
		b.l.CountBlock(b.at)
		one := a.Clone()
		one.Put(manifest.Attribute{Name: "fmri", Values: values, List: len(values) > 1, By: fmri.By})
		b.l.Report(one.Validate())
		blocks = append(blocks, Block{Action: one})
	}
	return blocks
}
