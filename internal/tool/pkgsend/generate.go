// Package pkgsend does the work of pkgsend: it describes staged software as actions, and publishes
// a finished manifest with its payloads.
package pkgsend

import (
	"cmp"
	"fmt"
	"os/user"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"pkgbuild/internal/store/bundle"
	"pkgbuild/internal/store/payload"
	"pkgbuild/manifest"
)

// GenerateOptions are the flags of pkgsend generate.
type GenerateOptions struct {
	Timestamps []string // globs over base names whose modification time is kept
	Targets    []string // the names of hard-linked files that should be the file
	RealOwners bool
}

// Generate returns an action for each entry of the bundle.
func Generate(b *bundle.Bundle, opts GenerateOptions) []*manifest.Action {
	if b.Format == bundle.SVR4 {
		files := filesOf(b)
		for _, a := range b.Actions {
			if f := files[a.Payload]; f != nil && a.Type == manifest.File {
				stamp(a, f, opts.Timestamps)
			}
		}
		return b.Actions
	}
	leaders := hardLinkLeaders(b.Entries, opts.Targets)
	names := accountNames{}
	var actions []*manifest.Action
	for _, e := range b.Entries {
		if e.Shared && leaders[inodeOf(e)] != e.Path {
			e.Type = manifest.Hardlink
			e.Target = bundle.LinkTarget(e.Path, leaders[inodeOf(e)])
		} else if e.Type == manifest.Hardlink { // tar names the other member from the top
			e.Target = bundle.LinkTarget(e.Path, e.Target)
		}
		if e.Type == manifest.Unknown && b.Format == bundle.Folder || strings.Trim(e.Path, "/") == "" {
			continue
		}
		if b.Format == bundle.Folder && opts.RealOwners {
			e.Owner = names.owner(e.UID)
			e.Group = names.group(e.GID)
		}
		a := entryAction(e)
		if e.Type == manifest.File || e.Type == manifest.Dir && b.Format == bundle.Folder {
			stamp(a, &e.File, opts.Timestamps)
		}
		actions = append(actions, a)
	}
	return actions
}

func entryAction(e bundle.Entry) *manifest.Action {
	a := manifest.NewAction(e.Type, "path", strings.TrimLeft(e.Path, "/"))
	switch e.Type {
	case manifest.Link, manifest.Hardlink:
		a.Set("target", e.Target)
	case manifest.File:
		a.Payload = e.Path
		if unprintable(a) {
			a.Payload = manifest.NoHash // The path then names the payload.
		}
		fallthrough
	case manifest.Dir:
		a.Set("mode", fmt.Sprintf("0%03o", e.Mode))
		a.Set("owner", cmp.Or(e.Owner, "root"))
		a.Set("group", cmp.Or(e.Group, "bin"))
	default:
	}
	return a
}

// Line returns a generated action as text that IPS reads back unchanged.
func Line(a *manifest.Action) (string, error) {
	if err := a.CheckPrintable(); err != nil {
		return "", err
	}
	if unprintable(a) { // from an SVR4 package, where the path does not name the payload
		a = a.Clone()
		a.Set("hash", a.Payload)
		a.Payload = ""
	}
	return a.String(), nil
}

// unprintable reports a payload name with a ', which IPS prints bare and then cannot read.
func unprintable(a *manifest.Action) bool {
	return strings.Contains(a.Payload, "'") && !a.PayloadIsAttribute()
}

func inodeOf(e bundle.Entry) [2]uint64 { return [2]uint64{e.File.Stamp.Device, e.File.Stamp.Inode} }

func hardLinkLeaders(entries []bundle.Entry, targets []string) map[[2]uint64]string {
	leaders := map[[2]uint64]string{}
	for _, e := range entries {
		named := func(target string) bool { return path.Clean("/"+target) == "/"+e.Path }
		if e.Shared && (leaders[inodeOf(e)] == "" || slices.ContainsFunc(targets, named)) {
			leaders[inodeOf(e)] = e.Path
		}
	}
	return leaders
}

// stamp records the file's modification time if the action's base name matches a glob.
func stamp(a *manifest.Action, f *payload.File, globs []string) {
	for _, glob := range globs {
		if ok, _ := path.Match(strings.ReplaceAll(glob, "[!", "[^"), path.Base(a.Get("path"))); ok {
			a.Set("timestamp", time.Unix(0, f.Stamp.Modified).UTC().Format(manifest.TimestampLayout))
		}
	}
}

// filesOf indexes a bundle's content by clean path.
func filesOf(b *bundle.Bundle) map[string]*payload.File {
	files := map[string]*payload.File{}
	for i := range b.Entries {
		switch e := &b.Entries[i]; e.Type {
		case manifest.File:
			files[cleanName(e.Path)] = &e.File
		case manifest.Hardlink:
			files[cleanName(e.Path)] = files[cleanName(e.Target)]
		default:
		}
	}
	return files
}

func cleanName(name string) string { return path.Clean("/" + name)[1:] }

// accountNames remembers look-ups, each of which reads a file. An id without a name stays a number.
type accountNames map[string]string

func (n accountNames) owner(uid uint32) string {
	return n.lookup("u", uid, func(id string) string {
		if u, err := user.LookupId(id); err == nil {
			return u.Username
		}
		return id
	})
}

func (n accountNames) group(gid uint32) string {
	return n.lookup("g", gid, func(id string) string {
		if g, err := user.LookupGroupId(id); err == nil {
			return g.Name
		}
		return id
	})
}

func (n accountNames) lookup(kind string, number uint32, find func(id string) string) string {
	id := strconv.FormatUint(uint64(number), 10)
	if n[kind+id] == "" {
		n[kind+id] = find(id)
	}
	return n[kind+id]
}
