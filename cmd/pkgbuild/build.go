package main

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"pkgbuild/cmd/pkgbuild/internal/ui"
	"pkgbuild/internal/base/location"
	"pkgbuild/publish"
)

// buildFlags are common to build and watch.
type buildFlags struct {
	projectFlags
	opts publish.Options
}

func (f *buildFlags) register(flags *pflag.FlagSet) {
	f.projectFlags.register(flags)
	o := &f.opts
	flags.StringArrayVar(&o.Repositories, "repo", nil, "publish to the folder, depot or bucket at `LOCATION`")
	flags.StringArrayVar(&o.Archives, "archive", nil, "write the archive `FILE`")
	flags.BoolVar(&o.SBOM, "sbom", false, "write a CycloneDX SBOM beside each archive")
	flags.BoolVar(&o.Checksum, "checksum", false, "write a SHA-256 file beside each archive")
	flags.BoolVar(&o.DryRun, "dry-run", false, "write nothing; show what would change")
	flags.BoolVar(&o.Verify, "verify", false, "publish only what installs into a scratch image")
	flags.BoolVar(&o.NoSign, "no-sign", false, "build unsigned, whatever the signing block says")
	flags.BoolVar(&o.Immutable, "immutable", false, "refuse other content under a published version")
	flags.BoolVar(&o.Upgrade, "upgrade", false, "resolve afresh, and renew the lock file")
	flags.TextVar(&o.Compression, "compression", publish.Default, "the `LEVEL`: fast, default or best")
	flags.TextVar(&o.Shard, "shard", publish.Shard{}, "build only part `I/N` of the packages")
	flags.IntVarP(&o.Jobs, "jobs", "j", 0, "compress on `N` cores (default all)")
	flags.IntVar(&o.Keep, "keep", 0, "keep only the newest `N` timestamps of each version")
}

func (f *buildFlags) options(e *env, bar *ui.Progress) (o publish.Options, err error) {
	o = f.opts
	o.Packages = f.packages
	o.Locked = f.locked
	if f.lang.Confine { // an address that a flag names may be a source too
		f.lang.Allow = append(f.lang.Allow, slices.DeleteFunc(slices.Clone(o.Repositories), func(repo string) bool { return location.KindOf(repo) == location.Local })...)
	}
	o.CacheDir = f.cacheDir(e)
	o.Getenv = e.getenv
	o.Progress = bar.Update
	if err := o.Validate(); err != nil {
		return o, asUsage(err)
	}
	if o.DryRun && o.Verify {
		return o, usagef("--dry-run writes nothing to verify: give one of them")
	}
	o.Time, err = sourceDateEpoch(e)
	return o, err
}

func newBuildCmd(e *env) *cobra.Command {
	var f buildFlags
	var summary string
	cmd := &cobra.Command{
		Use:   "build [PATH...]",
		Short: "Build recipes into repositories and archives",
		Long: "Build the packages of a project. " + pathsHelp + `

--repo and --archive replace the outputs that the recipes declare. With neither,
the output is the repository out/repo. Set SOURCE_DATE_EPOCH for the same bytes
from the same inputs.`,
		Example: "  pkgbuild build --archive hello.p5p\n  pkgbuild build --repo repo --var version=1.2 recipes/...",
	}
	f.register(cmd.Flags())
	cmd.Flags().StringVar(&summary, "summary", "", "append to `FILE` what changed, in Markdown")
	cmd.RunE = func(c *cobra.Command, paths []string) error {
		bar := e.console.NewProgress("packing")
		opts, err := f.options(e, bar)
		if err != nil {
			return err
		}
		opts.Review = summary != ""
		summaryFile, err := openSummary(summary)
		if err != nil {
			return err
		}
		result := &publish.Result{Packages: []publish.Package{}, Outputs: []publish.Output{}}
		project, err := f.load(e, paths)
		if err == nil {
			result, err = publish.Build(c.Context(), project, opts)
		}
		bar.Clear()
		summaryErr := appendSummary(summaryFile, result, err)
		return errors.Join(reportBuild(e, result, err, buildStyle{json: f.json}), summaryErr)
	}
	return cmd
}
