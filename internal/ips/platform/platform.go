// Package platform holds facts about the base system of illumos and of Solaris: directories, links,
// accounts, and which package delivers the C library, the shells and the SMF milestones.
//
// It lists only what every system of the platform has, under a name that all of them use, and
// without versions. It is not a full listing: a path that it does not know may well exist. The
// data files say where each fact comes from.
package platform

import (
	_ "embed"
	"fmt"
	"path"
	"slices"
	"sync"

	"pkgbuild/manifest"
)

var (
	//go:embed illumos.txt
	illumosText string
	//go:embed solaris.txt
	solarisText string

	illumos = sync.OnceValues(func() (*Facts, error) { return parse("illumos", illumosText) })
	solaris = sync.OnceValues(func() (*Facts, error) { return parse("solaris", solarisText) })
)

// Facts describes one platform. It and all that it returns are shared: read only.
type Facts struct {
	Name   string
	Users  []User
	Groups []Group

	packages []*manifest.Manifest
	names    []string // of packages, in the same order
	paths    map[string]entry
	patterns []entry // directories whose path has a *
	present  []string
	hints    map[string]string
}

// User is an account that the base system has.
type User struct {
	Name     string
	UID, GID int
}

// Group is a group that the base system has.
type Group struct {
	Name string
	GID  int
}

type entry struct {
	action *manifest.Action
	pkg    string
}

// Load returns the facts of "illumos" or "solaris". Those of "none" are empty.
func Load(name string) (*Facts, error) {
	switch name {
	case "illumos":
		return illumos()
	case "solaris":
		return solaris()
	case "none":
		return &Facts{Name: name}, nil
	}
	return nil, fmt.Errorf("unknown platform %q: use illumos, solaris or none", name)
}

// Lookup returns the dir, link or file action at a path, and the name of the package that has it.
// The action is nil if there is none. Where architectures differ, it is that of i386. A file
// action says only that the path exists: its owner and mode are not facts.
func (f *Facts) Lookup(name string) (action *manifest.Action, pkg string) {
	if e, ok := f.paths[name]; ok {
		return e.action, e.pkg
	}
	for _, e := range f.patterns {
		if ok, _ := path.Match(e.action.Key(), name); ok {
			action = e.action.Clone()
			action.Set("path", name)
			return action, e.pkg
		}
	}
	return nil, ""
}

// Dir returns the directory at a path, with its owner, group and mode.
func (f *Facts) Dir(name string) (*manifest.Action, bool) {
	if action, _ := f.Lookup(name); action != nil && action.Type == manifest.Dir {
		return action, true
	}
	return nil, false
}

// HasUser reports whether the base system has the account.
func (f *Facts) HasUser(name string) bool {
	return slices.ContainsFunc(f.Users, func(u User) bool { return u.Name == name })
}

// HasGroup reports whether the base system has the group.
func (f *Facts) HasGroup(name string) bool {
	return slices.ContainsFunc(f.Groups, func(g Group) bool { return g.Name == name })
}

// HasPackage reports whether every system has some version of the package installed.
func (f *Facts) HasPackage(name string) bool { return slices.Contains(f.names, name) }

// Packages returns the base system as manifests. Their FMRIs have no version and their files no
// payload. Actions that differ between architectures are tagged with variant.arch.
func (f *Facts) Packages() []*manifest.Manifest { return f.packages }

// Present returns the files and SMF FMRIs that every system has, though in no package whose name
// is the same everywhere.
func (f *Facts) Present() []string { return f.present }

// UsualPackage names the package in which a file with this base name is commonly found, though it
// is not part of the platform, or returns "".
func (f *Facts) UsualPackage(base string) string { return f.hints[base] }
