package main

import (
	"bytes"
	"fmt"

	"github.com/spf13/cobra"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build/cache"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/tool/snapshot"
	"pkgbuild/lang"
)

func newPlatformSnapshotCmd(e *env) *cobra.Command {
	var output, base string
	opts := snapshot.Options{Remote: origin.Options{Getenv: e.getenv}, CacheDir: cache.Dir(e.getenv)}
	cmd := &cobra.Command{
		Use:   "snapshot SOURCE... -o FILE",
		Short: "Record what a repository, archive, depot or image delivers",
		Long: `Write the paths, links, directories, accounts, services and versions of SOURCE to
one file, to check in and to name as a project's platform. Of a repository it takes
the newest version of each package, and of an image what is installed. A run that
was interrupted goes on from the cache.`,
		Example: "  pkgbuild platform snapshot https://pkg.example.com/core -o core.platform --base omnios",
		Args:    cobra.MinimumNArgs(1),
	}
	flags := cmd.Flags()
	flags.StringVarP(&output, "output", "o", "", "write the snapshot to `FILE`, whose name ends in .platform")
	flags.StringVar(&base, "base", string(lang.Illumos), "lay it over the built-in platform `NAME`")
	flags.StringVar(&opts.Remote.Key, "key", "", "use the client key in `FILE`")
	flags.StringVar(&opts.Remote.Cert, "cert", "", "use the client certificate in `FILE`")
	cmd.RunE = func(c *cobra.Command, args []string) error {
		opts.Base = lang.Platform(base)
		switch {
		case !lang.Platform(output).IsSnapshot():
			return usagef("name the snapshot with -o FILE.platform: a recipe knows it by that ending")
		case opts.Base.IsSnapshot():
			return usagef("--base takes a built-in platform; to join several sources, name them all")
		case opts.Base.Check() != nil:
			return asUsage(opts.Base.Check())
		}
		var sources []location.Location
		for _, arg := range args {
			loc, err := location.Parse(arg)
			if err != nil {
				return err
			}
			sources = append(sources, loc)
		}
		bar := e.console.NewCounter("reading", "packages")
		opts.Progress = bar.Update
		result, err := snapshot.Take(c.Context(), sources, opts)
		bar.Clear()
		if err != nil {
			return err
		}
		if err := atomicfile.WriteAll(e.stdout, atomicfile.Output{Path: output, Content: bytes.NewReader(result.Data)}); err != nil {
			return err
		}
		fmt.Fprintf(e.text, "Wrote %s: %s and %s, in %s.\n", output,
			wording.Count(result.Packages, "package"), wording.Count(result.Entries, "path"), wording.Size(int64(len(result.Data))))
		return nil
	}
	return cmd
}
