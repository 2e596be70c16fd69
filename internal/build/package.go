// Package build holds the values that the stages of a build hand to each other.
//
// The stages are the packages below it. In order, assemble turns a recipe into actions, plan reads
// their content, autodepend adds the dependencies, and check judges the result. Package plan runs
// each of them over a whole project, and package publish puts what comes out into the outputs.
package build

import (
	"cmp"
	"slices"
	"time"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/store/payload"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
	"pkgbuild/repo"
)

// Depth says how far a package is taken. It is settled before anything is assembled.
type Depth int

// The depths. Each includes those before it.
const (
	Skim    Depth = iota // its files are scanned for what they provide to other packages
	Hash                 // it gets its final manifest, since an archive or a graph may need it
	Publish              // it was asked for, so it is published or shown, with its warnings
)

// These are what the origin of an action says if no block or manifest names the action itself.
const (
	ServiceBlock        = "service block"
	ProtoArea           = "proto area"
	FilesBlock          = "files block"
	InheritedFilesBlock = "files block of the defaults"
)

// Declaration is a package or an incorporation, as the recipes have it.
type Declaration struct {
	Name          string // as written, even if a transform renames the package
	Position      diag.Position
	Recipe        *lang.Package // nil for an incorporation
	Incorporation *lang.Incorporation
	Depth         Depth
}

// Package is a package whose content has been read. A stage that adds to one returns a copy.
type Package struct {
	Declaration
	FMRI manifest.FMRI // without a timestamp, until a build gives it one
	// Manifest does not say how payloads are compressed. The payload of an action is always the
	// digest of its content, or [manifest.NoHash] if the package was only skimmed.
	Manifest *manifest.Manifest
	Files    map[*manifest.Action]*File // for each file and license action
	// UnusualModes has, by path, the modes that were staged and that no umask explains.
	UnusualModes map[string]uint32

	// These let explain tell how the manifest came to be.
	Dropped []mogrify.Dropped
	Moved   map[string]string // paths that transforms changed, from old to new
	Reasons []Reason
}

// File is what is known of the content of an action. Several actions may share one.
type File struct {
	Source  *payload.File
	Content *payload.Content
	Facts   *depend.Facts // nil if scanning found nothing
}

// Payload returns what an action with this content has as its payload.
func (f *File) Payload() string { return cmp.Or(string(f.Content.Digest), manifest.NoHash) }

// Facts returns what scanning found in the content of an action, or nil.
func (p *Package) Facts(a *manifest.Action) *depend.Facts {
	if f := p.Files[a]; f != nil {
		return f.Facts
	}
	return nil
}

// SolverEntry describes the package to the solver, under a name. That reads only some actions, and hashing a large
// manifest is slow.
func (p *Package) SolverEntry(as manifest.FMRI) repo.Entry {
	brief := &manifest.Manifest{Actions: slices.Collect(p.Manifest.OfType(manifest.Set, manifest.Depend))}
	return repo.NewEntry(as, brief)
}

// WithActions returns a copy of the package that has other actions.
func (p *Package) WithActions(actions []*manifest.Action) *Package {
	changed := *p
	changed.Manifest = &manifest.Manifest{Actions: actions}
	return &changed
}

// Clone returns a copy of the package whose actions may be changed.
func (p *Package) Clone() *Package {
	clone := p.WithActions(nil)
	clone.Files = make(map[*manifest.Action]*File, len(p.Files))
	for _, a := range p.Manifest.Actions {
		copied := a.Clone()
		clone.Manifest.Actions = append(clone.Manifest.Actions, copied)
		if file := p.Files[a]; file != nil {
			clone.Files[copied] = file
		}
	}
	return clone
}

// WithTime returns a copy of the package with a timestamp, or with none for the zero time.
func (p *Package) WithTime(t time.Time) *Package {
	stamped := p.WithActions(slices.Clone(p.Manifest.Actions))
	stamped.FMRI.Version = p.FMRI.Version.WithTime(t)
	name := p.Manifest.Find("pkg.fmri")
	renamed := name.Clone()
	renamed.Set("value", stamped.FMRI.String())
	stamped.Manifest.Actions[slices.Index(p.Manifest.Actions, name)] = renamed
	return stamped
}

// Untaken is a file or link of a proto area that no package takes or excludes.
type Untaken struct {
	Proto lang.Path
	Path  string
}
