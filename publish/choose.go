package publish

import (
	"path/filepath"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/store/origin"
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
	declared, err := plan.Declare(project, plan.Selection{Globs: opts.Packages})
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
	for _, path := range opts.Repositories {
		outputs = append(outputs, &output{kind: Repository, path: path})
	}
	for _, path := range opts.Archives {
		outputs = append(outputs, &output{kind: Archive, path: path, dependencies: true})
	}
	if len(outputs) == 0 {
		outputs = declaredOutputs(project, opts.Shard)
	}
	var problems diag.List
	archives := 0
	for i, o := range outputs {
		problems.Add(o.checkPath(outputs[:i]))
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

func (o *output) checkPath(earlier []*output) error {
	samePath := func(other *output) bool { return filepath.Clean(other.path) == filepath.Clean(o.path) }
	switch {
	case o.path == "":
		return diag.Errorf(o.position, "the path of the %s is empty", o.kind).Hintf("Is a variable unset?")
	case slices.ContainsFunc(earlier, samePath):
		return diag.Errorf(o.position, "two outputs are called %s", o.path).Hintf("Give each its own path.")
	case o.kind == Archive && origin.IsRemote(o.path):
		return diag.Errorf(o.position, "an archive cannot be written to %s", o.path).Hintf("Write a file, and upload it.")
	}
	return nil
}

func declaredOutputs(project *lang.Project, shard Shard) []*output {
	var outputs []*output
	for _, r := range project.Repositories {
		outputs = append(outputs, &output{kind: Repository, path: r.Path, declared: true, position: r.Position, globs: r.Packages})
	}
	for _, a := range project.Archives {
		if shard.isWhole() {
			outputs = append(outputs, &output{
				kind: Archive, path: a.Path, declared: true, position: a.Position, globs: a.Packages,
				dependencies: a.Dependencies, sbom: a.SBOM, checksum: a.Checksum,
			})
		}
	}
	if len(outputs) == 0 {
		outputs = []*output{{kind: Repository, path: plan.DefaultRepository(project)}}
	}
	return outputs
}
