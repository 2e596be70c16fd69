package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/store/origin"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func (r *repoCmd) createCmd() *cobra.Command {
	var version int
	cmd := &cobra.Command{
		Use:     "create [--version 3|4] FOLDER|s3://BUCKET/PREFIX",
		Short:   "Make an empty repository",
		Long:    "Create makes an empty repository in a folder that is absent or empty, or in a bucket.\npkgbuild build needs no such step.",
		Example: "  pkgbuild repo create /srv/repo",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			r.sources = append(r.sources, args...)
			if r.lastSource() == "" {
				return usagef("name the folder of the new repository")
			}
			loc, err := r.location()
			if err != nil {
				return err
			}
			if loc.Kind() == location.Bucket && version == 4 {
				return origin.CreateBucket(c.Context(), loc, r.access(0))
			}
			dir, err := loc.Path()
			if err != nil {
				return err
			}
			_, err = repo.Create(dir, version)
			return err
		},
	}
	cmd.Flags().IntVar(&version, "version", 4, "the format `VERSION`: 4, or 3 for very old tools")
	return cmd
}

func (r *repoCmd) addPublisherCmd() *cobra.Command {
	return &cobra.Command{
		Use:     "add-publisher -s FOLDER PUBLISHER...",
		Short:   "Add publishers",
		Long:    "Add-publisher adds publishers without packages. The first that a repository gets becomes its default.",
		Example: "  pkgbuild repo add-publisher -s /srv/repo example.com",
		Args:    operands("publisher"),
		RunE:    r.onFolder(addPublishers),
	}
}

func addPublishers(ctx context.Context, folder *repo.Repository, names []string) error {
	for _, name := range names {
		if err := manifest.CheckPublisher(name); err != nil {
			return err
		}
	}
	var existing diag.List
	added := false
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			continue
		}
		err := folder.AddPublisher(ctx, name)
		switch {
		case errors.Is(err, fs.ErrExist):
			existing.Add(fmt.Errorf("the repository already has the publisher %s", name))
		case err != nil:
			return err
		default:
			added = true
		}
	}
	return partly(added, existing.Err())
}

func (r *repoCmd) removePublisherCmd() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "remove-publisher [-n] -s FOLDER PUBLISHER...",
		Short: "Delete publishers with all their packages",
		Long: `Remove-publisher deletes publishers and all their packages. If one of them is
unknown, it deletes nothing. When the default publisher goes, a sole survivor
takes its place.`,
		Example: "  pkgbuild repo remove-publisher -n -s /srv/repo old.example.com",
		Args:    operands("publisher"),
		RunE:    r.onFolder(r.removePublishers),
	}
	r.dryRunFlag(cmd)
	cmd.Flags().Bool("synchronous", false, "wait until the files are gone, which is always done")
	return cmd
}

func (r *repoCmd) removePublishers(ctx context.Context, folder *repo.Repository, names []string) error {
	known, err := folder.Publishers(ctx)
	if err != nil {
		return err
	}
	reports := map[string]string{}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return unknownPublisher(name, known)
		}
		stored, _, err := folder.StoredPackages(ctx, name)
		if err != nil {
			return err
		}
		reports[name] = fmt.Sprintf("%s the publisher %s, with %s.\n", r.tense("Removed", "Would remove"), name, wording.Count(len(stored), "package"))
	}
	going := names
	if r.dryRun {
		going = nil // Removing none still finds out whether the repository's version allows it.
	}
	before, err := defaultPublisher(ctx, folder)
	if err != nil {
		return err
	}
	failure := folder.RemovePublishers(ctx, going...)
	left, err := folder.Publishers(ctx)
	for _, name := range names {
		if failure == nil || err == nil && !slices.Contains(left, name) {
			fmt.Fprint(r.stdout, reports[name])
		}
	}
	if failure != nil {
		return failure
	}
	after, err := defaultPublisher(ctx, folder)
	switch {
	case err != nil || after == before:
	case after == "":
		fmt.Fprintln(r.stdout, "The default publisher has been unset.")
	default:
		fmt.Fprintf(r.stdout, "The default is now %s, the only publisher left.\n", after)
	}
	return err
}

// defaultPublisher returns "" if the repository has none.
func defaultPublisher(ctx context.Context, folder *repo.Repository) (string, error) {
	config, err := origin.Config(ctx, folder)
	if config == nil {
		return "", err
	}
	return config.Default(), err
}

// tense chooses the words for what was done or, in a dry run, would be.
func (r *repoCmd) tense(done, planned string) string {
	if r.dryRun {
		return planned
	}
	return done
}

func (r *repoCmd) upgradeCmd() *cobra.Command {
	var verbose bool
	cmd := &cobra.Command{
		Use:   "upgrade [-n] [-v] -s FOLDER",
		Short: "Turn a version-3 repository into version 4",
		Long: `Upgrade gives a version-3 repository the current layout, which can hold several
publishers. Packages, gzip files and the catalog stay byte for byte, so clients
notice nothing. If it is interrupted, run it again.`,
		Example: "  pkgbuild repo upgrade -nv -s /srv/old-repo",
		Args:    noOperands,
		RunE: r.onFolder(func(ctx context.Context, folder *repo.Repository, _ []string) error {
			plan, err := folder.Upgrade(ctx, r.dryRun)
			switch {
			case err != nil:
				return err
			case r.json:
				return printJSON(r.env, plan)
			case plan.From == plan.To:
				fmt.Fprintf(r.stdout, "%s is at version %d already.\n", folder.Dir(), plan.To)
				return nil
			}
			fmt.Fprintf(r.stdout, "%s %s from version %d to version %d.\n", r.tense("Upgraded", "Would upgrade"), folder.Dir(), plan.From, plan.To)
			if verbose && plan.Publisher != "" {
				fmt.Fprintf(r.stdout, "  %s, %s and the catalog: to publisher/%s\n  cfg_cache: to pkg5.repository and publisher/%[3]s/pub.p5i\n  the search index: dropped\n",
					wording.Count(plan.Manifests, "manifest"), wording.Count(plan.Payloads, "payload"), plan.Publisher)
			}
			return nil
		}),
	}
	r.dryRunFlag(cmd)
	r.jsonFlag(cmd)
	cmd.Flags().BoolVarP(&verbose, "verbose", "v", false, "say what moves where")
	return cmd
}
