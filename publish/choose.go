package publish

import (
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/plan"
	"pkgbuild/lang"
)

// choice is what a build is to do: how far it takes each package, and where each goes.
type choice struct {
	declared []build.Declaration
	outputs  []*output // repositories first, and only those that take a package
	warnings diag.List
}

// choose works that out from the recipes and the options alone.
func choose(project *lang.Project, opts Options) (choice, error) {
	outputs, err := outputsOf(project, opts)
	if err != nil {
		return choice{}, err
	}
	declared, err := plan.Declare(project, plan.Selection{Globs: project.Selection(opts.Packages)})
	if err != nil {
		return choice{}, err
	}
	var problems diag.List
	if len(declared) == 0 {
		problems.Add(diag.Errorf(diag.Position{}, "the recipes declare no package").Hintf("`pkgbuild init` writes a first one."))
	}
	selected := map[string]bool{}
	for _, d := range declared {
		selected[d.Name] = d.Depth == build.Publish && opts.Shard.has(d)
	}
	for _, o := range outputs {
		o.takes, err = o.packagesAmong(declared, selected)
		problems.Add(err)
	}
	c := choice{outputs: slices.DeleteFunc(outputs, func(o *output) bool { return len(o.takes) == 0 })}

	// Any package may turn out to be one that a self-contained archive needs.
	anyMayBeNeeded := slices.ContainsFunc(c.outputs, func(o *output) bool { return o.dependencies })
	for _, d := range declared {
		switch {
		case slices.ContainsFunc(c.outputs, func(o *output) bool { return o.takes[d.Name] }):
			d.Depth = build.Publish
		case anyMayBeNeeded:
			d.Depth = build.Hash
		default:
			d.Depth = build.Skim
		}
		if selected[d.Name] && d.Depth == build.Skim {
			c.warnings.Add(diag.Warningf(d.Position, "no output takes %s", d.Name).
				Hintf("Add it to the packages of a repository or archive block."))
		}
		c.declared = append(c.declared, d)
	}
	return c, problems.Err()
}

// packagesAmong returns the names of the packages that an output takes. A declared archive is written
// whole or not at all, so that selecting some packages cannot shrink it.
func (o *output) packagesAmong(declared []build.Declaration, selected map[string]bool) (map[string]bool, error) {
	matched, err := plan.Match(declared, o.globs, o.position)
	takes := map[string]bool{}
	for name := range matched {
		if selected[name] {
			takes[name] = true
		}
	}
	if o.kind == Archive && o.declared && len(takes) > 0 {
		return matched, err
	}
	return takes, err
}

func outputsOf(project *lang.Project, opts Options) ([]*output, error) {
	var outputs []*output
	var problems diag.List
	for _, spec := range outputSpecs(project, opts) {
		o, err := newOutput(spec, outputs)
		if err != nil {
			problems.Add(err)
			continue
		}
		problems.Add(checkReach(project, opts, spec))
		outputs = append(outputs, o)
	}
	if err := problems.Err(); err != nil {
		return nil, err
	}
	archives := 0
	for _, o := range outputs {
		if o.kind == Archive {
			archives++
			o.sbom = o.sbom || opts.SBOM
			o.checksum = o.checksum || opts.Checksum
		}
	}
	if (opts.SBOM || opts.Checksum) && archives == 0 {
		problems.Add(diag.Errorf(diag.Position{}, "an SBOM or checksum goes beside an archive, and there is none").Hintf("Add --archive FILE."))
	}
	return outputs, problems.Err()
}

// outputSpec is an output as the options or a recipe ask for it.
type outputSpec struct {
	address string // as it was written, perhaps with a password
	outputSettings
}

func newOutput(spec outputSpec, earlier []*output) (*output, error) {
	if spec.address == "" {
		return nil, diag.Errorf(spec.position, "the path of the %s is empty", spec.kind).Hintf("Is a variable unset?")
	}
	loc, err := location.Parse(spec.address)
	if err != nil {
		problem := *diag.From(err)[0]
		problem.Position = spec.position
		return nil, &problem
	}
	o := &output{outputSettings: spec.outputSettings, loc: loc}
	o.path, _ = loc.Path() // a remote output has none
	switch {
	case slices.ContainsFunc(earlier, func(other *output) bool { return other.identity() == o.identity() }):
		return nil, diag.Errorf(o.position, "two outputs are called %s", loc).Hintf("Give each its own path.")
	case o.kind == Archive && loc.IsRemote():
		return nil, diag.Errorf(o.position, "an archive cannot be written to %s", loc).Hintf("Write a file, and upload it.")
	}
	return o, nil
}

// identity returns a name that is the same however the output's place is written.
func (o *output) identity() string {
	if o.loc.IsRemote() {
		return strings.TrimSuffix(o.loc.Anonymous().String(), "/")
	}
	return atomicfile.RealPath(o.path)
}

func outputSpecs(project *lang.Project, opts Options) []outputSpec {
	var specs []outputSpec
	for _, address := range opts.Repositories {
		specs = append(specs, outputSpec{address, outputSettings{kind: Repository}})
	}
	for _, address := range opts.Archives {
		specs = append(specs, outputSpec{address, outputSettings{kind: Archive, dependencies: true}})
	}
	if len(specs) > 0 {
		return specs
	}
	return declaredSpecs(project, opts.Shard)
}

func declaredSpecs(project *lang.Project, shard Shard) []outputSpec {
	var specs []outputSpec
	for _, r := range project.Repositories {
		specs = append(specs, outputSpec{r.Path, outputSettings{kind: Repository, declared: true, position: r.Position, globs: r.Packages}})
	}
	for _, a := range project.Archives {
		if shard.isWhole() {
			specs = append(specs, outputSpec{a.Path, outputSettings{
				kind: Archive, declared: true, position: a.Position, globs: a.Packages,
				dependencies: a.Dependencies, sbom: a.SBOM, checksum: a.Checksum,
			}})
		}
	}
	if len(specs) == 0 {
		return []outputSpec{{plan.DefaultRepository(project), outputSettings{kind: Repository}}}
	}
	return specs
}
