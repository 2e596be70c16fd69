package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build/plan"
)

type checkResult struct {
	OK          bool      `json:"ok"`
	Packages    int       `json:"packages"`
	Diagnostics diag.List `json:"diagnostics"`
}

func newCheckCmd(e *env) *cobra.Command {
	var f projectFlags
	var opts plan.Options
	var strict bool
	cmd := &cobra.Command{
		Use:   "check [PATH...]",
		Short: "Validate and lint a project, without building",
		Long: "Do all that a build does but write the outputs, and report every mistake.\n" +
			"A waive block in the recipe turns a check off by its id.\n\n" + pathsHelp,
		Example: "  pkgbuild check --strict",
	}
	f.register(cmd.Flags())
	cmd.Flags().BoolVar(&opts.AllChecks, "all", false, "add the checks that matter only in a distribution")
	cmd.Flags().BoolVar(&strict, "strict", false, "fail on warnings too")
	cmd.RunE = func(c *cobra.Command, paths []string) error {
		return f.evaluate(c.Context(), e, paths, opts, func(p *plan.Plan, err error) error {
			result := checkResult{Diagnostics: append(diag.List{}, diag.From(err)...)}
			if p != nil {
				result.Packages = len(p.Packages)
				result.Diagnostics = append(result.Diagnostics, p.Warnings.Sorted()...)
			}
			if err == nil && strict && len(result.Diagnostics) > 0 {
				err = errors.New("--strict allows no warnings")
			}
			result.OK = err == nil
			if f.json {
				return errors.Join(err, printJSON(e, result))
			} else if result.OK {
				fmt.Fprintf(e.stdout, "ok: %s, %s\n", wording.Count(result.Packages, "package"), wording.Count(len(result.Diagnostics), "warning"))
			}
			return err
		})
	}
	return cmd
}
