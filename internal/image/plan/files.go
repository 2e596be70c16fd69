package plan

import (
	"cmp"
	"context"
	"crypto/sha1"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"strconv"
	"time"

	"pkgbuild/internal/image/journal"
	"pkgbuild/manifest"
)

// The values of preserve that have a meaning of their own. Any other means "true".
const (
	Abandon     = "abandon"
	InstallOnly = "install-only"
	LegacyFile  = "legacy"
	RenameNew   = "renamenew"
	RenameOld   = "renameold"
)

// removedFile is a file that the operation removes. A new file that names it in original_name takes
// over its content.
type removedFile struct {
	claim
	node *journal.Node // nil if it was missing
}

// OriginalName returns the name by which a file is followed to another path or package.
func OriginalName(pkg *Package, a *manifest.Action) string {
	return cmp.Or(a.Get("original_name"), pkg.FMRI.Name+":"+a.Key())
}

// Preserve returns the preserve value that counts on install and update, or "".
func Preserve(a *manifest.Action) string {
	if a.Has("elfhash") {
		return ""
	}
	return a.Get("preserve")
}

func sizeOf(a *manifest.Action) (int64, bool) {
	size, err := strconv.ParseInt(a.Get("pkg.size"), 10, 64)
	return size, err == nil
}

// holds reports whether a node is a file with the content of an action. It is safe to call from
// several goroutines.
func (img Image) holds(ctx context.Context, n *journal.Node, a *manifest.Action) (bool, error) {
	if size, known := sizeOf(a); n.Kind != journal.File || known && size != n.Size {
		return false, nil
	}
	content, err := img.Tree.Content(n)(ctx)
	if errors.Is(err, fs.ErrPermission) && modeOf(a)&0o400 == 0 {
		return true, nil // The packaged mode keeps its owner from reading it, so only the size is checked.
	}
	if err != nil {
		return false, err
	}
	defer content.Close()
	hash := sha1.New()
	_, err = io.Copy(hash, content)
	return hex.EncodeToString(hash.Sum(nil)) == a.Payload, err
}

func (p *planner) edited(ctx context.Context, n *journal.Node, old claim) bool {
	if old.Action == nil {
		return true
	}
	same, err := p.holds(ctx, n, old.Action)
	p.problems.Add(err)
	return !same
}

// removePaths removes the files and links that nothing of their type replaces.
func (p *planner) removePaths(ctx context.Context) {
	for pkg, a := range p.Old.Delivered() {
		old := claim{a, pkg}
		name := a.Key()
		if p.New.sameType(old).Action != nil {
			continue
		}
		p.noteActuators(old, claim{})
		n := p.Tree.Lookup(name)
		preserve := ""
		if a.Type == manifest.File {
			p.departed[OriginalName(pkg, a)] = removedFile{old, n}
			preserve = a.Get("preserve")
		}
		switch leaving := p.New.byName[pkg.FMRI.Name] == nil; {
		case n == nil || preserve == Abandon || preserve == InstallOnly:
		case preserve != "" && leaving && p.edited(ctx, n, old):
			p.salvage(name)
		default:
			p.clear(name)
		}
	}
}

func (p *planner) installFiles(ctx context.Context) {
	for name, c := range p.New.ofType(manifest.File) {
		old := p.replacedBy(c)
		if !p.pending(old, c) || Preserve(c.Action) == Abandon || !p.makeParents(name, c) {
			continue
		}
		p.noteActuators(old, c)
		n := p.Tree.Lookup(name)
		if n != nil && n.Kind == journal.Dir {
			p.clear(name)
			n = nil
		}
		if from, moved := p.departed[c.Get("original_name")]; moved && old.Action == nil && Preserve(c.Action) != "" {
			old = from.claim
			n = p.takeOver(name, from.node)
		}
		switch repair := p.Repairs[c.Action]; {
		case repair == RepairAttributes && n != nil && n.Kind == journal.File:
			p.keep(n, c)
		case repair != 0:
			p.write(name, c)
		case Preserve(c.Action) != "":
			p.installEditable(ctx, n, old, c)
		case old.Action != nil && old.Payload == c.Payload && n != nil && n.Kind == journal.File:
			p.keep(n, c)
		default:
			p.write(name, c)
		}
	}
}

// replacedBy returns the old action that a file replaces. A new overlay replaces nothing. A file
// that is no longer overlaid replaces only its own earlier version.
func (p *planner) replacedBy(c claim) claim {
	old := p.Old.sameType(c)
	if old.Action == nil || old.pkg.FMRI.Name == c.pkg.FMRI.Name {
		return old
	}
	for _, lower := range p.Old.paths[c.Key()] {
		if lower.pkg.FMRI.Name == c.pkg.FMRI.Name {
			return lower
		}
	}
	if c.Get("overlay") == "true" && old.Get("overlay") == "allow" {
		return claim{}
	}
	return old
}

// takeOver copies a departed file to its new path, since the old one may be salvaged too.
func (p *planner) takeOver(name string, from *journal.Node) *journal.Node {
	if from == nil || from.Kind != journal.File {
		return p.Tree.Lookup(name)
	}
	if p.Tree.Lookup(name) != nil {
		p.salvage(name)
	}
	return p.Tree.Write(name, from.Attrs, from.Size, p.Tree.Content(from))
}

func (p *planner) installEditable(ctx context.Context, n *journal.Node, old, c claim) {
	name := c.Key()
	preserve := Preserve(c.Action)
	switch first := old.Action == nil; {
	case n == nil:
		if (preserve != LegacyFile || !first) && (preserve != InstallOnly || first) {
			p.write(name, c)
		}
	case preserve == InstallOnly:
		p.keep(n, c)
	case first && p.arrives(c):
		p.salvage(name)
		if preserve != LegacyFile {
			p.write(name, c)
		}
	case preserve == LegacyFile && first:
		p.keep(n, c)
	case preserve == LegacyFile:
		if old.Get("preserve") != LegacyFile {
			p.setAside(name, ".legacy")
		}
		p.write(name, c)
	default:
		p.updateEditable(n, old, c, p.edited(ctx, n, old))
	}
}

func (p *planner) updateEditable(n *journal.Node, old, c claim, edited bool) {
	name := c.Key()
	preserve := Preserve(c.Action)
	previous := p.Old.byName[c.pkg.FMRI.Name]
	downgrade := old.Action != nil && old.Payload != c.Payload && previous != nil && c.pkg.FMRI.Version.Compare(previous.FMRI.Version) < 0
	version := func(c claim) string { return cmp.Or(c.Get("preserve-version"), "0") }
	switch {
	case downgrade && edited && compareVersions(version(c), version(old)) < 0:
		p.setAside(name, ".update")
		p.write(name, c)
	case downgrade:
		p.keep(n, c)
	case !edited:
		p.write(name, c)
	case preserve == RenameOld:
		p.setAside(name, ".old")
		p.write(name, c)
	case preserve == RenameNew:
		p.makeRoom(name + ".new")
		p.write(name+".new", c)
		p.plan.Edited = append(p.plan.Edited, Edit{name, "kept; the packaged file is " + name + ".new"})
	default:
		p.keep(n, c)
		p.plan.Edited = append(p.plan.Edited, Edit{name, "kept"})
	}
}

// makeRoom clears the path of a file such as PATH.old, unless a package has it.
func (p *planner) makeRoom(name string) {
	if p.New.Claims(name) {
		c := cmp.Or(packaged(p.New.paths[name]), p.New.implicit[name])
		if c.Action != nil {
			p.advisef(c, "Undo the edit, or move the edited file away.", "an edited file needs the name %s", name)
		}
	}
	p.clear(name)
}

func (p *planner) setAside(name, suffix string) {
	p.makeRoom(name + suffix)
	p.Tree.Put(name+suffix, p.Tree.Remove(name))
	p.plan.Edited = append(p.plan.Edited, Edit{name, "renamed to " + name + suffix})
}

func (p *planner) fileAttrs(c claim) journal.Attrs {
	attrs := journal.WithMode(modeOf(c.Action))
	if text := c.Get("timestamp"); text != "" {
		var err error
		attrs.ModTime, err = time.Parse(manifest.TimestampLayout, text)
		if err != nil {
			p.failf(c, "the timestamp %q is not written as YYYYMMDDTHHMMSSZ", text)
		}
	}
	return attrs
}

func (p *planner) write(name string, c claim) {
	size, _ := sizeOf(c.Action)
	n := p.Tree.Write(name, journal.Attrs{}, size, p.Content(c.pkg, c.Action))
	p.own(n, c, p.fileAttrs(c))
	p.owned[len(p.owned)-1].aside = name != c.Key()
}

// keep leaves the content, and a symbolic link that the user put in its place.
func (p *planner) keep(n *journal.Node, c claim) {
	if n.Kind == journal.File {
		p.own(n, c, p.fileAttrs(c))
	}
}
