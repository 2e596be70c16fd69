// Package plan works out what a change of packages does to the files of an image, and checks
// the files against the packages.
//
// [Make] plays the whole operation out on a [journal.Tree], so that whatever would fail, be it a
// conflict, an unknown owner or a link in the way, fails before the disk is touched. Which packages
// to have, and where their payloads come from, is the caller's business.
package plan

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/image/journal"
	"pkgbuild/manifest"
)

// maxProblems ends the list of what is wrong with a plan.
const maxProblems = 50

// Image is the folder that is planned for or checked.
type Image struct {
	Tree       *journal.Tree
	StateDir   string
	UserImage  bool     // owners are always the host's
	Privileged bool     // the process can give files away
	Owners     Owners   // the ownership that could not be applied; Make updates it
	Volatile   []string // directories beneath which nothing may be delivered
}

// Operation is a change from one state to another. A package that stays as it is must be the same
// pointer in both.
type Operation struct {
	Old, New *State
	Repairs  map[*manifest.Action]Repair // actions of New to install although they have not changed
	Content  func(*Package, *manifest.Action) journal.Content
	Arch     string
	Now      time.Time
}

// Repair says how far to go in installing an action again.
type Repair int

// The kinds of repair.
const (
	RepairAttributes Repair = iota + 1 // keep the content of a file that is there
	RepairContent
)

// Plan is what there is to tell of an operation, beyond the changes that it made to the tree.
type Plan struct {
	Licenses  []License  `json:"-"`
	Salvaged  []Salvage  `json:"salvaged,omitempty"`
	Edited    []Edit     `json:"edited,omitempty"`
	Drivers   []Driver   `json:"drivers,omitempty"`
	Actuators []Actuator `json:"actuators,omitempty"`
}

// License is an incoming license that must be shown or accepted.
type License struct {
	Package    *Package
	Action     *manifest.Action
	MustAccept bool
}

// Salvage is something unpackaged or edited that was moved out of the way.
type Salvage struct {
	Path string `json:"path"`
	To   string `json:"to"`
}

// Edit is an edited file that an update met, and what became of it.
type Edit struct {
	Path    string `json:"path"`
	Outcome string `json:"outcome"`
}

// Driver is a driver action that a live system would hand to Command. Nothing is run.
type Driver struct {
	Name    string `json:"name"`
	Command string `json:"command"`
}

// Actuator is an attribute such as restart_fmri that a live system would act on. Nothing is run.
type Actuator struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

type planner struct {
	Image
	Operation
	plan     Plan
	problems diag.List

	departed  map[string]departure // the removed files, by original name
	owned     []ownership
	actuators map[Actuator]bool
}

// Make applies an operation to the image's tree. After an error the tree must be dropped.
func Make(ctx context.Context, img Image, op Operation) (*Plan, error) {
	p := &planner{Image: img, Operation: op, departed: map[string]departure{}, actuators: map[Actuator]bool{}}
	p.findConflicts()
	if len(p.problems) > 0 {
		return nil, p.problems
	}
	for _, phase := range []func(context.Context){
		p.removePaths, p.removeLegacy, p.removeDirs, p.installDirs, p.installFiles, p.editAccounts,
		p.installLinks, p.installHardlinks, p.updateLicenses, p.updateLegacy, p.setOwners,
	} {
		phase(ctx)
		if err := cmp.Or(ctx.Err(), p.Tree.Err(), p.problems.Err()); err != nil {
			return nil, err
		}
	}
	p.noteDrivers()
	p.plan.Actuators = slices.SortedFunc(maps.Keys(p.actuators), func(a, b Actuator) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Value, b.Value))
	})
	return &p.plan, nil
}

// failf records why an action cannot be carried out.
func (p *planner) failf(c claim, format string, args ...any) { p.advisef(c, "", format, args...) }

// advisef is failf with a way out.
func (p *planner) advisef(c claim, hint, format string, args ...any) {
	if len(p.problems) < maxProblems {
		cause := fmt.Sprintf(format, args...)
		p.problems.Add(diag.Errorf(diag.Position{}, "%s: %s %s: %s", c.pkg, c.Type, manifest.Quote(c.Key()), cause).Hintf("%s", hint))
	}
}

// pending reports whether an action has to be installed in the place of old, which may be none.
func (p *planner) pending(old, c claim) bool {
	return old.Action == nil || old.Action != c.Action && !old.Equal(c.Action) || p.Repairs[c.Action] != 0
}

// noteActuators records what a live system would do on an action's arrival, update or removal.
func (p *planner) noteActuators(old, c claim) {
	names := []string{"reboot-needed", "refresh_fmri", "restart_fmri"}
	if c.Action == nil {
		c = old
		names = append(names, "disable_fmri")
	} else if old.Action != nil {
		names = append(names, "suspend_fmri")
	}
	for _, name := range names {
		for _, value := range c.Values(name) {
			if !strings.EqualFold(value, "false") {
				p.actuators[Actuator{name, value}] = true
			}
		}
	}
}

// changes returns the pairs of named actions that differ, by name. One side may be missing.
func (p *planner) changes(t manifest.Type) (pairs [][2]claim) {
	names := slices.AppendSeq(slices.Collect(maps.Keys(p.Old.named[t])), maps.Keys(p.New.named[t]))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		old, c := packaged(p.Old.named[t][name]), packaged(p.New.named[t][name])
		if c.Action != nil && p.pending(old, c) || old.Action != nil && p.New.named[t][name] == nil {
			p.noteActuators(old, c)
			pairs = append(pairs, [2]claim{old, c})
		}
	}
	return pairs
}

func (p *planner) noteDrivers() {
	for _, pair := range p.changes(manifest.Driver) {
		switch old, c := pair[0], pair[1]; {
		case old.Action == nil:
			p.plan.Drivers = append(p.plan.Drivers, Driver{c.Key(), "add_drv"})
		case c.Action == nil:
			p.plan.Drivers = append(p.plan.Drivers, Driver{old.Key(), "rem_drv"})
		default:
			p.plan.Drivers = append(p.plan.Drivers, Driver{c.Key(), "update_drv"})
		}
	}
}
