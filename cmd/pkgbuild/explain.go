package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/explain"
)

func newExplainCmd(e *env) *cobra.Command {
	var f projectFlags
	cmd := &cobra.Command{
		Use:   "explain SUBJECT [PATH...]",
		Short: "Say why an action or a dependency is as it is",
		Long: `For a path in a package, print its final action and the default, block or rule
that set each attribute, or the rule that dropped it. For the name of a package,
print the dependencies on it, and its own, each with the files that cause it.

` + pathsHelp,
		Example: "  pkgbuild explain opt/hello/bin/hello\n  pkgbuild explain system/library",
		Args:    cobra.MinimumNArgs(1),
	}
	f.register(cmd.Flags())
	cmd.RunE = func(c *cobra.Command, args []string) error {
		p, broken := f.evaluate(c.Context(), e, args[1:], build.Skim)
		answers, err := explain.Subject(p.Packages, args[0])
		if err != nil {
			return cmp.Or(broken, err)
		}
		e.console.Report(diag.From(broken)) // a failing check is a reason to ask
		if f.json {
			return printJSON(e, map[string][]explain.Answer{"answers": answers})
		}
		return explain.Write(e.text, answers)
	}
	return cmd
}
