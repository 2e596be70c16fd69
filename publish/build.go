package publish

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"syscall"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/store/bundle"
	"pkgbuild/internal/store/payload"
	"pkgbuild/internal/store/sign"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxAttempts bounds how often a build starts again after losing a race with another publisher.
const maxAttempts = 10

// Build publishes the project's packages. The result is never nil: after an error it holds the
// warnings, and whatever had been published by then.
func Build(ctx context.Context, project *lang.Project, opts Options) (*Result, error) {
	return buildWatched(ctx, project, opts, hooks{})
}

// hooks let a watcher follow a build.
type hooks struct {
	watching  bool
	listed    bundle.Listings             // the trees, as it has just seen them
	assembled func(trees, files []string) // told what the packages are made of
	ready     func() error                // may call off the commit
}

func buildWatched(ctx context.Context, project *lang.Project, opts Options, h hooks) (*Result, error) {
	result := newResult(opts.DryRun)
	if err := opts.Validate(); err != nil {
		return result, err
	}
	if opts.Getenv == nil {
		opts.Getenv = os.Getenv
	}
	var mended diag.List
	for n := 1; ; n++ {
		a := &attempt{
			opts: opts, hooks: h, result: newResult(opts.DryRun), log: plan.Log{Warnings: slices.Clone(project.Warnings)},
			now:   cmp.Or(opts.Time, time.Now()).UTC().Truncate(time.Second),
			first: n == 1, mended: &mended,
		}
		err := a.run(ctx, project)
		a.result.Warnings = slices.Concat(a.log.Warnings, mended).Sorted()
		a.result.Printed = a.log.Printed
		result = a.result.after(result)
		if !isLostRace(err) || n == maxAttempts {
			return result, explainFullDisk(err)
		}
	}
}

func isLostRace(err error) bool {
	return errors.Is(err, repo.ErrConflict) || errors.Is(err, repo.ErrExists)
}

func explainFullDisk(err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG) {
		return diag.Errorf(diag.Position{}, "%v", err).Hintf("Make room on the disk, and build again.")
	}
	return err
}

// attempt is one try at a build.
type attempt struct {
	opts  Options
	hooks hooks
	now   time.Time
	// The first attempt lets published manifests say how their payloads are stored.
	first bool
	// mended has a warning for each payload that this attempt or an earlier one has stored again.
	mended *diag.List

	workspace *plan.Workspace
	signs     bool // even if a dry run has no signer
	signer    *sign.Signer
	log       plan.Log
	result    *Result
}

func (a *attempt) run(ctx context.Context, project *lang.Project) error {
	chosen, err := choose(project, a.opts)
	a.log.Warnings.Add(chosen.warnings)
	if err != nil {
		return err
	}
	for _, o := range chosen.outputs {
		defer o.close()
	}
	if !a.opts.DryRun {
		if err := waitForTurns(ctx, chosen.outputs); err != nil {
			return err
		}
	}
	a.workspace, err = plan.Open(ctx, project, a.planOptions(chosen.outputs))
	if err != nil {
		return err
	}
	defer a.workspace.Close()
	if err := a.loadSigner(); err != nil {
		return err
	}

	assembly, log, err := a.workspace.Assemble(ctx, chosen.declared)
	a.log.Add(log)
	if a.hooks.assembled != nil {
		a.hooks.assembled(assembly.Trees, assembly.Files)
	}
	if err != nil {
		return err
	}

	// The outputs are opened before any file is read, so that one read serves for hashing and storing.
	stores := plan.Stores{}
	for _, o := range chosen.outputs {
		if err := a.open(ctx, o, assembly); err != nil {
			return err
		}
		for _, pkg := range assembly.Packages {
			if o.takes[pkg.Name] && !a.opts.DryRun {
				stores[pkg.Name] = append(stores[pkg.Name], o.store(pkg.FMRI.Publisher))
			}
		}
	}
	packages, log, err := a.workspace.Complete(ctx, assembly, stores)
	a.log.Add(log)
	if err != nil {
		return err
	}
	stamped, err := a.stampAll(ctx, chosen, packages)
	if err != nil {
		return err
	}
	return a.deliver(ctx, chosen, stamped)
}

func (a *attempt) level() payload.Level {
	level, _ := a.opts.Compression.level() // the options have been validated
	return level
}

func (a *attempt) planOptions(outputs []*output) plan.Options {
	remote := slices.ContainsFunc(outputs, func(o *output) bool { return o.loc.IsRemote() })
	return plan.Options{
		Ignore: a.opts.outputFiles(), Watching: a.hooks.watching, Listed: a.hooks.listed, CacheDir: a.opts.CacheDir,
		Payloads: payload.Options{Level: a.level(), Jobs: a.opts.Jobs, Remote: remote}, Progress: a.opts.Progress,
		Locked: a.opts.Locked, Upgrade: a.opts.Upgrade, Getenv: a.opts.Getenv,
	}
}

// deliver puts the finished packages into the outputs, and reports what became of them.
func (a *attempt) deliver(ctx context.Context, chosen choice, stamped release) error {
	var deliveries []delivery
	for _, o := range chosen.outputs {
		d, err := a.planDelivery(ctx, o, stamped.packages)
		if err != nil {
			return err
		}
		deliveries = append(deliveries, d)
	}
	if err := a.checkUpgrades(ctx, deliveries, stamped.packages); err != nil {
		return err
	}
	var reviews []Package
	if a.opts.DryRun || a.opts.Review {
		var err error
		reviews, err = reviewPackages(ctx, deliveries, stamped)
		if err != nil {
			return err
		}
	}
	if a.opts.DryRun {
		a.result.Packages = reviews
		for _, d := range deliveries {
			a.result.Outputs = append(a.result.Outputs, Output{Kind: d.kind, Path: d.loc.String()})
		}
		return nil
	}
	if err := a.stage(ctx, deliveries, stamped.packages); err != nil {
		return err
	}
	if a.opts.Verify {
		if err := a.verify(ctx, chosen.declared, deliveries); err != nil {
			return err
		}
	}
	done, commitErr := a.commit(ctx, deliveries)
	a.result.Packages = withReviews(reportPackages(done, stamped), reviews)
	finishErr := a.finishOutputs(ctx, done)
	return errors.Join(commitErr, finishErr)
}

// release is the finished packages of a build, each with its timestamp.
type release struct {
	packages []*build.Package // sorted by name
	// supersedes has, by declared name, the published package of the same version with other content.
	supersedes map[string]manifest.FMRI
}
