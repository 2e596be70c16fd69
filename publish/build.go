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
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/store/bundle"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/payload"
	"pkgbuild/internal/store/sign"
	"pkgbuild/lang"
	"pkgbuild/repo"
)

// maxAttempts bounds how often a build starts again after losing a race with another publisher.
const maxAttempts = 10

// Build publishes the project's packages. The result is never nil: after an error it holds the
// warnings and, if only verification failed, all that was published.
func Build(ctx context.Context, project *lang.Project, opts Options) (*Result, error) {
	return build(ctx, project, opts, hooks{})
}

// hooks let a watcher follow a build.
type hooks struct {
	listed    bundle.Listings             // the trees, as it has just seen them
	assembled func(trees, files []string) // told what the packages are made of
	ready     func() error                // may call off the commit
}

func build(ctx context.Context, project *lang.Project, opts Options, h hooks) (*Result, error) {
	if opts.Getenv == nil {
		opts.Getenv = os.Getenv
	}
	for attempt := 1; ; attempt++ {
		b := &builder{
			project: project, opts: opts, hooks: h, now: cmp.Or(opts.Time, time.Now()).UTC().Truncate(time.Second),
			trusting: opts.CacheDir != "" && attempt == 1,
			result:   &Result{Packages: []Package{}, Outputs: []Output{}, DryRun: opts.DryRun},
		}
		err := b.run(ctx)
		if retry := errors.Is(err, repo.ErrConflict) || errors.Is(err, repo.ErrExists); !retry || attempt == maxAttempts {
			return b.result, explainFullDisk(err)
		}
	}
}

func explainFullDisk(err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG) {
		return diag.Errorf(diag.Position{}, "%v", err).Hintf("Make room on the disk, and build again.")
	}
	return err
}

// builder is one attempt at a build.
type builder struct {
	project  *lang.Project
	opts     Options
	hooks    hooks
	now      time.Time
	trusting bool // earlier manifests are believed about their payloads

	plan    *plan.Plan
	signer  *sign.Signer
	outputs []*output
	reports map[*plan.Package]*Package
	result  *Result
}

func (b *builder) run(ctx context.Context) error {
	defer b.close()
	steps := []func(context.Context) error{b.start, b.loadSigner, b.assemble, b.openOutputs, b.read, b.settle, b.closeArchives}
	if !b.opts.DryRun {
		steps = append(steps, b.stage, b.commit)
	}
	steps = append(steps, b.report)
	if b.opts.Verify && !b.opts.DryRun {
		steps = append(steps, b.verify)
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) close() {
	for _, o := range b.outputs {
		o.close()
	}
	if b.plan != nil {
		b.plan.Close()
		b.result.Warnings, b.result.Printed = b.plan.Warnings.Sorted(), b.plan.Printed()
	}
}

// start decides which packages go where.
func (b *builder) start(ctx context.Context) error {
	level, err := b.opts.Compression.level()
	if err != nil {
		return err
	}
	sharded := b.opts.Shard != Shard{}
	if err := b.opts.Shard.check(); sharded && err != nil {
		return err
	}
	b.outputs, err = outputsOf(b.project, b.opts)
	if err != nil {
		return err
	}
	remote := slices.ContainsFunc(b.outputs, func(o *output) bool { return origin.IsRemote(o.path) })
	b.plan, err = plan.New(ctx, b.project, plan.Options{
		Packages: b.opts.Packages, Ignore: b.opts.outputFiles(), Listed: b.hooks.listed, CacheDir: b.opts.CacheDir,
		Payloads: payload.Options{Level: level, Jobs: b.opts.Jobs, Remote: remote}, Progress: b.opts.Progress,
		Locked: b.opts.Locked, Upgrade: b.opts.Upgrade, Getenv: b.opts.Getenv,
	})
	if err != nil {
		return err
	}
	for _, pkg := range b.plan.Packages {
		pkg.Selected = pkg.Selected && (!sharded || pkg.Recipe != nil && b.opts.Shard.has(pkg.FMRI.Name))
	}
	return b.assign()
}

func (b *builder) assemble(ctx context.Context) error {
	err := b.plan.Assemble(ctx)
	if b.hooks.assembled != nil {
		b.hooks.assembled(b.plan.Inputs())
	}
	return err
}

func (b *builder) read(ctx context.Context) error {
	err := b.plan.Read(ctx, func(pkg *plan.Package) (stores []*payload.Store) {
		for _, o := range b.outputs {
			if o.takes[pkg] && o.txn != nil {
				stores = append(stores, o.store(pkg.FMRI.Publisher))
			}
		}
		return stores
	})
	if err != nil {
		return err
	}
	return b.plan.Resolve(ctx)
}
