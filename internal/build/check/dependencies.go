package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
)

// checkDependency compares a require with what is known outside the project.
func (r *run) checkDependency(e entry) {
	d, err := e.action.Dependency()
	if err != nil || d.Type != manifest.Require || r.byName[d.FMRIs[0].Name] != nil {
		return
	}
	wanted := d.FMRIs[0]
	has, found := r.Platform.Package(wanted.Name)
	if !found {
		r.checkUnknownPackage(e, wanted.Name)
		return
	}
	if !has.FMRI.Version.IsZero() && has.FMRI.Version.Compare(wanted.Version.WithTime(time.Time{})) < 0 {
		r.add(e.about(platformTooOld, diag.Warning, "fmri").saying("Ask for an older version, or take a newer snapshot.",
			"%s requires %s@%s, but %s has only %s", e.pkg.name, wanted.Name, wanted.Version.Short(), r.Platform.Name, has.FMRI.Version.Short()))
	}
}

// checkUnknownPackage reports a name that is a typo of a known one, that a snapshot lacks, or that an archive
// of the project would have to hold. The built-in facts are only a selection, so another name that they lack
// may well exist.
func (r *run) checkUnknownPackage(e entry, name string) {
	if r.Assume.Has(name) || r.isIncorporation(name) || r.hasUnreadSources() {
		return
	}
	hint := fmt.Sprintf("Add a source that has it, or if the target has it, say so in the project block:\n  assume = [%q]", name)
	switch meant := r.packageMeantBy(name); {
	case meant != "":
		hint = fmt.Sprintf("Did you mean %q? %s", meant, hint)
	case !r.Platform.IsSnapshot() && !r.isInCompleteArchive(e.pkg):
		return
	}
	r.add(e.about(unknownPackage, diag.Warning, "fmri").foldedBy(name).saying(hint,
		"%s requires %s, which neither the project, a source nor %s has", e.pkg.name, name, r.Platform.Name))
}

// isInCompleteArchive reports whether an archive block takes a package together with all that it needs. A build
// cannot write that archive if a requirement is unknown.
func (r *run) isInCompleteArchive(m *member) bool {
	for _, archive := range r.Project.Archives {
		if !archive.Dependencies {
			continue
		}
		if archive.Packages == nil {
			return true
		}
		for _, root := range r.members {
			names := func(glob string) bool { return manifest.MatchGlob(glob, root.name) }
			if slices.ContainsFunc(archive.Packages, names) && r.required(root).Has(m.name) {
				return true
			}
		}
	}
	return false
}

// packageMeantBy returns the package that a name is a typo of, or "". A distribution has many names that differ
// by a letter, such as compress/zip and compress/gzip, so against the platform only a typo in the folders counts.
func (r *run) packageMeantBy(name string) string {
	for _, m := range r.members {
		if isTypo(name, m.name) && !differOnlyInDigits(name, m.name) {
			return m.name
		}
	}
	for _, known := range r.Platform.PackageNames() {
		if path.Base(name) == path.Base(known) && isTypo(path.Dir(name), path.Dir(known)) && !differOnlyInDigits(name, known) {
			return known
		}
	}
	return ""
}

// checkSolvable finds the packages that cannot be installed with the project's versions of the others.
// Whatever is not of the project is taken to suit.
func (r *run) checkSolvable(ctx context.Context) {
	offered := map[string]bool{}
	problem := solver.Problem{Present: func(name string) bool { return !offered[name] }}
	var wanted []*member
	for _, m := range r.members {
		if m.Manifest.Find("pkg.obsolete") != nil {
			continue // pkglint reports those that need it
		}
		offered[m.name] = true
		problem.Available = append(problem.Available, m.SolverEntry(m.fmri()))
		if m.Manifest.Find("pkg.renamed") == nil {
			wanted = append(wanted, m)
		}
	}
	// One search for all is enough, unless some cannot stand together or one is at fault.
	if conflictOf(ctx, problem, wanted...) == nil {
		return
	}
	for _, m := range wanted {
		if conflict := conflictOf(ctx, problem, m); conflict != nil {
			f := finding{id: unmetDependency, severity: diag.Warning, at: m.Position, packages: []*member{m}, foldBy: m.name}
			r.add(f.saying("Correct the dependency, or the version of the package that it names.",
				"%s cannot be installed with the packages of this build: %s", m.name, strings.Join(conflict.Chain, "; ")))
		}
	}
}

// conflictOf returns why some packages cannot be installed together, or nil if they can on some architecture.
func conflictOf(ctx context.Context, problem solver.Problem, wanted ...*member) *solver.Conflict {
	for _, m := range wanted {
		problem.Wanted = append(problem.Wanted, solver.Matching(m.name, manifest.Pattern{}))
	}
	var first *solver.Conflict
	for _, arch := range platform.Architectures() {
		problem.Filter = solver.GlobalZone(arch)
		// The variants that a package declares for itself say where it is meant to go.
		for _, m := range wanted {
			for name, values := range m.variants {
				if len(values) > 0 && !slices.Contains(values, problem.Filter.Variants[name]) {
					problem.Filter.Variants[name] = values[0]
				}
			}
		}
		_, err := solver.Solve(ctx, problem)
		var conflict *solver.Conflict
		if !errors.As(err, &conflict) {
			return nil
		}
		first = cmp.Or(first, conflict)
	}
	return first
}
