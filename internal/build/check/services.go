package check

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/internal/format/smf"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// serviceBundle is a file of the project that is an SMF manifest or profile.
type serviceBundle struct {
	entry
	*smf.Document
	// importedAs is the action that puts it where manifest-import looks: the file itself, a link, or nil.
	importedAs *manifest.Action
}

func (b *serviceBundle) isGenerated() bool { return b.action.Origin.What == build.ServiceBlock }

// at starts a finding on a line of the XML. It points there if the XML is a file on disk.
func (b *serviceBundle) at(id string, severity diag.Severity, line int) finding {
	f := b.about(id, severity, "")
	if source := b.pkg.Files[b.action].Source; source != nil && source.Data == nil {
		f.at = diag.Position{File: source.Name, Line: line}
	}
	return f
}

// place names a line of the XML in a summary.
func (b *serviceBundle) place(line int) string {
	if b.isGenerated() {
		return "the service block's " + b.action.Key()
	}
	return fmt.Sprintf("%s:%d", b.action.Key(), line)
}

// findBundles parses the SMF manifests and profiles of a package. It follows links, so all paths must be indexed.
func (r *run) findBundles(m *member) {
	links := map[string]*manifest.Action{}
	for a := range m.Manifest.OfType(manifest.Link, manifest.Hardlink) {
		if smf.IsImported(a.Key()) {
			end, _ := r.resolve(entry{m, a}, parent(a.Key()), a.Get("target"))
			links[end] = a
		}
	}
	for a := range m.Manifest.OfType(manifest.File) {
		importedAs := links[a.Key()]
		if smf.IsImported(a.Key()) {
			importedAs = a
		}
		facts := m.Facts(a)
		if facts == nil || facts.SMF == nil {
			if importedAs != nil {
				r.reportNoBundle(entry{m, a}, importedAs)
			}
			continue
		}
		// The scan has parsed it once, so only a text that was too large to keep fails here.
		if document, _ := smf.Parse([]byte(facts.SMF.Text)); document != nil {
			m.bundles = append(m.bundles, &serviceBundle{entry{m, a}, document, importedAs})
		}
	}
}

func (r *run) reportNoBundle(e entry, importedAs *manifest.Action) {
	f := e.about(invalidService, r.serviceSeverity(), "")
	switch facts := e.pkg.Facts(e.action); {
	case facts == nil || facts.BadXML == "":
		r.add(f.saying("manifest-import would fail on it. Move it out of that folder.", "%s is not an SMF manifest", importedAs.Key()))
	case !e.pkg.Recipe.AutoDepend.Enabled || importedAs != e.action: // otherwise it is reported with the dependencies
		r.add(f.saying("", "the SMF manifest %s is not well-formed XML: %s", e.action.Key(), facts.BadXML))
	}
}

// serviceSeverity is that of a mistake which lets a package be installed, but keeps its service from running.
// A build warns of it, and verify fails.
func (r *run) serviceSeverity() diag.Severity {
	if r.installed {
		return diag.Error
	}
	return diag.Warning
}

func (r *run) checkServices(m *member) {
	for _, b := range m.bundles {
		if b.importedAs == nil {
			r.checkUnimported(b)
			continue
		}
		r.checkImportActuator(b)
		r.checkGrammar(b)
		r.checkUnexpandedMacros(b)
		for _, instance := range b.Instances() {
			r.checkDefinedOnce(b, instance)
			r.checkRequirements(b, instance)
			r.checkMethods(b, instance)
		}
	}
	r.checkServiceNames(m)
}

// checkUnimported finds a manifest that was meant to be imported. One among a package's examples was not.
func (r *run) checkUnimported(b *serviceBundle) {
	name := b.action.Key()
	instances := b.Instances()
	if !b.IsManifest() || len(instances) == 0 {
		return
	}
	first := instances[0].FMRI
	why := "it is in neither lib/svc/manifest nor var/svc/manifest"
	switch _, inDir := smf.InManifestDir(name); {
	case inDir && !strings.HasSuffix(name, ".xml"):
		why = "its name does not end in .xml"
	case inDir && strings.Count(name, ".xml") > 1:
		why = "its path has .xml before its end"
	case inDir:
		why = "it is not in a subfolder such as application or site"
	case r.definersOf(first) != nil, !isNearManifestDir(name) && !namesService(b.pkg.Recipe, first.Service):
		return
	}
	r.add(b.about(unimportedService, r.serviceSeverity(), "path").foldedBy(why).saying(
		"Deliver it as "+smf.ManifestPath(first)+".", "SMF will not import %s, since %s", name, why))
}

func isNearManifestDir(name string) bool {
	dirs := strings.Split(parent(name), "/")
	for i := 1; i < len(dirs); i++ {
		isManifest := dirs[i] == "manifest" || isTypo(dirs[i], "manifest")
		if isManifest && slices.Contains([]string{"svc", "svcs", "srv", "scv"}, dirs[i-1]) && !slices.Contains(dirs[:i], "share") {
			return true
		}
	}
	_, found := within(name, "lib/svc", "var/svc", "lib/smf", "var/smf")
	return found
}

func namesService(recipe *lang.Package, service string) bool {
	return slices.ContainsFunc(recipe.Services, func(s lang.Service) bool { return smf.ParseFMRI(s.FMRI).Service == service })
}

func (r *run) checkImportActuator(b *serviceBundle) {
	a := b.importedAs
	imports := func(value string) bool {
		return manifest.MatchGlob(smf.ParseFMRI(value).String(), platform.ImportActuator)
	}
	if a.Get("reboot-needed") == "true" || slices.ContainsFunc(a.Values("restart_fmri"), imports) {
		return
	}
	r.add(entry{b.pkg, a}.about(unimportedService, diag.Warning, "restart_fmri").foldedBy("actuator").saying(
		"A transform with after_depend has moved it or changed its actuators. Give it restart_fmri="+platform.ImportActuator+" there.",
		"SMF will not import %s before the next boot, since it does not restart manifest-import", a.Key()))
}

func (r *run) checkGrammar(b *serviceBundle) {
	dialect := smf.Illumos
	severity := diag.Error
	if r.Platform.Family() == lang.Solaris {
		dialect = smf.Solaris
		severity = diag.Warning // Its DTD is not public, and may allow more than is known.
	}
	for _, fault := range b.Faults(dialect) {
		r.add(b.at(invalidService, severity, fault.Line).foldedBy(b.action.Key()+fault.Text).saying(fault.Hint,
			"SMF cannot import %s: %s", b.place(fault.Line), fault.Text))
	}
}

// checkUnexpandedMacros finds what a distribution's build would have replaced in a template.
func (r *run) checkUnexpandedMacros(b *serviceBundle) {
	if b.isGenerated() {
		return
	}
	for _, e := range b.Root.All() {
		for _, attr := range e.Attributes {
			// In a method or a property, $(name) may well be meant for the shell.
			if match := macroPattern().FindStringSubmatch(attr.Value); match != nil && match[1] != strings.ToLower(match[1]) {
				r.add(b.at(undefinedMacro, r.serviceSeverity(), attr.Line).foldedBy(b.action.Key()).saying(
					"The file is a template. Replace its macros.", "%s still has the macro %s", b.place(attr.Line), match[0]))
			}
		}
	}
}

// checkDefinedOnce keeps a service block from taking the name of an instance that exists.
func (r *run) checkDefinedOnce(b *serviceBundle, instance smf.Instance) {
	if !b.isGenerated() {
		return
	}
	for _, other := range r.definersOf(instance.FMRI) {
		isOwn := other.bundle != nil && other.bundle.action.Key() == b.action.Key()
		if !isOwn && (other.bundle != nil || other.pkg != b.pkg.name) && r.isInstalledWith(b.pkg, other.pkg) {
			r.add(b.about(serviceConflict, diag.Warning, "").saying("SMF would mix the two. Choose another name, or another instance.",
				"%s is also defined by %s", instance.FMRI, r.describeDefiner(other)))
			return
		}
	}
}

// isBypassed reports whether the recipe has waived a needed file or service, or has said who provides it.
func isBypassed(m *member, name string) bool {
	settings := m.Recipe.AutoDepend
	for _, provision := range settings.ProvidedBy {
		settings.Bypass = append(slices.Clip(settings.Bypass), provision.Needs)
	}
	return autodepend.Bypasses(settings, path.Clean(name))
}
