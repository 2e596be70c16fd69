package lang

import (
	"cmp"
	"path/filepath"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// Project is the plain value of a set of recipes. Paths on disk are relative to the working
// directory, or absolute; paths in packages are clean and have no leading slash.
type Project struct {
	Dir            string // the deepest folder that holds every path given to Load, or that of the project which lists them; the lock file lives here
	Publisher      string
	Platform       Platform
	Assume         []string         // name globs of packages that the target is taken to have
	LockFile       string           // "" for the usual one in Dir
	Packages       []*Package       // sorted by name
	Incorporations []*Incorporation // sorted by name
	Transforms     []Transform
	Sources        []Source // in the order written, which is their rank
	Repositories   []Repository
	Archives       []Archive
	Signing        *Signing // nil unless the block is there and enabled
	Waivers        []Waiver
	// Selected names the packages of the folders that were asked for, if those are only a part of the project.
	Selected []string
	// Allowed are the only folders and addresses that a build may use for the recipes, the project's own first. It is
	// nil unless they were loaded with [Options.Confine].
	Allowed   []string
	Inputs    []string // every file that was read or sought
	InputDirs []string // every folder that was listed (for recipes, or by fileset)
	Warnings  diag.List
}

// LockPath returns the name of the project's lock file.
func (p *Project) LockPath() string { return cmp.Or(p.LockFile, filepath.Join(p.Dir, LockFile)) }

// Selection returns the name globs of the packages to work on: the given ones, or else [Project.Selected].
func (p *Project) Selection(globs []string) []string {
	if len(globs) > 0 {
		return globs
	}
	return p.Selected
}

// Platform names the system that a build is for: a built-in one, or the path of a snapshot. To a build,
// the empty one is [Illumos].
type Platform string

// The platforms.
const (
	Illumos     Platform = "illumos" // what its distributions share
	OmniOS      Platform = "omnios"
	Helios      Platform = "helios"
	OpenIndiana Platform = "openindiana"
	Solaris     Platform = "solaris"
	NoPlatform  Platform = "none"
)

const snapshotSuffix = ".platform"

// Platforms returns the built-in platforms, with the default first.
func Platforms() []Platform {
	return []Platform{Illumos, OmniOS, Helios, OpenIndiana, Solaris, NoPlatform}
}

// IsSnapshot reports whether the platform is the path of a snapshot.
func (p Platform) IsSnapshot() bool { return strings.HasSuffix(string(p), snapshotSuffix) }

// Path is a file or folder on disk, with the place that names it.
type Path struct {
	Name     string
	Position diag.Position
}

// Package is one package to build.
type Package struct {
	Position diag.Position
	// FMRI has the package's or project's publisher. With Manifests, the publisher and version
	// may be empty, and then come from their pkg.fmri.
	FMRI        manifest.FMRI
	VersionBy   *manifest.Origin // set if the version comes from a defaults block
	Blocks      []Block          // set actions (not pkg.fmri; obsolete and renamed_to included) and action blocks, as written
	Protos      []Path
	Files       []Files
	Manifests   []Path
	Mogrify     []Path
	Macros      []mogrify.Macro // sorted by name
	IncludeDirs []string        // the recipe's folder, then `include_dirs`
	PayloadDirs []Path          // where payloads are sought after the proto areas
	AutoDepend  AutoDepend
	Variants    []Variant
	Transforms  []Transform
	Services    []Service
	Waivers     []Waiver
}

// Block is an action that a recipe spells out. Its Origin is the block, and the By of each
// attribute is the line that set it. It holds only what was written: no defaults.
type Block struct {
	Action  *manifest.Action
	Source  *Path   // file and license
	Content *string // file and license, instead of Source
	Macros  bool    // the package's macros are expanded in the content
}

// Files takes entries of the proto area, or of From.
type Files struct {
	Position         diag.Position
	Include, Exclude []Glob
	From             *Path
	Strip            int // how many folders are dropped from the front of the paths in From
	To               string
	// Attributes are set on what is taken, each with its By: owner, group and `attributes`.
	Attributes    []manifest.Attribute
	Mode, DirMode *manifest.Attribute // both named "mode"
	Inherited     bool                // from a defaults block
}

// Glob is a valid doublestar pattern over package paths.
type Glob struct {
	Pattern  string
	Position diag.Position
}

// AutoDepend says how dependencies are inferred.
type AutoDepend struct {
	Position diag.Position
	Enabled  bool
	Runpath  []string
	Bypass   []string
	Tokens   map[string][]string // by name, without the $
	Floor    Floor
	// Floors has the exceptions to Floor, by a glob over the provider's name. The longest glob that matches wins.
	Floors     map[string]Floor
	ProvidedBy []Provision
}

// Provision says which package meets some needs, where neither a source nor the platform can tell.
type Provision struct {
	Position diag.Position
	Needs    string          // a glob, as in Bypass
	Packages []manifest.FMRI // any one of them will do
}

// Floor is how much of a provider's version a dependency demands.
type Floor string

// The floors.
const (
	FloorAuto    Floor = "auto" // the release, and the branch too if the release never changes
	FloorNone    Floor = "none"
	FloorRelease Floor = "release"
	FloorExact   Floor = "exact"
)

// Variant builds one package from a tree for each value.
type Variant struct {
	Position diag.Position
	Name     string         // in full: "variant.arch"
	Values   []VariantValue // sorted by value
}

// VariantValue is one tree of a variant.
type VariantValue struct {
	Value  string
	Protos []Path
}

// Transform is a transform block.
type Transform struct {
	Position    diag.Position
	Rule        *mogrify.Rule
	AfterDepend bool
	Inherited   bool // from a defaults block
}

// Service is a service block. With neither RestartOn nor RefreshOn, the service restarts when any file of
// the package changes that it may have read.
type Service struct {
	Position diag.Position
	FMRI     string // always with "svc:/" and an instance
	// AllInstances means that the label names no instance, so FMRI's "default" holds only if none is known.
	AllInstances         bool
	RestartOn, RefreshOn []Glob
	// Blocks are what exec stands for: the directories, the account and, last, the SMF manifest. A build
	// leaves out an account that comes from elsewhere.
	Blocks []Block
}

// Waiver is `waive "check-id" { paths, reason }`, in a package or at the top level.
type Waiver struct {
	Position diag.Position
	ID       string
	Paths    []Glob // none: everywhere
}

// Incorporation is a package that pins others.
type Incorporation struct {
	Position    diag.Position
	FMRI        manifest.FMRI
	Blocks      []Block // its set actions
	Members     []Glob  // IPS name globs (manifest.MatchGlob); "*" if none was written
	From        string  // a source's name, or "" for the project
	Precision   Precision
	VersionLock bool
	Required    bool
}

// Precision is how much of a member's version an incorporation pins.
type Precision string

// The precisions.
const (
	PrecisionRelease   Precision = "release"
	PrecisionBranch    Precision = "branch"
	PrecisionTimestamp Precision = "timestamp"
)

// Source is where other people's packages are.
type Source struct {
	Position diag.Position
	Name     string
	Origin   string // a path, or a URL as written
	Mirrors  []string
	Assume   []string
}

// Repository is an output: a folder, or a URL as written.
type Repository struct {
	Position diag.Position
	Name     string
	Path     string
	Packages []string // name globs; none means all
}

// Archive is an output.
type Archive struct {
	Position     diag.Position
	Name         string
	Path         string
	Packages     []string
	Dependencies bool
	SBOM         bool // `sbom`
	Checksum     bool // `checksum`
}

// Signing signs every package.
type Signing struct {
	Position      diag.Position
	Key           string // a file
	KeyEnv        string // `key_env`: the variable that holds the PEM text, instead of Key
	PassphraseEnv string // the variable that holds the passphrase of an encrypted key
	Certificate   string
	Chain         []string
	Algorithm     string
}
