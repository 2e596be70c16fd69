package plan

import (
	"cmp"
	"context"
	"slices"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/assemble"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// Assembly is the packages of a project before their content is read. It has no incorporations.
type Assembly struct {
	Packages []Assembled
	Untaken  []build.Untaken
	// Trees and Files are all that was looked at, whether or not it exists. They are set after an
	// error too, so that a watcher knows what might mend it.
	Trees, Files []string
}

// Assembled is a package with a draft for each combination of its variants.
type Assembled struct {
	build.Declaration
	FMRI   manifest.FMRI // as the transforms left it, without a timestamp
	drafts []*assemble.Draft
}

// Assemble lists the trees and runs the transforms of every package.
func (w *Workspace) Assemble(ctx context.Context, declared []build.Declaration) (Assembly, Log, error) {
	recipes := slices.DeleteFunc(slices.Clone(declared), func(d build.Declaration) bool { return d.Recipe == nil })
	packages, log, err := each(ctx, recipes, func(d build.Declaration) (Assembled, Log, error) {
		return w.assemble(ctx, d)
	})
	assembly := Assembly{Packages: packages, Untaken: w.assembler.Untaken()}
	assembly.Trees, assembly.Files = w.assembler.Inputs()
	return assembly, log, err
}

func (w *Workspace) assemble(ctx context.Context, d build.Declaration) (Assembled, Log, error) {
	drafts, err := w.assembler.Package(ctx, d.Recipe)
	if err != nil {
		return Assembled{}, Log{}, err
	}
	var log Log
	unmatched := slices.Clone(drafts[0].Unmatched)
	for _, draft := range drafts {
		log.Add(Log{Warnings: draft.Warnings, Printed: draft.Printed})
		unmatched = slices.DeleteFunc(unmatched, func(r *mogrify.Rule) bool { return !slices.Contains(draft.Unmatched, r) })
	}
	log.Warnings.Add(unmatchedTransforms(d.Recipe, unmatched))
	fmri, err := publishableFMRI(drafts[0].Manifest, d.Recipe)
	return Assembled{Declaration: d, FMRI: fmri, drafts: drafts}, log.at(d.Depth), err
}

// unmatchedTransforms warns of those rules that are the package's own transforms.
func unmatchedTransforms(recipe *lang.Package, rules []*mogrify.Rule) diag.List {
	var warnings diag.List
	for _, t := range recipe.Transforms {
		// A transform of the defaults need not suit every package.
		if !t.Inherited && slices.Contains(rules, t.Rule) {
			warnings.Add(diag.Warningf(t.Position, "the transform matches nothing in %s", recipe.FMRI.Name).
				Hintf("`pkgbuild show` lists the actions that it could match."))
		}
	}
	return warnings
}

// publishableFMRI returns the name that the transforms left, under the recipe's publisher unless
// it has none or a transform chose another.
func publishableFMRI(m *manifest.Manifest, recipe *lang.Package) (manifest.FMRI, error) {
	f, err := m.FMRI()
	if err != nil {
		return f, err
	}
	value, _ := cmp.Or(m.Find("pkg.fmri"), m.Find("fmri")).Lookup("value")
	if value.By == nil || f.Publisher == "" {
		f.Publisher = cmp.Or(recipe.FMRI.Publisher, f.Publisher)
	}
	declared := recipe.Position
	switch {
	case m.Find("pkg.fmri") == nil:
		return f, diag.Errorf(declared, "a transform drops pkg.fmri").Hintf("Narrow it with actions or match.")
	case f.Version.IsZero():
		return f, diag.Errorf(m.Find("pkg.fmri").Where("value"), "%s has no version", f).Hintf("Keep the version in pkg.fmri.")
	case f.Publisher == "":
		return f, diag.Errorf(declared, "%s has no publisher", f.Name).Hintf(`Add: project { publisher = "example.com" }`)
	}
	if err := manifest.CheckPublisher(f.Publisher); err != nil {
		return f, diag.Errorf(declared, "%v", err)
	}
	f.Version = f.Version.WithTime(time.Time{})
	return f, nil
}
