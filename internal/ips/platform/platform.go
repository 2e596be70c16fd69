// Package platform knows the systems that packages land on: which package has each library, program
// and service, and the directories, accounts and habits that a package has to agree with.
//
// Facts come in layers, each laid over its base. The built-in ones are in the folder facts, where
// each statement names its origin. They are a selection, without versions, so a path that they do not
// know may well exist. A snapshot is one more layer, which is complete for the packages that it has.
package platform

import (
	"embed"
	"fmt"
	"slices"
	"sync"

	"pkgbuild/lang"
	"pkgbuild/manifest"
)

//go:embed facts/*.txt
var factFiles embed.FS

// Facts describes one platform. It is safe for concurrent use, and all that it returns is read only.
type Facts struct {
	Name   string   // as it was asked for
	layers []*layer // the most specific first

	accounts []Account // of all layers
}

// Package is a package that a platform has.
type Package struct {
	FMRI manifest.FMRI // only a snapshot knows a version
	// Installed means that every system has it. Otherwise it is in the system's repository, from where
	// pkg takes it when something depends on it.
	Installed bool
}

// Publisher is a repository of a distribution.
type Publisher struct {
	Name   string `json:"name"`
	Origin string `json:"origin"`
}

// builtIn loads each built-in platform at most once.
var builtIn = map[lang.Platform]func() (*Facts, error){}

func init() {
	for _, name := range lang.Platforms() {
		builtIn[name] = sync.OnceValues(func() (*Facts, error) { return loadBuiltIn(name) })
	}
}

// Load returns a built-in platform, or reads the snapshot that a name which ends in .platform stands for.
func Load(name string) (*Facts, error) {
	p := lang.Platform(name)
	if err := p.Check(); err != nil {
		return nil, err
	}
	if p.IsSnapshot() {
		return loadSnapshot(name)
	}
	return builtIn[p]()
}

func loadBuiltIn(name lang.Platform) (*Facts, error) {
	if name == lang.NoPlatform {
		return &Facts{Name: string(name)}, nil
	}
	text, err := factFiles.ReadFile("facts/" + string(name) + ".txt")
	if err != nil {
		return nil, err
	}
	l, err := parse(name, string(text))
	if err != nil {
		return nil, fmt.Errorf("the facts of %s: %w", name, err)
	}
	return l.overBase(string(name))
}

// Family returns the built-in platform that the facts are, or are laid over.
func (f *Facts) Family() lang.Platform {
	for _, l := range f.layers {
		if !l.isSnapshot() {
			return l.name
		}
	}
	return lang.NoPlatform
}

// Base returns the platform that this one is laid over, or "".
func (f *Facts) Base() lang.Platform {
	if len(f.layers) < 2 {
		return ""
	}
	return f.layers[1].name
}

// IsSnapshot reports whether the facts were taken from a repository, and so name all its packages.
func (f *Facts) IsSnapshot() bool { return slices.ContainsFunc(f.layers, (*layer).isSnapshot) }

// KnowsSystem reports whether anything is known of the base system. If not, even root is unknown.
func (f *Facts) KnowsSystem() bool { return f.Family() != lang.NoPlatform }

// Systems returns the distributions that the platform stands for, if it is only what they share.
func (f *Facts) Systems() []*Facts {
	if f.Name != string(lang.Illumos) {
		return nil
	}
	return mustLoad(lang.OmniOS, lang.OpenIndiana, lang.Helios)
}

func mustLoad(names ...lang.Platform) []*Facts {
	var all []*Facts
	for _, name := range names {
		facts, err := builtIn[name]()
		if err != nil {
			panic(err) // the files are part of the program, and a test loads each
		}
		all = append(all, facts)
	}
	return all
}

// Publishers returns the repositories of a distribution.
func (f *Facts) Publishers() []Publisher {
	for _, l := range f.layers {
		if l.publishers != nil {
			return l.publishers
		}
	}
	return nil
}

// Package returns the package of that name, if the platform has one.
func (f *Facts) Package(name string) (pkg Package, found bool) {
	for _, l := range f.layers {
		if p, ok := l.packages[name]; ok {
			if !found {
				pkg.FMRI = p.FMRI
			}
			pkg.Installed = pkg.Installed || p.Installed
			found = true
		}
		if l.absent[name] {
			break
		}
	}
	return pkg, found
}

// HasPackage reports whether a system has the package, or can install it from its own repository.
func (f *Facts) HasPackage(name string) bool {
	_, found := f.Package(name)
	return found
}

// KnowsAllOf reports whether the whole content of a package is known, which takes a snapshot.
func (f *Facts) KnowsAllOf(name string) bool { return f.isReplaced(len(f.layers), name) }

// PackageNames returns the names of all packages, sorted.
func (f *Facts) PackageNames() []string {
	var names []string
	for _, l := range f.layers {
		for name := range l.packages {
			if f.HasPackage(name) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// IsEverywhere reports whether every system has what is credited to the named package. What is
// credited to none is everywhere.
func (f *Facts) IsEverywhere(pkg string) bool {
	p, _ := f.Package(pkg)
	return pkg == "" || p.Installed
}

// Err reports damage to a snapshot that came to light only when a part of it was first needed.
func (f *Facts) Err() error {
	for _, l := range f.layers {
		if err := l.paths.damage.Load(); err != nil {
			return damaged(string(l.name), *err)
		}
	}
	return nil
}
