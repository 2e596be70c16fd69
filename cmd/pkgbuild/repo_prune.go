package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/store/prune"
	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

type pruneFlags struct {
	repo.PruneOptions
	olderThan    prune.Age
	payloadsOnly bool
}

type pruneResult struct {
	Removed   []manifest.FMRI `json:"removed"`
	Reclaimed repo.Unused     `json:"reclaimed"`
	DryRun    bool            `json:"dry_run"`
}

func (r *repoCmd) pruneCmd() *cobra.Command {
	var f pruneFlags
	cmd := &cobra.Command{
		Use:   "prune [--keep N] [--older-than AGE] [--snapshots] [-n] [-p PUBLISHER]... -s REPOSITORY [PATTERN...]",
		Short: "Delete old versions, and the payloads that nothing uses",
		Long: `Prune deletes the versions that all of its flags let go, and every payload that no
manifest names. With patterns, only what they match is counted and deleted.

It never deletes the newest release of a package, the version that a remaining
package incorporates, or the last one that a remaining package requires.`,
		Example: `  pkgbuild repo prune --keep 3 -s /srv/repo
  pkgbuild repo prune --snapshots --older-than 30d --keep 2 -n -s /srv/repo`,
		PreRunE: func(c *cobra.Command, args []string) error { return f.check(c.Flags().Changed, args) },
		RunE: r.onSource(func(ctx context.Context, src repo.Source, args []string) (err error) {
			f.Patterns, err = query.ParsePatterns(args)
			if err != nil {
				return err
			}
			return r.onCatalog(ctx, src, func(c *repo.Catalog) error { return r.prune(ctx, src, c, f) })
		}),
	}
	flags := cmd.Flags()
	flags.IntVar(&f.Keep, "keep", 0, "keep the newest `N` of each package")
	flags.BoolVar(&f.PerVersion, "per-version", false, "keep N timestamps of every version, so that no version goes entirely")
	flags.Var(&f.olderThan, "older-than", "keep what was published within `AGE`, such as 12h, 30d or 8w")
	flags.BoolVar(&f.Snapshots, "snapshots", false, "count and delete only the snapshots and pre-releases that ips_version makes")
	flags.BoolVar(&f.payloadsOnly, "payloads-only", false, "delete no package, only the payloads that no manifest names")
	r.publisherFlag(cmd)
	r.dryRunFlag(cmd)
	r.jsonFlag(cmd)
	return cmd
}

// check also settles the time before which a version is old.
func (f *pruneFlags) check(given func(flag string) bool, patterns []string) error {
	if given("older-than") {
		f.Before = time.Now().Add(-time.Duration(f.olderThan))
	}
	hasRule := given("keep") || given("older-than")
	switch {
	case f.payloadsOnly && (hasRule || f.Snapshots || f.PerVersion || len(patterns) > 0):
		return usagef("--payloads-only deletes no package, so it takes no pattern and no flag that chooses any")
	case !f.payloadsOnly && !hasRule:
		return usagef("say what stays, with --keep N, --older-than AGE or both")
	case given("keep") && (f.Keep < 0 || f.Keep == 0 && !f.Snapshots):
		return usagef("say with --keep how many of each package stay: 1 or more, or 0 with --snapshots")
	}
	return nil
}

func (r *repoCmd) prune(ctx context.Context, src repo.Source, c *repo.Catalog, f pruneFlags) error {
	_, unmatched, err := query.MatchExactly(c, f.Patterns)
	if err != nil {
		return err
	}
	// A nightly job must not fail because there is nothing to prune, but a misspelt name should be seen.
	warnings := diag.From(query.Unmatched(c, unmatched))
	for _, d := range warnings {
		d.Severity = diag.Warning
	}
	r.console.Report(warnings)

	for _, p := range c.Publishers {
		f.Publishers = append(f.Publishers, p.Name)
	}
	f.DryRun = r.dryRun
	result := pruneResult{Removed: []manifest.FMRI{}, DryRun: r.dryRun}
	// This comes first, since on a full disk it makes room for the rest.
	result.Reclaimed, err = prune.Payloads(ctx, src, f.Publishers, r.dryRun)
	if err == nil && !f.payloadsOnly {
		var removed []manifest.FMRI
		removed, err = prune.Packages(ctx, src, f.PruneOptions)
		result.Removed = append(result.Removed, removed...)
	}
	if err != nil && len(result.Removed)+result.Reclaimed.Payloads == 0 {
		return err
	}
	return errors.Join(err, r.printPruned(result))
}

func (r *repoCmd) printPruned(result pruneResult) error {
	if r.json {
		return printJSON(r.env, result)
	}
	err := r.printRemoved(result.Removed)
	if unused := result.Reclaimed; unused.Payloads > 0 {
		fmt.Fprintf(r.stderr, "%s %s (%s) that no manifest names.\n",
			r.tense("Reclaimed", "Would reclaim"), wording.Count(unused.Payloads, "payload"), wording.Size(unused.Bytes))
	}
	return err
}
