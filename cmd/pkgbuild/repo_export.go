package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/serve/export"
	"pkgbuild/internal/store/origin"
	"pkgbuild/repo"
)

func (r *repoCmd) exportCmd() *cobra.Command {
	var job export.Job
	cmd := &cobra.Command{
		Use:   "export [-p PUBLISHER]... -s SOURCE FOLDER|s3://BUCKET/PREFIX",
		Short: "Write the files from which pkg installs through any web server",
		Long: `Export writes the packages of any source as static files, with pages for browsing.
Run again, it writes only what changed, and the catalog last.

A folder comes to hold exactly the source's packages; other files in it are left
alone. A bucket is only added to. Exporting a bucket to itself renews its pages.`,
		Example: `  pkgbuild repo export -s /srv/repo /var/www/pkg
  pkgbuild repo export -s hello.p5p s3://example-packages/stable`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" {
				return usagef("name one folder or bucket to export to")
			}
			if err := export.CheckOrigin(job.Origin); job.Origin != "" && err != nil {
				return usagef("--origin %v", err)
			}
			return nil
		},
		RunE: r.onSource(func(ctx context.Context, src repo.Source, args []string) error {
			destination, err := location.Parse(args[0])
			if err != nil {
				return err
			}
			job.Source = src
			return r.exportSettled(ctx, job, destination)
		}),
	}
	cmd.Flags().StringVar(&job.Origin, "origin", "", "the `URL` that the pages tell people to give to pkg; by default, where the browser found them")
	cmd.Flags().BoolVar(&job.NoPages, "no-pages", false, "write only what pkg needs, and delete the pages of an earlier export")
	r.publisherFlag(cmd)
	r.jsonFlag(cmd)
	return cmd
}

func (r *repoCmd) exportSettled(ctx context.Context, job export.Job, destination location.Location) error {
	var result *export.Result
	err := origin.Settled(ctx, job.Source, func() error {
		return r.onCatalog(ctx, job.Source, func(c *repo.Catalog) error {
			job.Catalog = c
			exported, err := r.export(ctx, job, destination)
			if err == nil {
				result = &exported
			}
			return err
		})
	})
	switch {
	case result == nil:
	case r.json:
		err = errors.Join(err, printJSON(r.env, result))
	default:
		fmt.Fprintln(r.stderr, result.Summary(destination.String()))
	}
	return err
}

func (r *repoCmd) export(ctx context.Context, job export.Job, destination location.Location) (export.Result, error) {
	if destination.Kind() == location.Bucket {
		b, err := origin.OpenOrCreateBucket(ctx, destination, job.Catalog.Default, r.access(0))
		if err != nil {
			return export.Result{}, err
		}
		defer b.Close() //nolint:errcheck // it only drops connections
		return job.ToBucket(ctx, b)
	}
	dir, err := destination.Path()
	if err != nil {
		return export.Result{}, err
	}
	job.Time, err = sourceDateEpoch(r.env)
	if err != nil {
		return export.Result{}, err
	}
	return job.ToFolder(ctx, dir)
}
