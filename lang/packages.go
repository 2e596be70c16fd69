package lang

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"pkgbuild/internal/format/actionblock"
	"pkgbuild/internal/format/ipsversion"
	"pkgbuild/internal/format/schema"
	"pkgbuild/lang/internal/eval"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

func (l *loader) readPackages() {
	l.expandAll()
	project := l.project
	for _, p := range l.packages.all {
		p.findDefaults()
		if p.kind == "package" {
			project.Packages = append(project.Packages, p.readPackage())
		} else {
			project.Incorporations = append(project.Incorporations, p.readIncorporation())
		}
	}
	l.warnOfUnusedDefaults()
	slices.SortFunc(project.Packages, func(a, b *Package) int { return strings.Compare(a.FMRI.Name, b.FMRI.Name) })
	slices.SortFunc(project.Incorporations, func(a, b *Incorporation) int { return strings.Compare(a.FMRI.Name, b.FMRI.Name) })
}

func (p *instance) readPackage() *Package {
	ending := p.endOfLife()
	out := &Package{
		Position: p.position(), Blocks: p.metadata(ending),
		AutoDepend: AutoDepend{Position: p.position(), Enabled: true, Floor: FloorAuto},
	}
	var defaults []*block
	if !slices.ContainsFunc(out.Blocks, endsLife) {
		defaults = p.defaults
		p.inheritAll(schema.Content())
	}
	p.readInputs(out)
	out.FMRI = p.fmri(out.Manifests != nil)
	if at := p.where("version"); p.l.isInDefaults(at) {
		out.VersionBy = p.origin(at)
	}
	p.readBlocks(out, p.contentBlocks(defaults))
	// Refusing the proto area here gives one error, where a later stage would give one for each file.
	if ending != nil && out.Protos != nil && out.Files == nil && out.Manifests == nil {
		p.errorf(p.where("proto"), "Remove proto, and any other content.", "an obsolete or renamed package delivers no files")
	}
	return out
}

// endsLife reports whether an action marks its package as obsolete or renamed.
func endsLife(b Block) bool {
	name := b.Action.Get("name")
	return (name == "pkg.obsolete" || name == "pkg.renamed") && b.Action.Get("value") == "true"
}

// readInputs reads the attributes that say where a package's content is.
func (p *instance) readInputs(out *Package) {
	out.Protos = p.paths("proto")
	out.Manifests = p.paths("manifests")
	out.Mogrify = p.paths("mogrify")
	out.PayloadDirs = p.paths("payload_dirs")
	out.IncludeDirs = []string{p.scope.file.Dir}
	for _, dir := range p.paths("include_dirs") {
		out.IncludeDirs = append(out.IncludeDirs, dir.Name)
	}
	// What the defaults name may include files from beside them.
	for _, file := range slices.Concat(out.Manifests, out.Mogrify) {
		if dir := filepath.Dir(file.Position.File); !slices.Contains(out.IncludeDirs, dir) {
			out.IncludeDirs = append(out.IncludeDirs, dir)
		}
	}
	for _, e := range p.pairs("macros") {
		out.Macros = append(out.Macros, mogrify.Macro{Name: e.key, Value: e.values[0]})
	}
}

func (p *instance) readBlocks(out *Package, blocks []*block) {
	autoDepend := map[int]names{} // by layer, since a later one may override an earlier
	variants := names{}
	var services []*block
	for _, b := range blocks {
		switch b.kind {
		case "files":
			out.Files = append(out.Files, b.files())
		case "auto_depend":
			if autoDepend[b.layer] == nil {
				autoDepend[b.layer] = names{}
			}
			b.addAutoDepend(&out.AutoDepend, autoDepend[b.layer])
		case "variant":
			v := b.variant()
			if variants.add(b, v.Name) {
				out.Variants = append(out.Variants, v)
			}
		case "service":
			services = append(services, b)
		case "transform":
			out.Transforms = b.appendTransform(out.Transforms)
		case "waive":
			out.Waivers = append(out.Waivers, b.waiver())
		default:
			out.Blocks = append(out.Blocks, b.actions()...)
		}
	}
	out.Services = p.services(services)
}

func (p *instance) readIncorporation() *Incorporation {
	out := &Incorporation{
		Position: p.position(), FMRI: p.fmri(false), Blocks: p.metadata(nil),
		Precision:   choice(p.block, "precision", PrecisionBranch, PrecisionRelease, PrecisionTimestamp),
		VersionLock: p.flag("version_lock", false), Required: p.flag("required", false),
	}
	for _, str := range p.selection("members") {
		out.Members = append(out.Members, Glob{Pattern: nameGlob(str), Position: p.l.Position(str.at)})
	}
	if out.Members == nil {
		out.Members = []Glob{{Pattern: "*", Position: out.Position}}
	}
	if str, ok := p.stringAttr("from"); ok {
		var sources []string
		for _, s := range p.l.project.Sources {
			sources = append(sources, s.Name)
		}
		out.From = str.text
		if !slices.Contains(sources, str.text) {
			p.errorf(str.at, p.l.Suggest(str.text, func() []string { return sources }, fmt.Sprintf("Declare it with a source %q block.", str.text)),
				"unknown source %q", str.text)
		} else if out.Required {
			p.errorf(p.where("required"), "Remove one of the two.", "required cannot change the packages of a source, which from selects")
		}
	}
	return out
}

// fmri returns the FMRI. It needs a version and a publisher, unless manifests may supply them.
func (p *instance) fmri(hasManifests bool) manifest.FMRI {
	f := manifest.FMRI{Name: p.finalName}
	switch version := p.member("version"); {
	case !version.IsKnown():
	case !version.IsNull():
		f.Version = p.version(locatedString{eval.Text(version), p.where("version")})
	case !hasManifests:
		p.reportMissing(`Add version = "1.0".`, "the %s has no version", p.kind)
	}
	switch publisher := p.member("publisher"); {
	case !publisher.IsKnown():
	case !publisher.IsNull():
		f.Publisher = p.publisher(locatedString{eval.Text(publisher), p.where("publisher")})
	case !hasManifests:
		p.reportMissing(`Add project { publisher = "example.com" }, with a name of your own.`, "the %s has no publisher", p.kind)
	}
	return f
}

func (b *block) publisher(str locatedString) string {
	if err := manifest.CheckPublisher(str.text); err != nil {
		b.errorf(str.at, "Write it like a host name, such as example.com.", "%v", err)
		return ""
	}
	return str.text
}

func (b *block) version(str locatedString) manifest.Version {
	v, err := manifest.ParseVersion(str.text)
	switch {
	case err != nil:
		hint := "An IPS version is numbers and dots, such as 1.2.3 or 1.2.3-4, without leading zeros.\n"
		if converted, ok := ipsversion.Convert(str.text); ok {
			hint += fmt.Sprintf("Write ips_version(%q), which gives %s.", str.text, converted)
		} else {
			hint += "ips_version converts most others; keep the original in human_version."
		}
		b.errorf(str.at, hint, "%q is not an IPS version", str.text)
	case v.Timestamp() != "":
		b.errorf(str.at, "Remove it. The build adds the time, or SOURCE_DATE_EPOCH if that is set.", "the version has a timestamp")
	default:
		return v
	}
	return manifest.Version{}
}

// newBlock makes an action all of which was written at one place.
func (b *block) newBlock(at hcl.Range, a *manifest.Action) Block {
	by := b.origin(at)
	a.Origin = *by
	for _, attr := range slices.Clone(a.Attributes()) {
		attr.By = by
		a.Put(attr)
	}
	return Block{Action: a}
}

// metadata returns the set actions of a package, followed by others.
func (b *block) metadata(others []Block) (blocks []Block) {
	for _, m := range actionblock.PackageMetadata() {
		var values []string
		if m.Attribute == "classification" {
			for _, class := range texts(b.stringList(m.Attribute)) {
				if !strings.Contains(class, ":") {
					class = actionblock.ClassificationScheme + class
				}
				values = append(values, class)
			}
		} else if str, ok := b.stringAttr(m.Attribute); ok {
			values = []string{oneLine(str.text)}
		}
		if values != nil {
			blocks = append(blocks, b.newBlock(b.where(m.Attribute), manifest.NewSet(m.Name, values...)))
		}
	}
	blocks = append(blocks, others...)
	own := blocks
	for _, e := range b.entries("attributes") {
		if e.key == "pkg.fmri" {
			b.errorf(e.at, "Set name, version and publisher instead.", "pkg.fmri cannot be set in attributes")
		} else if i := slices.IndexFunc(own, func(set Block) bool { return set.Action.Get("name") == e.key }); i >= 0 {
			b.errorf(e.at, fmt.Sprintf("It is also set at %s. Remove one.", own[i].Action.Origin.Position), "%s is set twice", e.key)
		}
		blocks = append(blocks, b.newBlock(e.at, manifest.NewSet(e.key, e.values...)))
	}
	return blocks
}

// oneLine lets prose be a heredoc, although a manifest cannot hold a line break.
func oneLine(text string) string {
	if !strings.ContainsAny(text, "\r\n") {
		return text
	}
	return strings.Join(strings.Fields(text), " ")
}

// endOfLife returns the actions that mark a package as obsolete or renamed, if it is either.
func (b *block) endOfLife() (blocks []Block) {
	obsolete := b.flag("obsolete", false)
	successors := b.stringList("renamed_to")
	if obsolete {
		blocks = append(blocks, b.newBlock(b.where("obsolete"), manifest.NewSet("pkg.obsolete", "true")))
	}
	if successors == nil {
		return blocks
	}
	if obsolete {
		b.errorf(b.where("renamed_to"), "Keep renamed_to if something replaces it, and obsolete if not.", "a package cannot be both obsolete and renamed")
	}
	blocks = append(blocks, b.newBlock(b.where("renamed_to"), manifest.NewSet("pkg.renamed", "true")))
	for _, str := range successors {
		depend := b.newBlock(str.at, manifest.NewAction(manifest.Depend, "type", string(manifest.Require), "fmri", str.text))
		b.l.Report(depend.Action.Validate())
		blocks = append(blocks, depend)
	}
	return blocks
}
