package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build/cache"
)

func newCacheCmd(e *env) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "cache [show|clean]",
		Short: "Show or empty the build cache",
		Long: `The cache spares reading files that have not changed. It is $PKGBUILD_CACHE, else
in the user's cache folder. It trims itself, and may be deleted at any time.`,
		ValidArgs: []string{"show", "clean"},
		Args:      cobra.MatchAll(cobra.MaximumNArgs(1), cobra.OnlyValidArgs),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the result as JSON")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		dir := cache.Dir(e.getenv)
		if dir == "" {
			return errors.New("there is no cache: set PKGBUILD_CACHE or HOME")
		}
		if len(args) == 1 && args[0] == "clean" {
			if err := cache.Clean(dir); err != nil {
				return err
			}
		}
		usage := cache.Measure(dir)
		if asJSON {
			return printJSON(e, usage)
		}
		fmt.Fprintf(e.stdout, "%s: %s, %s\n", usage.Dir, wording.Count(usage.Files, "file"), wording.Size(usage.Bytes))
		return nil
	}
	return cmd
}
