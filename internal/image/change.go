package image

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Operation is a kind of change, named as the history names it.
type Operation string

// The operations of [Image.Change].
const (
	Install       Operation = "install"
	Update        Operation = "update"
	Uninstall     Operation = "uninstall"
	ChangeVariant Operation = "change-variant"
	ChangeFacet   Operation = "change-facet"
	SetMediator   Operation = "set-mediator"
)

// Request is a change of the installed packages, or of the settings that choose their actions.
type Request struct {
	Operation Operation
	Patterns  []manifest.Pattern // for Update, none means everything
	Wanted    []solver.Want      // to have as well
	Reject    []manifest.Pattern

	Variants     manifest.Combination
	Facets       map[string]bool
	ForgetFacets []string

	Mediators map[string]plan.Mediation // an empty field leaves that part of the choice
	// The mediators of which the chosen version, or implementation, is to be forgotten.
	ForgetVersions, ForgetImplementations []string

	Accept    bool // the licenses that ask for it
	NoRefresh bool
}

// Result is what an operation did or, on an image that is not open for writing, would do.
type Result struct {
	Changes  []Change      `json:"changes"`
	Repairs  []Fault       `json:"repairs,omitempty"`
	Licenses []LicenseText `json:"licenses,omitempty"` // those to show
	plan.Plan
}

// Change is a package that arrives, moves or leaves. One side may be the zero FMRI.
type Change struct {
	From manifest.FMRI `json:"from,omitzero"`
	To   manifest.FMRI `json:"to,omitzero"`
}

// LicenseText is a license with its text.
type LicenseText struct {
	Package    manifest.FMRI `json:"package"`
	Name       string        `json:"name"`
	MustAccept bool          `json:"must_accept"`
	Text       string        `json:"text"`
}

// Change solves, plans and carries out a request. It fails with [ErrNothingToDo], or with
// [ErrLicense] and a result that has the licenses. After any error the packages are as they were.
func (img *Image) Change(ctx context.Context, r Request) (result *Result, err error) {
	err = img.logged(string(r.Operation), func(event *Event) error {
		config, err := img.configFor(r)
		if err != nil {
			return err
		}
		t := &transition{img: img, config: config, target: img.installed, avoid: img.records.Avoid, accept: r.Accept}
		if r.Operation != SetMediator {
			if err := t.solve(ctx, r); err != nil {
				return err
			}
		}
		changes := changesBetween(img.installed, t.target)
		if len(changes) == 0 && bytes.Equal(config.bytes(), img.Config.bytes()) {
			// For pkg, unsetting a mediator that is in force is something to do, chosen or not.
			inForce, err := img.mediates(ctx, slices.Concat(r.ForgetVersions, r.ForgetImplementations))
			if err != nil {
				return err
			}
			if !inForce {
				return ErrNothingToDo
			}
		}
		result, err = t.run(ctx)
		if result != nil {
			result.Changes = changes
			event.describe(result)
		}
		return err
	})
	return result, err
}

// mediates reports whether the links of one of the mediators are installed.
func (img *Image) mediates(ctx context.Context, mediators []string) (bool, error) {
	if len(mediators) == 0 {
		return false, nil
	}
	state, err := img.State(ctx)
	if err != nil {
		return false, err
	}
	winners := state.Mediations()
	return slices.ContainsFunc(mediators, func(name string) bool { return winners[name] != plan.Mediation{} }), nil
}

func (img *Image) configFor(r Request) (*Config, error) {
	config := img.Config.clone()
	maps.Copy(config.Filter.Variants, r.Variants)
	maps.Copy(config.Filter.Facets, r.Facets)
	for _, name := range r.ForgetFacets {
		delete(config.Filter.Facets, name)
	}
	if _, ok := r.Facets["facet.version-lock.*"]; ok {
		return nil, errorf("version-lock.* would set every lock at once").Hintf("Name the packages, or use a narrower pattern.")
	}
	choose := func(name string, m plan.Mediation) {
		config.Mediators[name] = m
		if m == (plan.Mediation{}) {
			delete(config.Mediators, name)
		}
	}
	for name, m := range r.Mediators {
		have := config.Mediators[name]
		choose(name, plan.Mediation{Version: cmp.Or(m.Version, have.Version), Implementation: cmp.Or(m.Implementation, have.Implementation)})
	}
	for _, name := range r.ForgetVersions {
		choose(name, plan.Mediation{Implementation: config.Mediators[name].Implementation})
	}
	for _, name := range r.ForgetImplementations {
		choose(name, plan.Mediation{Version: config.Mediators[name].Version})
	}
	return config, nil
}

func (img *Image) problem(config *Config, available []repo.Entry) solver.Problem {
	p := solver.Problem{
		Available: available, Installed: img.installed, Filter: config.Filter, Avoid: img.records.Avoid,
	}
	if assumed := config.Properties.List(AssumedPackages); len(assumed) > 0 {
		p.Present = platform.Assumptions(assumed).Has
	}
	for _, publisher := range config.Publishers {
		if !publisher.Disabled {
			p.Publishers = append(p.Publishers, publisher.Name)
		}
		if publisher.NonSticky {
			p.NonSticky = append(p.NonSticky, publisher.Name)
		}
	}
	return p
}

func (t *transition) solve(ctx context.Context, r Request) error {
	img := t.img
	filter := t.config.Filter
	available, err := img.available(ctx, !r.NoRefresh && r.Operation != Uninstall)
	if err != nil {
		return err
	}
	p := img.problem(t.config, available)
	onOffer := NewOperands(filter, "on offer", available, img.installed)
	p.Reject, err = onOffer.All(r.Reject)
	if err != nil {
		return err
	}
	switch {
	case r.Operation == Install:
		p.Wanted, err = onOffer.wants(r.Patterns, p.Reject)
		t.named = p.Wanted
	case r.Operation == Uninstall:
		p.Uninstall, err = img.installedOperands().All(r.Patterns)
	case r.Operation != Update:
	case len(r.Patterns) == 0 || len(r.Patterns) == 1 && r.Patterns[0].String() == "*":
		p.UpdateAll = true
	default:
		p.Wanted, err = img.updateOperands(filter, available).wants(r.Patterns, p.Reject)
	}
	if err != nil {
		return err
	}
	p.Wanted = append(p.Wanted, r.Wanted...)
	solution, err := solver.Solve(ctx, p)
	if conflict, ok := errors.AsType[*solver.Conflict](err); ok && conflict.Unknown != "" {
		return errorf("%v", err).Hintf("Add a source that has it or, to do without it, run: add-property-value %s %s", AssumedPackages, conflict.Unknown)
	}
	if err != nil {
		return err
	}
	t.target = solution.Packages
	t.avoid = solution.Avoid
	return nil
}

// changesBetween takes two lists that are sorted by name.
func changesBetween(before, after []repo.Entry) []Change {
	changes := []Change{}
	for len(before)+len(after) > 0 {
		var c Change
		if len(after) == 0 || len(before) > 0 && before[0].FMRI.Name <= after[0].FMRI.Name {
			c.From = before[0].FMRI
			before = before[1:]
		}
		if len(after) > 0 && (c.From.Name == "" || c.From.Name == after[0].FMRI.Name) {
			c.To = after[0].FMRI
			after = after[1:]
		}
		if c.From != c.To {
			changes = append(changes, c)
		}
	}
	return changes
}

func (c Change) String() string {
	switch {
	case c.From.Name == "":
		return "install " + c.To.Display()
	case c.To.Name == "":
		return "remove  " + c.From.Display()
	case c.From.Publisher != c.To.Publisher:
		return fmt.Sprintf("update  %s -> %s", c.From.Display(), c.To.Display())
	}
	return fmt.Sprintf("update  %s -> %s", c.From.Display(), c.To.Version.Display())
}
