package image

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
)

// Fault is something about an installed package that is not as its manifest says.
type Fault struct {
	Package manifest.FMRI `json:"package"`
	Action  manifest.Type `json:"action"`
	Key     string        `json:"key,omitempty"` // such as the path
	Problem string        `json:"problem"`

	action *manifest.Action
	repair plan.Repair // 0 if installing the action again would not help
}

func (f Fault) String() string {
	return strings.TrimSpace(string(f.Action)+" "+f.Key) + ": " + f.Problem
}

// selected returns the installed packages that patterns name, or all.
func (img *Image) selected(ctx context.Context, patterns []manifest.Pattern) ([]*plan.Package, error) {
	packages, err := img.Packages(ctx)
	if err != nil || len(patterns) == 0 {
		return packages, err
	}
	names, err := img.installedOperands().All(patterns)
	return slices.DeleteFunc(slices.Clone(packages), func(pkg *plan.Package) bool {
		_, found := slices.BinarySearch(names, pkg.FMRI.Name)
		return !found
	}), err
}

// Check compares installed packages, or all of them, with the disk, and checks their dependencies
// and signatures.
func (img *Image) Check(ctx context.Context, patterns []manifest.Pattern) ([]Fault, error) {
	packages, err := img.selected(ctx, patterns)
	if err != nil {
		return nil, err
	}
	found, err := plan.Check(ctx, img.view(), img.stateOf(img.packages, img.Config), packages)
	if err != nil {
		return nil, err
	}
	faults := []Fault{}
	for _, f := range found {
		faults = append(faults, Fault{f.Package.FMRI, f.Action.Type, f.Action.Key(), f.Problem, f.Action, f.Repair})
	}
	available, err := img.available(ctx, false)
	if err != nil {
		return nil, err
	}
	unmet, err := solver.Check(img.problem(img.Config, available))
	all := verifiers{}
	for _, pkg := range packages {
		for _, u := range unmet {
			if u.Package == pkg.FMRI {
				faults = append(faults, Fault{Package: pkg.FMRI, Action: manifest.Depend, Problem: "it " + u.Dependency + ", which does not hold"})
			}
		}
		if err := img.checkSignatures(ctx, all, pkg); err != nil {
			faults = append(faults, Fault{Package: pkg.FMRI, Action: manifest.Signature, Problem: err.Error()})
		}
	}
	slices.SortStableFunc(faults, func(a, b Fault) int { return strings.Compare(a.Package.Name, b.Package.Name) })
	return faults, errors.Join(err, ctx.Err())
}

// Fix installs again the actions that Check finds fault with. The error is [ErrNothingToDo] if there
// are none, and names the faults that it cannot mend.
func (img *Image) Fix(ctx context.Context, patterns []manifest.Pattern) (result *Result, err error) {
	err = img.logged("fix", func(event *Event) error {
		faults, err := img.Check(ctx, patterns)
		if err != nil {
			return err
		}
		var unfixable []error
		var fixable []Fault
		for _, f := range faults {
			if f.repair == 0 {
				unfixable = append(unfixable, fmt.Errorf("cannot fix %s: %s", f.Package.Short(), f))
			} else {
				fixable = append(fixable, f)
			}
		}
		if len(fixable) > 0 || unfixable == nil {
			result, err = img.repair(ctx, event, fixable)
			if err != nil {
				return err
			}
		}
		return errors.Join(unfixable...)
	})
	return result, err
}

func (img *Image) repair(ctx context.Context, event *Event, faults []Fault) (*Result, error) {
	if len(faults) == 0 {
		return nil, ErrNothingToDo
	}
	t := &transition{
		img: img, config: img.Config.clone(), target: img.installed, avoid: img.records.Avoid, repairs: map[*manifest.Action]plan.Repair{},
	}
	for _, f := range faults {
		t.repairs[f.action] = max(t.repairs[f.action], f.repair)
	}
	result, err := t.run(ctx)
	if err != nil {
		return nil, err
	}
	result.Repairs = faults
	event.describe(result)
	return result, nil
}

// Revert gives edited files their packaged content again: those at some paths, or with one of some
// values of revert-tag.
func (img *Image) Revert(ctx context.Context, paths, tags []string) (result *Result, err error) {
	err = img.logged("revert", func(event *Event) error {
		state, err := img.State(ctx)
		if err != nil {
			return err
		}
		var faults []Fault
		view := img.view()
		unmatched := map[string]bool{}
		for _, name := range paths {
			unmatched[path.Clean("/" + name)[1:]] = true
		}
		for pkg, a := range state.Delivered() {
			if a.Type != manifest.File || !unmatched[a.Key()] &&
				!slices.ContainsFunc(a.Values("revert-tag"), func(tag string) bool { return slices.Contains(tags, tag) }) {
				continue
			}
			delete(unmatched, a.Key())
			same, err := view.AsPackaged(ctx, a)
			if err != nil {
				return err
			}
			if !same {
				faults = append(faults, Fault{pkg.FMRI, a.Type, a.Key(), "differs from the packaged file", a, plan.RepairContent})
			}
		}
		for _, name := range paths {
			if unmatched[path.Clean("/" + name)[1:]] {
				return fmt.Errorf("no installed package delivers the file %s", name)
			}
		}
		result, err = img.repair(ctx, event, faults)
		return err
	})
	return result, err
}
