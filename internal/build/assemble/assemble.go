// Package assemble turns a recipe's package into actions: it takes the entries of the proto
// area, layers manifests and action blocks over them, runs the transforms and fills in the
// defaults. It finds each payload, but reads none.
package assemble

import (
	"context"
	"errors"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/confine"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/bundle"
	"pkgbuild/internal/store/payload"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// Draft is a package, or one variant of it, before its payloads are read.
type Draft struct {
	Variant      manifest.Combination               // empty without variant blocks
	Manifest     *manifest.Manifest                 // valid, with pkg.fmri; no action names a payload yet
	Files        map[*manifest.Action]*payload.File // the content of each file and license action
	Dropped      []mogrify.Dropped
	Moved        map[string]string // paths that transforms changed, from old to new
	UnusualModes map[string]uint32 // as in [build.Package]
	Printed      []string
	Warnings     diag.List
	// Unmatched are the rules that selected nothing.
	Unmatched []*mogrify.Rule
}

// Assembler assembles the packages of one project. It is safe for concurrent use.
type Assembler struct {
	project     *lang.Project
	platform    *platform.Facts
	conventions platform.Conventions
	disk        *disk
}

// New returns an assembler that leaves the given paths, such as the outputs, out of every tree.
func New(project *lang.Project, facts *platform.Facts, ignore bundle.Ignored, listed bundle.Listings) *Assembler {
	return &Assembler{project: project, platform: facts, conventions: facts.Conventions(), disk: newDisk(ignore, listed, confine.New(project.Allowed...))}
}

// Close frees the contents of the archives that were read, and with them the drafts' files.
func (as *Assembler) Close() { as.disk.close() }

// maxVariants bounds the product of a package's variant blocks.
const maxVariants = 256

// Package returns a draft for each combination of the package's variants.
func (as *Assembler) Package(ctx context.Context, recipe *lang.Package) ([]*Draft, error) {
	declared := manifest.Variants{}
	for _, v := range recipe.Variants {
		for _, value := range v.Values {
			declared[v.Name] = append(declared[v.Name], value.Value)
		}
	}
	if declared.Exceeds(maxVariants) {
		return nil, diag.Errorf(recipe.Position, "the variants have more than %d combinations", maxVariants).Hintf("Split the package.")
	}
	var drafts []*Draft
	var problems diag.List
	trees := as.variantTrees(ctx, recipe)
	for _, combination := range declared.Combinations() {
		j := &job{
			Assembler: as, recipe: recipe, variant: combination, variantTrees: trees,
			protos: protosOf(recipe, combination), unlinked: map[string]bool{},
		}
		draft, err := j.run(ctx)
		problems.Add(err)
		if err == nil {
			draft.Variant = combination
			drafts = append(drafts, draft)
		}
	}
	return drafts, problems.Err()
}

// job makes one draft.
type job struct {
	*Assembler
	recipe       *lang.Package
	variant      manifest.Combination
	variantTrees []*tree // those of every variant, this one's too
	protos       []lang.Path
	unlinked     map[string]bool // paths that must not be the file of a group of hard links

	area     *tree // the protos, overlaid
	actions  []*manifest.Action
	excluded []mogrify.Dropped
	notes    map[*manifest.Action]*note
	payloads map[string]*payload.File // by the names that transforms see; made when first needed
	problems diag.List
	warnings diag.List
}

// note is what is known of an action beyond its attributes.
type note struct {
	path        string // before any transform
	file        *payload.File
	payload     string           // the name by which transforms know file
	shared      bool             // file has several names on disk
	scanned     bool             // it comes from a tree alone: no manifest or block names it
	macros      bool             // the package's macros are to be expanded in its content
	special     bool             // a socket, fifo or device
	isTarget    bool             // it is the file among hard links
	unusualMode *uint32          // that it was staged with
	offered     []string         // the attributes that conventions gave it before the transforms
	linkedTo    *manifest.Action // the file, if it was made a hard link
}

func (j *job) run(ctx context.Context) (*Draft, error) {
	input, err := j.loadManifests()
	j.problems.Add(err)
	j.area, err = j.disk.overlay(ctx, j.protos)
	if err != nil || j.problems.Err() != nil {
		return nil, errors.Join(j.problems.Err(), err)
	}
	rules := slices.Concat(input.Rules, Rules(j.recipe.Transforms, false), Rules(j.project.Transforms, false))
	for {
		j.gather(ctx, input)
		if err := j.problems.Err(); err != nil {
			return nil, err
		}
		result, err := mogrify.Apply(ctx, rules, j.actions)
		if err != nil {
			return nil, err
		}
		if !j.orphansHardLinks(result.Dropped) {
			draft, err := j.finish(result)
			draft.Warnings = slices.Concat(input.Warnings, j.warnings.Sorted())
			return draft, err
		}
	}
}

// Rules returns those transforms that run before, or after, dependencies are resolved.
func Rules(transforms []lang.Transform, afterDepend bool) []*mogrify.Rule {
	var rules []*mogrify.Rule
	for _, t := range transforms {
		if t.AfterDepend == afterDepend {
			rules = append(rules, t.Rule)
		}
	}
	return rules
}

func (j *job) loadManifests() (*mogrify.Input, error) {
	var names []string
	var problems diag.List
	for _, path := range slices.Concat(j.recipe.Manifests, j.recipe.Mogrify) {
		_, err := j.disk.stat(path.Name)
		names = append(names, path.Name)
		if err != nil {
			problems.Add(missingFile(path, err))
		}
	}
	if len(names) == 0 || len(problems) > 0 {
		return &mogrify.Input{}, problems.Err()
	}
	opts := mogrify.Options{Macros: j.recipe.Macros, IncludeDirs: j.recipe.IncludeDirs}
	opts.CheckFile = func(name string) error {
		if err := j.disk.boundary.Check(name); err != nil {
			return confine.Refusal(j.recipe.Position, name, err)
		}
		return nil
	}
	input, err := mogrify.Load(opts, names...)
	j.disk.noteFiles(input.Files...)
	return input, err
}

// gather builds the actions as they are before any transform.
func (j *job) gather(ctx context.Context, input *mogrify.Input) {
	j.actions, j.excluded, j.notes = nil, nil, map[*manifest.Action]*note{}
	j.takeFiles(ctx)
	written, err := input.Actions()
	j.problems.Add(err)
	j.layer(written, nil)
	j.layerServices()
	j.layerBlocks(j.recipe.Blocks)
	j.offerAccounts()
	j.groupHardLinks()
	j.nameThePackage()
	for _, a := range j.actions {
		if n := j.notes[a]; n != nil {
			n.path = a.Get("path")
			j.offerConventions(a, n)
		}
	}
}

func (j *job) finish(result *mogrify.Result) (*Draft, error) {
	d := &Draft{
		Manifest: &manifest.Manifest{}, Files: make(map[*manifest.Action]*payload.File, len(result.Actions)),
		Moved: map[string]string{}, UnusualModes: map[string]uint32{},
		Dropped: append(j.excluded, result.Dropped...), Printed: result.Printed, Unmatched: result.Unmatched,
	}
	for _, a := range result.Actions {
		if a.Type == manifest.Signature || !a.AgreesWith(j.variant) { // no longer valid, or not for this tree
			continue
		}
		n := j.notes[a]
		if n == nil { // Nothing more is known of an action that a transform has made.
			n = &note{}
		}
		if !j.cleanPath(a) || j.refuseSpecial(a, n) {
			continue
		}
		var file *payload.File
		if a.Type.HasPayload() {
			file = j.content(a, n)
			d.Files[a] = file
		}
		if n.path != "" && n.path != a.Key() {
			d.Moved[n.path] = a.Key()
		}
		if n.unusualMode != nil {
			d.UnusualModes[a.Key()] = *n.unusualMode
		}
		j.fillDefaults(a, n, file)
		d.Manifest.Actions = append(d.Manifest.Actions, a)
	}
	j.leaveOutSystemDirs(d)
	declareZones(d.Manifest)
	j.retargetHardLinks(d.Manifest)
	j.problems.Add(Validate(d.Manifest))
	for a := range d.Manifest.OfType(manifest.File, manifest.License) {
		a.Payload = manifest.NoHash // only transforms know a payload by its name
	}
	return d, j.problems.Err()
}

// Validate applies the rules of publication, and refuses what a manifest cannot spell.
func Validate(m *manifest.Manifest) error {
	problems := diag.From(m.Validate())
	for _, a := range m.Actions {
		problems.Add(a.CheckPrintable())
	}
	return problems.Err()
}
