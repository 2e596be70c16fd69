package main

import (
	"github.com/spf13/cobra"

	"pkgbuild/internal/image"
	"pkgbuild/manifest"
)

func (ie *imageEnv) verifyCmd() *cobra.Command {
	var quiet bool
	cmd := &cobra.Command{Use: "verify [PACKAGE...]", Short: "Compare installed packages with the disk"}
	cmd.Flags().BoolVarP(&quiet, "quiet", "q", false, "tell only by the exit status")
	cmd.Flags().BoolP("verbose", "v", false, "accepted as by pkg")
	ie.addTableFlags(cmd)
	cmd.RunE = func(c *cobra.Command, args []string) error {
		return ie.withPatterns(c, args, false, func(img *image.Image, patterns []manifest.Pattern) error {
			faults, err := img.Check(c.Context(), patterns)
			switch {
			case err != nil || quiet:
			case ie.json:
				err = printJSON(ie.env, faults)
			default:
				var lines []string
				for _, f := range faults {
					lines = append(lines, f.Package.Short()+": "+f.String())
				}
				err = ie.printLines(lines)
			}
			if err == nil && len(faults) > 0 {
				return exit(exitFailure, nil)
			}
			return err
		})
	}
	return cmd
}

func (ie *imageEnv) fixCmd() *cobra.Command {
	cmd := &cobra.Command{Use: "fix [PACKAGE...]", Short: "Repair what verify finds; with -n, exit 1 if there is something"}
	f := ie.addPlanFlags(cmd)
	ignoreFlags(cmd, "accept")
	cmd.RunE = func(c *cobra.Command, args []string) error {
		return ie.withPatterns(c, args, !f.dryRun, func(img *image.Image, patterns []manifest.Pattern) error {
			result, err := img.Fix(c.Context(), patterns)
			if err == nil && f.dryRun {
				err = exit(exitFailure, nil)
			}
			return ie.printResult(f, result, err)
		})
	}
	return cmd
}

func (ie *imageEnv) revertCmd() *cobra.Command {
	var tags []string
	cmd := &cobra.Command{Use: "revert (PATH... | --tagged TAG)", Short: "Give edited files their packaged content again"}
	f := ie.addPlanFlags(cmd)
	cmd.Flags().StringArrayVar(&tags, "tagged", nil, "revert the files whose revert-tag is `TAG`")
	cmd.RunE = func(c *cobra.Command, paths []string) error {
		if len(paths)+len(tags) == 0 {
			return usagef("name the files, or give --tagged")
		}
		return ie.with(c, !f.dryRun, func(img *image.Image) error {
			result, err := img.Revert(c.Context(), paths, tags)
			return ie.printResult(f, result, err)
		})
	}
	return cmd
}
