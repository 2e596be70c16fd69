package publish

import (
	"context"
	"path/filepath"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/payload"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// output is a repository or an archive during one build.
type output struct {
	kind           Kind
	path           string
	position       diag.Position
	globs          []string
	dependencies   bool
	sbom, checksum bool

	takes   map[*plan.Package]bool
	earlier repo.Source // what it held before; nil for an archive that is new
	catalog *repo.Catalog
	txn     repo.Transaction // nil in a dry run
	stores  map[string]*payload.Store

	texts        parallel.Once[manifest.FMRI, string] // earlier manifests
	stopFetching func()

	adds    []*plan.Package       // packages to write
	foreign []autodepend.Selected // other people's packages that an archive needs
	written bool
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
		outputs = declaredOutputs(project, opts.Shard != Shard{})
	}
	var problems diag.List
	for i, o := range outputs {
		o.sbom, o.checksum = o.kind == Archive && (o.sbom || opts.SBOM), o.kind == Archive && (o.checksum || opts.Checksum)
		switch {
		case o.path == "":
			problems.Add(diag.Errorf(o.position, "the path of the %s is empty", o.kind).Hintf("Is a variable unset?"))
		case slices.ContainsFunc(outputs[:i], func(other *output) bool { return filepath.Clean(other.path) == filepath.Clean(o.path) }):
			problems.Add(diag.Errorf(o.position, "two outputs are called %s", o.path).Hintf("Give each its own path."))
		case o.kind == Archive && origin.IsRemote(o.path):
			problems.Add(diag.Errorf(o.position, "an archive cannot be written to %s", o.path).Hintf("Write a file, and upload it."))
		}
	}
	if (opts.SBOM || opts.Checksum) && !slices.ContainsFunc(outputs, func(o *output) bool { return o.kind == Archive }) {
		problems.Add(diag.Errorf(diag.Position{}, "an SBOM or checksum goes beside an archive, and there is none").Hintf("Add --archive FILE."))
	}
	return outputs, problems.Err()
}

func declaredOutputs(project *lang.Project, sharded bool) []*output {
	var outputs []*output
	for _, r := range project.Repositories {
		outputs = append(outputs, &output{kind: Repository, path: r.Path, position: r.Position, globs: r.Packages})
	}
	for _, a := range project.Archives {
		if !sharded {
			outputs = append(outputs, &output{
				kind: Archive, path: a.Path, position: a.Position, globs: a.Packages,
				dependencies: a.Dependencies, sbom: a.SBOM, checksum: a.Checksum,
			})
		}
	}
	if len(outputs) == 0 {
		outputs = []*output{{kind: Repository, path: plan.DefaultRepository(project)}}
	}
	return outputs
}

// assign gives each output its packages, and drops the outputs that get none.
func (b *builder) assign() error {
	var problems diag.List
	taken := map[*plan.Package]bool{}
	for _, o := range b.outputs {
		matched, err := b.plan.Match(o.globs, o.position)
		problems.Add(err)
		o.takes = map[*plan.Package]bool{}
		// A declared archive is written whole or not at all, so that selecting cannot shrink it.
		whole := o.kind == Archive && o.position.File != "" &&
			slices.ContainsFunc(matched, func(pkg *plan.Package) bool { return pkg.Selected })
		for _, pkg := range matched {
			if pkg.Selected || whole {
				o.takes[pkg], taken[pkg] = true, true
			}
		}
	}
	b.outputs = slices.DeleteFunc(b.outputs, func(o *output) bool { return len(o.takes) == 0 })
	// Any package may turn out to be one that an archive needs.
	closing := slices.ContainsFunc(b.outputs, func(o *output) bool { return o.dependencies })
	for _, pkg := range b.plan.Packages {
		if pkg.Selected && !taken[pkg] && !closing {
			b.plan.Warnings.Add(diag.Warningf(pkg.Position(), "no output takes %s", pkg.FMRI.Name).
				Hintf("Add it to the packages of a repository or archive block."))
		}
		pkg.Selected, pkg.Whole = taken[pkg], closing
	}
	if len(b.plan.Packages) == 0 {
		problems.Add(diag.Errorf(diag.Position{}, "the recipes declare no package").Hintf("`pkgbuild init` writes a first one."))
	}
	return problems.Err()
}

// openOutputs reads the catalogs and starts the transactions.
func (b *builder) openOutputs(ctx context.Context) error {
	for _, o := range b.outputs {
		o.stores, o.catalog = map[string]*payload.Store{}, &repo.Catalog{}
		open := b.openRepository
		if o.kind == Archive {
			open = b.openArchive
		}
		if err := open(ctx, o); err != nil {
			return err
		}
		o.prefetch(ctx)
		if b.trusting {
			o.trustEarlier()
		}
	}
	return nil
}

func (b *builder) openRepository(ctx context.Context, o *output) error {
	publisher := b.project.Publisher
	if i := slices.IndexFunc(b.plan.Packages, func(pkg *plan.Package) bool { return o.takes[pkg] }); publisher == "" {
		publisher = b.plan.Packages[i].FMRI.Publisher
	}
	target, err := origin.OpenOrCreate(ctx, o.path, publisher, origin.Options{Getenv: b.opts.Getenv})
	if err != nil {
		return err
	}
	o.earlier = target
	if _, can := target.(origin.Remover); !can && b.opts.Keep > 0 {
		return diag.Errorf(o.position, "old timestamps cannot be removed from %s", o.path).Hintf("Leave out --keep, and prune on the depot's host.")
	}
	o.catalog, err = target.Catalog(ctx)
	if err != nil || b.opts.DryRun {
		return err
	}
	o.txn, err = target.Begin(ctx, repo.TransactionOptions{Time: b.opts.Time})
	return err
}

func (o *output) store(publisher string) *payload.Store {
	if o.stores[publisher] == nil {
		o.stores[publisher] = payload.NewStore(o.txn, publisher)
	}
	return o.stores[publisher]
}

func (o *output) close() {
	if o.stopFetching != nil {
		o.stopFetching()
	}
	if o.txn != nil {
		o.txn.Abort()
	}
	if o.earlier != nil {
		o.earlier.Close()
	}
}
