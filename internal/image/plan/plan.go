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

	departed  map[string]removedFile // the removed files, by original name
	owned     []ownership
	actuators map[Actuator]bool
}

// Make applies an operation to the image's tree. After an error the tree must be dropped.
func Make(ctx context.Context, img Image, op Operation) (*Plan, error) {
	p := &planner{Image: img, Operation: op, departed: map[string]removedFile{}, actuators: map[Actuator]bool{}}
	p.findConflicts()
	if len(p.problems) > 0 {
		return nil, p.problems
	}
	if err := p.remove(ctx); err != nil {
		return nil, err
	}
	if err := p.install(ctx); err != nil {
		return nil, err
	}
	p.noteDrivers()
	p.plan.Actuators = slices.SortedFunc(maps.Keys(p.actuators), func(a, b Actuator) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Value, b.Value))
	})
	return &p.plan, nil
}

// remove takes away what the new state no longer has. Like install, it stops after the first phase
// that fails, since the later ones would report the consequences.
func (p *planner) remove(ctx context.Context) error {
	p.removePaths(ctx)
	if err := p.failure(ctx); err != nil {
		return err
	}
	p.removeLegacy()
	if err := p.failure(ctx); err != nil {
		return err
	}
	p.removeDirs()
	return p.failure(ctx)
}

// install delivers what is new or has changed. Owners come last, when all accounts are known.
func (p *planner) install(ctx context.Context) error {
	p.installDirs()
	if err := p.failure(ctx); err != nil {
		return err
	}
	p.installFiles(ctx)
	if err := p.failure(ctx); err != nil {
		return err
	}
	p.editAccounts(ctx)
	if err := p.failure(ctx); err != nil {
		return err
	}
	p.installLinks()
	if err := p.failure(ctx); err != nil {
		return err
	}
	p.installHardlinks()
	if err := p.failure(ctx); err != nil {
		return err
	}
	p.updateLicenses()
	if err := p.failure(ctx); err != nil {
		return err
	}
	p.updateLegacy()
	if err := p.failure(ctx); err != nil {
		return err
	}
	p.setOwners(ctx)
	return p.failure(ctx)
}

// failure returns the reason why planning cannot go on, or nil.
func (p *planner) failure(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := p.Tree.Err(); err != nil {
		return err
	}
	return p.problems.Err()
}

// failf records why an action cannot be carried out.
func (p *planner) failf(c claim, format string, args ...any) { p.advisef(c, "", format, args...) }

// advisef is like failf, and also says what to do about it.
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

// change is the old and the new action of one name. One of them may be missing.
type change struct{ before, after claim }

// changes returns the named actions of a type that differ, in order of name, and notes their actuators.
func (p *planner) changes(t manifest.Type) (changes []change) {
	names := slices.AppendSeq(slices.Collect(maps.Keys(p.Old.named[t])), maps.Keys(p.New.named[t]))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		old, c := packaged(p.Old.named[t][name]), packaged(p.New.named[t][name])
		if c.Action != nil && p.pending(old, c) || old.Action != nil && p.New.named[t][name] == nil {
			p.noteActuators(old, c)
			changes = append(changes, change{before: old, after: c})
		}
	}
	return changes
}

func (p *planner) noteDrivers() {
	for _, ch := range p.changes(manifest.Driver) {
		switch old, c := ch.before, ch.after; {
		case old.Action == nil:
			p.plan.Drivers = append(p.plan.Drivers, Driver{c.Key(), "add_drv"})
		case c.Action == nil:
			p.plan.Drivers = append(p.plan.Drivers, Driver{old.Key(), "rem_drv"})
		default:
			p.plan.Drivers = append(p.plan.Drivers, Driver{c.Key(), "update_drv"})
		}
	}
}
