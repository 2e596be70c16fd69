package check

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build"
	"pkgbuild/internal/format/smf"
)

// definer is a package that defines a service or an instance.
type definer struct {
	pkg    string         // "" if every system has it
	bundle *serviceBundle // nil if its manifest has not been read
}

func (r *run) describeDefiner(d definer) string {
	if d.bundle != nil {
		return d.bundle.action.Key() + " of " + d.pkg
	}
	return cmp.Or(d.pkg, r.Platform.Name)
}

// services returns who defines each service and instance: the project, the sources and the platform.
func (r *run) services() map[smf.FMRI][]definer {
	if r.definers != nil {
		return r.definers
	}
	r.definers = map[smf.FMRI][]definer{}
	add := func(fmri smf.FMRI, d definer) {
		whole := smf.FMRI{Service: fmri.Service}
		r.definers[whole] = append(r.definers[whole], d)
		if fmri != whole {
			r.definers[fmri] = append(r.definers[fmri], d)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(r.byName)) {
		m := r.byName[name]
		for _, b := range m.bundles {
			for _, instance := range b.Instances() {
				if b.importedAs != nil {
					add(instance.FMRI, definer{name, b})
				}
			}
		}
		if m.bundles == nil {
			for _, text := range m.Manifest.Values(depend.ServicesAttribute) {
				add(smf.ParseFMRI(text), definer{pkg: name})
			}
		}
	}
	for _, text := range r.Platform.Services() {
		for _, claim := range r.Platform.At(text) {
			add(smf.ParseFMRI(text), definer{pkg: claim.Package})
		}
	}
	return r.definers
}

func (r *run) definersOf(fmri smf.FMRI) []definer { return r.services()[fmri] }

// serviceMeantBy says what an FMRI that nobody defines was meant to be, or returns "".
func (r *run) serviceMeantBy(fmri smf.FMRI) string {
	var instances, services []string
	for known, definers := range r.services() {
		isOfProject := definers[0].bundle != nil
		switch {
		case known.Service == fmri.Service && known.Instance != "":
			// Other packages add instances to the services of the system.
			if isOfProject || fmri.Instance == smf.DefaultInstance || isTypo(fmri.Instance, known.Instance) {
				instances = append(instances, known.String())
			}
		case known.Instance == "" && isTypoOfService(fmri.Service, known.Service, isOfProject):
			services = append(services, smf.FMRI{Service: known.Service, Instance: fmri.Instance}.String())
		}
	}
	if r.definersOf(smf.FMRI{Service: fmri.Service}) != nil {
		services = nil
	}
	meant := slices.Sorted(slices.Values(append(instances, services...)))
	if near, ok := wording.Closest(fmri.String(), meant); ok {
		return near
	}
	return strings.Join(meant[:min(len(meant), maxExamples)], " or ")
}

// isTypoOfService reports whether a name has a typo in one of its components. For a service of the project, the
// right name in another category, or in none, counts too.
func isTypoOfService(name, right string, isOfProject bool) bool {
	parts := strings.Split(name, "/")
	rightParts := strings.Split(right, "/")
	if isOfProject && parts[len(parts)-1] == rightParts[len(rightParts)-1] {
		return true
	}
	if len(parts) != len(rightParts) || differOnlyInDigits(name, right) {
		return false
	}
	typos := 0
	for i, part := range parts {
		switch {
		case part == rightParts[i]:
		case isTypo(part, rightParts[i]), isOfProject && isTypo(name, right):
			typos++
		default:
			return false
		}
	}
	return typos == 1
}

// checkServiceNames finds the service blocks and actuators that nearly name a service. One that is like none that
// is known may belong to any package.
func (r *run) checkServiceNames(m *member) {
	checked := map[string]bool{}
	for _, a := range m.Manifest.Actions {
		for _, actuator := range serviceActuators {
			for _, value := range a.Values(actuator) {
				if !checked[value] {
					checked[value] = true
					r.checkActuator(entry{m, a}, actuator, value)
				}
			}
		}
	}
}

func (r *run) checkActuator(e entry, actuator, value string) {
	fmri := smf.ParseFMRI(value)
	if strings.ContainsAny(fmri.Instance, "*?[") {
		fmri.Instance = ""
	}
	if strings.ContainsAny(fmri.Service, "*?[") || r.definersOf(fmri) != nil {
		return
	}
	meant := r.serviceMeantBy(fmri)
	if meant == "" {
		return
	}
	who := fmt.Sprintf("the %s of %s", actuator, e.action.Key())
	if attr, _ := e.action.Lookup(actuator); attr.By != nil && attr.By.What == build.ServiceBlock {
		who = "the service block"
	}
	r.add(e.about(unknownService, diag.Warning, actuator).foldedBy(value).saying(
		"An update would leave the old program running. Did you mean "+meant+"?", "%s names %s, which nothing is known to define", who, value))
}

// checkRequirements looks for the services that an instance waits for.
func (r *run) checkRequirements(b *serviceBundle, instance smf.Instance) {
	for _, dependency := range instance.Inherited("dependency", "dependent") {
		if dependency.Name == "dependency" && dependency.Get("type") != "service" {
			continue
		}
		grouping := dependency.Get("grouping")
		named := slices.Collect(dependency.Each("service_fmri"))
		absent := slices.DeleteFunc(slices.Clone(named), func(e *smf.Element) bool { return r.mayHaveService(b.pkg, e.Get("value")) })
		cannotBeMet := grouping == "require_all" || grouping == "require_any" && len(absent) == len(named)
		waits := dependency.Name == "dependency" && instance.FMRI.Instance != "" && cannotBeMet
		// A build reports an unmet require_all with the dependencies.
		if waits && grouping == "require_all" && b.pkg.Recipe.AutoDepend.Enabled && b.importedAs == b.action && !r.installed {
			continue
		}
		for _, e := range absent {
			r.reportAbsentService(b, instance, e.Attribute("value"), waits)
		}
	}
}

func (r *run) mayHaveService(m *member, text string) bool {
	fmri := smf.ParseFMRI(text)
	return !r.Platform.KnowsSystem() || isBypassed(m, text) ||
		slices.ContainsFunc(r.definersOf(fmri), func(d definer) bool { return r.isInstalledWith(m, d.pkg) })
}

func (r *run) reportAbsentService(b *serviceBundle, instance smf.Instance, named smf.Attribute, waits bool) {
	fmri := smf.ParseFMRI(named.Value)
	f := b.at(unknownService, diag.Warning, named.Line).foldedBy(named.Value)
	definers := r.definersOf(fmri)
	hint := "Depend on the package that has it."
	meant := ""
	if definers != nil {
		hint = definers[0].pkg + " has it. Add:\n  " + requireLine(definers[0].pkg)
	} else {
		meant = r.serviceMeantBy(fmri)
	}
	if meant != "" {
		hint = "Did you mean " + meant + "?"
	}
	switch {
	case waits && (definers != nil || meant != "" || !r.needsUnknownPaths(b.pkg)):
		f.severity = r.serviceSeverity()
		r.add(f.saying(hint, "%s would stay offline: %s requires %s, which neither the system, the package nor a dependency is known to define",
			instance.FMRI, b.place(named.Line), fmri))
	case meant != "":
		r.add(f.saying(hint, "%s names %s, which nothing is known to define", b.place(named.Line), fmri))
	}
}
