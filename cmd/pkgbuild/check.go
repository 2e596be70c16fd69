package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build"
)

type checkResult struct {
	OK          bool      `json:"ok"`
	Packages    int       `json:"packages"`
	Diagnostics diag.List `json:"diagnostics"`
}

func newCheckCmd(e *env) *cobra.Command {
	var f projectFlags
	var strict bool
	cmd := &cobra.Command{
		Use:   "check [PATH...]",
		Short: "Validate and lint a project, without building",
		Long: "Do all that a build does but write the outputs, and report every mistake.\n" +
			"A waive block in the recipe turns a check off by its id.\n\n" + pathsHelp,
		Example: "  pkgbuild check --strict",
	}
	f.register(cmd.Flags())
	cmd.Flags().BoolVar(&f.allChecks, "all", false, "add the checks that matter only in a distribution")
	cmd.Flags().BoolVar(&strict, "strict", false, "fail on warnings too")
	cmd.RunE = func(c *cobra.Command, paths []string) error {
		p, err := f.evaluate(c.Context(), e, paths, build.Skim)
		result := checkResult{Packages: p.Declared, Diagnostics: diag.List{}}
		result.Diagnostics.Add(err)
		result.Diagnostics.Add(p.Warnings.Sorted())
		if err == nil && strict && len(result.Diagnostics) > 0 {
			err = errors.New("--strict allows no warnings")
		}
		result.OK = err == nil
		if f.json {
			result.Diagnostics = withoutSecrets(result.Diagnostics)
			return errors.Join(err, printJSON(e, result))
		}
		if result.OK {
			fmt.Fprintf(e.stdout, "ok: %s, %s\n", wording.Count(result.Packages, "package"), wording.Count(len(result.Diagnostics), "warning"))
		}
		return err
	}
	return cmd
}
