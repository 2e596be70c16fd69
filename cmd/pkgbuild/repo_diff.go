package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/repo"
)

const exitRepositoriesDiffer = 10

type repoDiffOptions struct{ quiet, verbose, parsable, strict bool }

func (r *repoCmd) diffCmd() *cobra.Command {
	var opts repoDiffOptions
	cmd := &cobra.Command{
		Use:   "diff [-q|-v] [-p PUBLISHER]... -s FIRST -s SECOND",
		Short: "Compare the packages that two repositories list",
		Long: `Diff compares publishers and FMRIs, and exits 10 if they differ. With -v, "-" marks
what only the first repository has, and "+" what only the second has. To compare
the contents of a package, use "pkgbuild diff".`,
		Example: "  pkgbuild repo diff -v -s /srv/repo -s https://pkg.example.com/",
		Args:    noOperands,
		RunE:    func(c *cobra.Command, _ []string) error { return r.diff(c.Context(), opts) },
	}
	flags := cmd.Flags()
	flags.BoolVarP(&opts.quiet, "quiet", "q", false, "print nothing")
	flags.BoolVarP(&opts.verbose, "verbose", "v", false, "name each package, in place of counting")
	flags.BoolVar(&opts.parsable, "parsable", false, "print JSON")
	flags.BoolVar(&opts.strict, "strict", false, "also compare when the catalogs last changed")
	flags.BoolVar(&r.json, "json", false, "the same as -v --parsable, but print even if nothing differs")
	r.publisherFlag(cmd)
	return cmd
}

func (r *repoCmd) diff(ctx context.Context, opts repoDiffOptions) error {
	if len(r.sources) != 2 {
		return usagef("name two repositories, each with -s")
	}
	if opts.quiet && opts.verbose {
		return usagef("-q and -v exclude each other")
	}
	var locations [2]location.Location
	var catalogs [2]*repo.Catalog
	for i, text := range r.sources {
		var err error
		locations[i], err = parseSource(text)
		if err != nil {
			return err
		}
		catalogs[i], err = r.diffSide(ctx, locations[i], r.access(i))
		if err != nil {
			return err
		}
	}
	d := query.Compare(catalogs[0], catalogs[1], opts.strict)
	var err error
	switch {
	case opts.quiet || d.Empty() && !r.json:
	case r.json || opts.verbose && opts.parsable:
		err = printJSON(r.env, d)
	case opts.verbose:
		err = d.WriteDetails(r.text)
	case opts.parsable:
		err = printJSON(r.env, d.Summary(locations[0], locations[1]))
	default:
		err = d.Summary(locations[0], locations[1]).Write(r.text)
	}
	if err != nil || d.Empty() {
		return err
	}
	return exit(exitRepositoriesDiffer, nil)
}

func (r *repoCmd) diffSide(ctx context.Context, loc location.Location, opts origin.Options) (*repo.Catalog, error) {
	src, err := origin.OpenAt(ctx, loc, opts)
	if err != nil {
		return nil, err
	}
	defer src.Close()
	c, err := origin.Names(ctx, src)
	if err != nil || len(r.publishers) == 0 || slices.Contains(r.publishers, "all") {
		return c, err
	}
	c = query.Only(c, r.publishers)
	if len(c.Publishers) == 0 {
		return nil, fmt.Errorf("%s has no publisher %s", loc, strings.Join(r.publishers, " or "))
	}
	return c, nil
}
