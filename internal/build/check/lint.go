package check

import (
	"context"
	"maps"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/ips/lint"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

var (
	// replaced are the checks of pkglint that a build makes in its own way, by pkg's rules.
	replaced = []string{
		"pkglint.action004", "pkglint.action006", "pkglint.action008", "pkglint.action009", "pkglint.manifest007", "pkglint.dupaction001",
		"pkglint.dupaction007", "pkglint.dupaction008", "pkglint.dupaction009", "pkglint.dupaction010", "pkglint.dupaction011",
	}
	// distribution are those that matter only in one.
	distribution = []string{
		"opensolaris.manifest001", "opensolaris.manifest005", "pkglint.action001", "pkglint.action003", "pkglint.action014",
		"pkglint.dupaction015", "pkglint.manifest004", "pkglint.manifest005", "pkglint.manifest008", "pkglint.manifest009",
		"pkglint.manifest010", "pkglint.manifest011",
	}
	// refused are the findings for which pkg will not install a package.
	refused = []string{
		"pkglint.action005", "pkglint.manifest002.4", "pkglint.dupaction002.1", "pkglint.dupaction002.2",
		"pkglint.dupaction003.1", "pkglint.dupaction003.2", "pkglint.dupaction005.1", "pkglint.dupaction005.2",
	}
)

// isLintID reports whether an id is that of a check of pkglint, or of one of its findings.
func isLintID(id string) bool {
	return slices.ContainsFunc(lint.Checks(), func(c lint.Check) bool {
		part, ok := strings.CutPrefix(id, c.ID)
		return ok && (part == "" || len(part) == 2 && part[0] == '.' && part[1] >= '1' && part[1] <= '9')
	})
}

func (r *run) lint(ctx context.Context) error {
	config := lint.Config{Exclude: replaced, HideWaived: true}
	if !r.All {
		config.Exclude = slices.Concat(replaced, distribution)
	}
	packages := make([]lint.Package, len(r.members))
	for i, m := range r.members {
		packages[i] = lint.Package{FMRI: m.fmri(), Manifest: m.Manifest}
	}
	findings, err := lint.Run(ctx, config, packages, nil)
	for _, found := range findings {
		if found.Severity >= lint.Warning && r.matters(found) {
			r.addLint(found)
		}
	}
	return err
}

// matters leaves out what pkglint says only because it sees no more than the project.
func (r *run) matters(found lint.Finding) bool {
	switch found.ID {
	case "pkglint.action005.1", "pkglint.manifest002.3": // a package is unknown
		return r.All && len(r.Project.Sources) > 0 && slices.ContainsFunc(r.namedBy(found), func(name string) bool {
			return r.byName[name] == nil && !r.Platform.HasPackage(name) && !r.Assume.Has(name) && !r.isIncorporation(name)
		})
	case "pkglint.manifest001.1": // an obsolete package has a summary
		return r.All
	case "pkglint.manifest003.3": // firmware and programs for other systems say nothing of the architecture
		m := r.byName[found.Package.Name]
		return slices.ContainsFunc(m.Manifest.Actions, func(a *manifest.Action) bool {
			facts := m.Facts(a)
			isForeign := facts != nil && facts.ELF != nil && facts.ELF.System != ""
			return platform.IsArchitecture(a.Get("elfarch")) && !isForeign
		})
	}
	return true
}

func (r *run) namedBy(found lint.Finding) []string {
	if found.Action != nil {
		return (&manifest.Manifest{Actions: []*manifest.Action{found.Action}}).Required()
	}
	return r.byName[found.Package.Name].Manifest.Required()
}

func (r *run) isIncorporation(name string) bool {
	return slices.ContainsFunc(r.Project.Incorporations, func(inc *lang.Incorporation) bool { return inc.FMRI.Name == name })
}

func (r *run) addLint(found lint.Finding) {
	m := r.byName[found.Package.Name]
	f := finding{id: found.ID, severity: diag.Warning, at: found.Position, packages: []*member{m}}
	if f.at.File == "" {
		f.at = m.Recipe.Position
	}
	if found.Action != nil && found.Action.Type != manifest.Set {
		f.path = found.Action.Key()
	} else {
		f.foldBy = found.Message
	}
	if slices.Contains(refused, found.ID) {
		f.severity = diag.Error
	}
	r.add(f.saying(recipeHint(m, found), "%s: %s", m.name, found.Message))
}

// recipeHint replaces the hints of pkglint that are in terms of its flags, or of manifests.
func recipeHint(m *member, found lint.Finding) string {
	switch found.ID {
	case "pkglint.action005.1":
		return "Correct its name, or add a source that has it."
	case "pkglint.manifest003.1", "pkglint.manifest003.3":
		return declareVariantsHint(m)
	}
	return found.Hint
}

// declareVariantsHint gives the line that declares every variant which the package uses, and does not declare.
func declareVariantsHint(m *member) string {
	used := manifest.Variants{}
	for _, a := range m.Manifest.Actions {
		for name, value := range a.Tags() {
			used[name] = append(used[name], value)
		}
		if arch := a.Get("elfarch"); platform.IsArchitecture(arch) {
			used[platform.ArchVariant] = append(used[platform.ArchVariant], arch)
		}
	}
	var entries []string
	for _, name := range slices.Sorted(maps.Keys(used)) {
		values := used[name]
		if name == platform.ZoneVariant {
			values = append(values, "global", "nonglobal") // a package cannot be installed where a value is missing
		}
		if m.variants[name] == nil && !strings.HasPrefix(name, "variant.debug") {
			slices.Sort(values)
			entries = append(entries, hcltext.Quote(name)+" = "+quotedList(slices.Compact(values)))
		}
	}
	return "List every value under which the package can be installed, and not only those that it tags:\n  attributes = { " + strings.Join(entries, ", ") + " }"
}
