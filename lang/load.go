package lang

import (
	"maps"
	"slices"

	"github.com/zclconf/go-cty/cty"

	"pkgbuild/diag"
	"pkgbuild/internal/base/confine"
	"pkgbuild/internal/format/schema"
	"pkgbuild/lang/internal/eval"
)

// Options adjust a project from outside. They give values to its variables: Vars win over VarFiles, and those over the
// environment. Within Vars, and within VarFiles, the last to set a variable wins.
type Options struct {
	Vars     []string // "name=value"
	VarFiles []string
	Getenv   func(string) string // nil for no environment

	Platform Platform // if set, replaces the project's
	Assume   []string // is added to the project's
	LockFile string

	// Confine keeps the recipes, and every build of them, to the project's folder and to what Allow names: further
	// folders and files, and the addresses at or below which sources and repositories may be.
	Confine bool
	Allow   []string

	// Unsaved has the text of recipes as an editor has it, by their absolute names. They need not be on disk.
	Unsaved map[string]string
}

// loader is the state of one call to [Load].
type loader struct {
	*eval.Machine
	opts      Options
	workDir   string
	project   *Project
	defaults  []*defaultsBlock   // the weakest first
	blocks    map[string][]*node // the top-level ones, by type
	variables map[string]*cell
	packages  packageIndex
	stack     []*cell // being evaluated, outermost first
	settings  *cell   // fills in the project's publisher
	platform  *cell   // fills in the project's platform
}

func newLoader(opts Options) *loader {
	machine := eval.New()
	machine.Unsaved = opts.Unsaved
	return &loader{
		Machine: machine, opts: opts, workDir: confine.WorkDir(), project: &Project{Platform: Illumos, LockFile: opts.LockFile},
		blocks: map[string][]*node{}, variables: map[string]*cell{},
	}
}

// Load reads the recipes at paths as one project. A path is a file, a folder, which means the
// recipes directly in it, or "folder/..." for those below it too; none means ".". A project
// block brings in the recipes that it lists. Paths that have none belong to the project above them that
// lists them, if there is one, and select their packages of it.
//
// The error is a [diag.List]. The project is then incomplete, but its Inputs and InputDirs say
// what to watch for a correction.
func Load(paths []string, opts Options) (*Project, error) {
	l := newLoader(opts)
	if len(paths) == 0 {
		paths = []string{"."}
	}
	for _, name := range opts.VarFiles {
		l.Files[name] = true
	}
	l.Run(func() {
		all, selected := l.gather(paths)
		complete := !l.Failed() // if not, evaluating the rest would only complain of what is missing
		l.declare(all)
		if complete {
			l.evaluate(opts)
			l.selectPackages(selected)
		}
	})
	p := l.project
	p.Inputs = slices.Sorted(maps.Keys(l.Files))
	p.InputDirs = slices.Sorted(maps.Keys(l.Dirs))
	problems := l.Problems.Sorted()
	if err := problems.Err(); err != nil {
		return p, err
	}
	p.Warnings = problems
	return p, nil
}

// declare checks the recipes against the schema, and sorts their blocks by type.
func (l *loader) declare(all recipes) {
	for _, r := range all.sorted() {
		if r.file == nil {
			continue
		}
		s := &scope{l: l, file: r.file, locals: map[string]*cell{}}
		r.file.Resolver = s
		for _, n := range s.readBody("", schema.Recipe(), r.file.Body).children {
			l.blocks[n.kind] = append(l.blocks[n.kind], n)
		}
	}
}

func (l *loader) evaluate(opts Options) {
	l.declareLocals()
	if opts.Confine {
		l.checkReach(diag.Position{}, l.project.LockPath())
	}
	l.declareDefaults()
	l.declarePackages()
	l.settings = &cell{name: "project", compute: l.readSettings}
	l.platform = &cell{name: "platform", compute: func() cty.Value { return l.readPlatform(opts.Platform) }}
	l.declareVariables(opts)
	l.validateVariables()
	l.force(l.settings)
	l.force(l.platform)
	l.readAssumed(opts.Assume)
	for _, n := range l.blocks["locals"] {
		for _, name := range slices.Sorted(maps.Keys(n.attributes)) {
			l.force(n.scope.locals[name]) // a mistake in one that is not used is still a mistake
		}
	}
	l.readSources()
	l.readPackages()
	l.readOutputs()
	for _, b := range l.top("transform") {
		l.project.Transforms = b.appendTransform(l.project.Transforms)
	}
	for _, b := range l.top("waive") {
		l.project.Waivers = append(l.project.Waivers, b.waiver())
	}
	if b := l.only(l.top("signing")); b != nil {
		l.project.Signing = b.signing()
	}
}

// top returns the top-level blocks of a type, in the order written.
func (l *loader) top(kind string) (blocks []*block) {
	for _, n := range l.blocks[kind] {
		blocks = append(blocks, n.instantiate(nil))
	}
	return blocks
}

// only returns the block of a type that may appear once, or nil.
func (l *loader) only(blocks []*block) *block {
	if len(blocks) == 0 {
		return nil
	}
	for _, b := range blocks[1:] {
		l.reportTwice("the "+b.kind+" block", b.position(), blocks[0].position(), "Merge the two.")
	}
	return blocks[0]
}

func (l *loader) reportTwice(what string, second, first diag.Position, hint string) {
	l.Report(diag.Errorf(second, "%s is declared twice", what).Hintf("The first is at %s. %s", first, hint))
}
