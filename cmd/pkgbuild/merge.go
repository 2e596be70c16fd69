package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/ips/merge"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/recv"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

type mergeOptions struct {
	merge.Selection
	destination  string
	sources      []string
	dryRun, json bool
}

func newMergeCmd(e *env) *cobra.Command {
	var opts mergeOptions
	cmd := &cobra.Command{
		Use:   "merge [flags] -d DEST -s VARIANT=VALUE,SOURCE... [PATTERN...]",
		Short: "Merge the builds for several variants into one set of packages (pkgmerge)",
		Long: `Merge takes the newest version of each package from each source, keeps once what
all have in common, tags the rest with the source's variant values, and publishes
the result to an existing repository: all of it, or nothing.

A PATTERN selects packages (default all), and !PATTERN leaves some out.`,
		Example: `  pkgbuild merge -d repo -s arch=i386,x86.p5p -s arch=aarch64,arm.p5p
  pkgbuild merge -n -d repo -s debug.illumos=false,nd -s debug.illumos=true,d 'system/*'`,
		RunE: func(c *cobra.Command, args []string) error { return runMerge(c.Context(), e, opts, args) },
	}
	flags := classicFlags(cmd)
	flags.StringVarP(&opts.destination, "destination", "d", "", "publish to the repository `DEST`")
	flags.StringArrayVarP(&opts.sources, "source", "s", nil, "merge a source, given as `VARIANT=VALUE[,...],SOURCE`")
	flags.StringArrayVarP(&opts.Publishers, "publisher", "p", nil, "merge only the packages of `PUBLISHER`")
	flags.BoolVarP(&opts.dryRun, "dry-run", "n", false, "merge, but publish nothing")
	flags.BoolVar(&opts.json, "json", false, "print the result as JSON")
	return cmd
}

func runMerge(ctx context.Context, e *env, opts mergeOptions, patterns []string) error {
	builds, err := opts.parse(patterns)
	if err != nil {
		return err
	}
	remote := origin.Options{Getenv: e.getenv}
	target, err := origin.OpenTarget(ctx, opts.destination, remote)
	if err != nil {
		return err
	}
	defer target.Close()
	var sources []repo.Source
	for i, b := range builds {
		builds[i].Source, err = origin.Open(ctx, b.Location, remote)
		if err != nil {
			return err
		}
		defer builds[i].Source.Close()
		sources = append(sources, builds[i].Source)
	}
	var result recv.Result
	err = origin.AllSettled(ctx, sources, func() error {
		merged, err := merge.Sources(ctx, builds, opts.Selection)
		if err == nil {
			result, err = opts.publish(ctx, merged, target)
		}
		return err
	})
	if err != nil {
		return err
	}
	if opts.json {
		return printJSON(e, result)
	}
	for _, f := range result.Copied {
		fmt.Fprintln(e.stdout, f)
	}
	fmt.Fprintln(e.stderr, result.Summary(opts.dryRun))
	return nil
}

func (o *mergeOptions) parse(patterns []string) (builds []merge.Build, _ error) {
	if o.destination == "" || len(o.sources) == 0 {
		return nil, usagef("name the destination with -d, and each source with -s")
	}
	for _, text := range o.sources {
		words := strings.Split(text, ",")
		last := len(words) - 1
		values, err := parseVariantValues(words[:last])
		if err != nil {
			return nil, usagef("-s %s: %w", text, err)
		}
		if last == 0 || slices.ContainsFunc(words, func(word string) bool { return word == "" || strings.HasSuffix(word, "=") }) {
			return nil, usagef("-s %s is not VARIANT=VALUE[,...],SOURCE", text)
		}
		builds = append(builds, merge.Build{Values: values, Location: words[last]})
	}
	for _, text := range patterns {
		list := &o.Include
		text, excluded := strings.CutPrefix(text, "!")
		if excluded {
			list = &o.Exclude
		}
		pattern, err := manifest.ParsePattern(text)
		if err != nil {
			return nil, err
		}
		*list = append(*list, pattern)
	}
	return builds, asUsage(merge.CheckCoverage(builds))
}

func (o mergeOptions) publish(ctx context.Context, merged repo.Source, target repo.Target) (recv.Result, error) {
	packages, err := merged.Catalog(ctx)
	if err != nil {
		return recv.Result{}, err
	}
	have, err := origin.Names(ctx, target)
	if err != nil {
		return recv.Result{}, err
	}
	// Copying would silently skip a package that the target has, although that one may have been
	// merged from other sources.
	for _, entry := range packages.Entries {
		if _, found := have.Find(entry.FMRI); found && !o.dryRun {
			return recv.Result{}, diag.Errorf(diag.Position{}, "%s already has %s", o.destination, entry.FMRI).
				Hintf("Remove it there, or leave it out with '!%s'.", entry.FMRI.Name)
		}
	}
	return recv.Job{Source: merged, Entries: packages.Entries, DryRun: o.dryRun}.ToTarget(ctx, target)
}
