package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// catalogWork is Refresh or Rebuild.
type catalogWork = func(ctx context.Context, publisher string) (diag.List, error)

func (r *repoCmd) refreshCmd() *cobra.Command {
	return r.catalogCmd(&cobra.Command{
		Use:     "refresh [-p PUBLISHER]... -s REPOSITORY",
		Short:   "List stored packages that the catalog lacks",
		Long:    "Refresh adds to the catalog the packages that were published with --no-catalog. It removes nothing.",
		Example: "  pkgbuild repo refresh -s /srv/repo",
	}, func(src repo.Source) catalogWork {
		if refresher, ok := src.(origin.Refresher); ok {
			return refresher.Refresh
		}
		return nil
	})
}

func (r *repoCmd) rebuildCmd() *cobra.Command {
	return r.catalogCmd(&cobra.Command{
		Use:   "rebuild [-p PUBLISHER]... -s REPOSITORY",
		Short: "Make the catalog again from the stored manifests",
		Long: `Rebuild replaces the catalog, even a damaged or missing one, with one made from the
stored manifests. Clients then fetch all of it once more.`,
		Example: "  pkgbuild repo rebuild -s /srv/repo",
	}, func(src repo.Source) catalogWork {
		if rebuilder, ok := src.(origin.Rebuilder); ok {
			return rebuilder.Rebuild
		}
		return nil
	})
}

func (r *repoCmd) catalogCmd(cmd *cobra.Command, ability func(repo.Source) catalogWork) *cobra.Command {
	var noCatalog bool
	cmd.Args = noOperands
	cmd.RunE = r.onSource(func(ctx context.Context, src repo.Source, _ []string) error {
		work := ability(src)
		if work == nil {
			return r.cannot(cmd.Name() + " the catalog")
		}
		return r.onPublishers(ctx, src, func(selected []string) error {
			if noCatalog {
				return nil
			}
			for _, publisher := range selected {
				skipped, err := work(ctx, publisher)
				r.console.Report(skipped)
				if err != nil {
					return err
				}
			}
			return nil
		})
	})
	r.publisherFlag(cmd)
	cmd.Flags().BoolVar(&noCatalog, "no-catalog", false, "leave the catalog alone")
	cmd.Flags().Bool("no-index", false, "build no search index; pkgbuild serve needs none, so none is ever built")
	return cmd
}

func (r *repoCmd) removeCmd() *cobra.Command {
	var date string
	cmd := &cobra.Command{
		Use:   "remove [-n] [-p PUBLISHER]... -s REPOSITORY PATTERN...",
		Short: "Delete packages",
		Long: "Remove deletes every matching version, and the payloads that nothing else uses.\n" +
			"If a pattern matches nothing, it deletes nothing.\n\n" + patternHelp,
		Example: "  pkgbuild repo remove -n -s /srv/repo hello@1.0",
		Args:    operands("package pattern"),
		RunE: r.onSource(func(ctx context.Context, src repo.Source, args []string) error {
			if _, err := time.Parse("20060102", date); date != "" && err != nil {
				return usagef("-d %q is not a date written as YYYYMMDD", date)
			}
			return r.remove(ctx, src, args, date)
		}),
	}
	r.publisherFlag(cmd)
	r.dryRunFlag(cmd)
	r.jsonFlag(cmd)
	cmd.Flags().StringVarP(&date, "date", "d", "", "only versions that were published on the day `YYYYMMDD`")
	return cmd
}

func (r *repoCmd) remove(ctx context.Context, src repo.Source, args []string, date string) error {
	if _, ok := src.(origin.Remover); !ok {
		return r.cannot("remove packages")
	}
	patterns, err := query.ParsePatterns(args)
	if err != nil {
		return err
	}
	c, err := src.Catalog(ctx)
	if err != nil {
		return err
	}
	if len(r.publishers) > 0 && !slices.Contains(r.publishers, "all") {
		c = query.Only(c, r.publishers)
	}
	entries, unmatched, err := query.MatchExactly(c, patterns)
	if err != nil || len(unmatched) > 0 {
		return errors.Join(err, query.Unmatched(c, unmatched))
	}
	var packages []manifest.FMRI
	for _, e := range entries {
		if strings.HasPrefix(e.FMRI.Version.Timestamp(), date) {
			packages = append(packages, e.FMRI)
		}
	}
	if r.dryRun {
		return r.printRemoved(packages)
	}
	removed, err := origin.Remove(ctx, src, packages)
	if err != nil && len(removed) == 0 {
		return err
	}
	return errors.Join(err, r.printRemoved(removed))
}

func (r *repoCmd) printRemoved(packages []manifest.FMRI) error {
	if r.json {
		return printJSON(r.env, struct {
			Removed []manifest.FMRI `json:"removed"`
			DryRun  bool            `json:"dry_run"`
		}{append([]manifest.FMRI{}, packages...), r.dryRun})
	}
	for _, f := range packages {
		fmt.Fprintln(r.stdout, f.Display())
	}
	fmt.Fprintf(r.stderr, "%s %s.\n", r.tense("Removed", "Would remove"), wording.Count(len(packages), "package"))
	return nil
}
