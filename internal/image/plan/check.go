package plan

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/image/accounts"
	"pkgbuild/internal/image/journal"
	"pkgbuild/manifest"
)

// Fault is one way in which the disk differs from an action.
type Fault struct {
	Package *Package
	Action  *manifest.Action
	Problem string
	Repair  Repair
}

type checker struct {
	Image
	state  *State
	names  *resolver
	faults []Fault
	hashes []hashJob
}

type hashJob struct {
	claim
	node    *journal.Node
	problem string
}

// Check compares some packages of a state with the disk. Dependencies are not its business.
func Check(ctx context.Context, img Image, s *State, packages []*Package) ([]Fault, error) {
	files := []string{accounts.Passwd, accounts.Group} // shadow may be unreadable
	if len(s.named[manifest.User]) > 0 {
		files = accounts.Paths()
	}
	names, err := img.newResolver(ctx, files...)
	if err != nil {
		return nil, err
	}
	k := &checker{Image: img, state: s, names: names}
	for _, pkg := range packages {
		for _, a := range pkg.Actions {
			k.check(claim{a, pkg})
		}
	}
	k.checkHashes(ctx)
	slices.SortStableFunc(k.faults, func(a, b Fault) int {
		return cmp.Or(cmp.Compare(a.Package.FMRI.Name, b.Package.FMRI.Name), cmp.Compare(a.Action.Key(), b.Action.Key()))
	})
	return k.faults, cmp.Or(ctx.Err(), img.Tree.Err())
}

func (k *checker) faultf(c claim, repair Repair, format string, args ...any) {
	k.faults = append(k.faults, Fault{c.pkg, c.Action, fmt.Sprintf(format, args...), repair})
}

// expect returns the node at a path if it is of the given kind, and otherwise records a fault.
func (k *checker) expect(c claim, name string, kind journal.Kind) *journal.Node {
	switch n := k.Tree.Lookup(name); {
	case n == nil:
		k.faultf(c, RepairContent, "missing")
	case n.Kind != kind:
		k.faultf(c, RepairContent, "is a %s, not a %s", n.Kind, kind)
	default:
		return n
	}
	return nil
}

func (k *checker) check(c claim) {
	if !k.state.mediated(c.Action) {
		return
	}
	switch name := c.Key(); c.Type {
	case manifest.File:
		k.checkFile(c)
	case manifest.Dir:
		if n := k.expect(c, name, journal.Dir); n != nil {
			k.checkAttrs(c, n)
		}
	case manifest.Link:
		if n := k.Tree.Lookup(name); c.Get("preserve") == "true" && (n == nil || n.Kind == journal.Symlink) {
			return
		}
		n := k.expect(c, name, journal.Symlink)
		if n != nil && k.Tree.Target(n) != c.Get("target") {
			k.faultf(c, RepairContent, "points to %s, not %s", k.Tree.Target(n), c.Get("target"))
		}
	case manifest.Hardlink:
		target, _ := k.linkedFile(k.state, c.Action)
		n := k.expect(c, name, journal.File)
		file := k.Tree.Lookup(target)
		if n != nil && (file == nil || !n.SameFile(file)) {
			k.faultf(c, RepairContent, "is not the same file as %s", target)
		}
	case manifest.User, manifest.Group:
		for _, problem := range k.names.db.Check(c.Action) {
			k.faultf(c, RepairContent, "%s", problem)
		}
	case manifest.License:
		if n := k.expect(c, LicensePath(k.StateDir, c.pkg, c.Action), journal.File); n != nil {
			k.hashes = append(k.hashes, hashJob{claim: c, node: n})
		}
	case manifest.Legacy:
		k.expect(c, pkginfoPath(c.Action), journal.File)
	default:
	}
}

func (k *checker) checkFile(c claim) {
	preserve := c.Get("preserve")
	if k.state.at(c.Key()).Action != c.Action || preserve == Abandon || preserve == LegacyFile && k.Tree.Lookup(c.Key()) == nil {
		return
	}
	n := k.expect(c, c.Key(), journal.File)
	if n == nil {
		return
	}
	k.checkAttrs(c, n)
	if preserve != "" {
		return
	}
	k.hashes = append(k.hashes, hashJob{claim: c, node: n})
	if want := c.Get("timestamp"); want != "" {
		if have := n.Attrs.ModTime.UTC().Format(manifest.TimestampLayout); have != want {
			k.faultf(c, RepairAttributes, "timestamp is %s, not %s", have, want)
		}
	}
}

func (k *checker) checkAttrs(c claim, n *journal.Node) {
	have, recorded := k.Owners[c.Key()]
	if !recorded {
		have = Owner{n.Attrs.UID, n.Attrs.GID}
	}
	mode := modeOf(c.Action)
	// An install without privileges keeps directories open to their owner; see dirMode.
	opened := c.Type == manifest.Dir && (recorded || !k.Privileged)
	if n.Attrs.Mode != mode && (!opened || n.Attrs.Mode != mode|0o700) {
		k.faultf(c, RepairAttributes, "mode is %04o, not %04o", n.Attrs.Mode, mode)
	}
	want, err := k.names.owner(c.Action)
	if err != nil {
		k.faultf(c, RepairAttributes, "%v", err)
		return
	}
	if have.UID != want.UID {
		k.faultf(c, RepairAttributes, "owner is %d, not %s (%d)", have.UID, c.Get("owner"), want.UID)
	}
	if have.GID != want.GID {
		k.faultf(c, RepairAttributes, "group is %d, not %s (%d)", have.GID, c.Get("group"), want.GID)
	}
}

func (k *checker) checkHashes(ctx context.Context) {
	// Only cancellation fails the loop, and Check reports that.
	_ = parallel.Each(ctx, len(k.hashes), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
		job := &k.hashes[i]
		same, err := k.holds(ctx, job.node, job.Action)
		if err != nil {
			job.problem = err.Error()
		} else if !same {
			job.problem = "its content is not the packaged content"
		}
		return nil
	})
	for _, job := range k.hashes {
		if job.problem != "" {
			k.faultf(job.claim, RepairContent, "%s", job.problem)
		}
	}
}

// AsPackaged reports whether a file has the content and mode of its action, editable or not.
func (img Image) AsPackaged(ctx context.Context, a *manifest.Action) (bool, error) {
	n := img.Tree.Lookup(a.Key())
	if n == nil || n.Attrs.Mode != modeOf(a) {
		return false, img.Tree.Err()
	}
	return img.holds(ctx, n, a)
}
