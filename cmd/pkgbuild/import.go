package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/internal/base/shellwords"
	"pkgbuild/internal/tool/importer"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

type importOptions struct {
	importer.Options
	defines []string
	output  string
	json    bool
}

func newImportCmd(e *env) *cobra.Command {
	var opts importOptions
	cmd := &cobra.Command{
		Use:   "import [flags] FILE...",
		Short: "Turn manifests, or a configuration of nfpm or GoReleaser, into a recipe",
		Long: `Import prints a recipe that gives the same actions as pkgmogrify does for the files.
Give them in the same order, with the same -D and -I. Each file that sets pkg.fmri
becomes a package; the others apply to every package.

Macros that are used more than once, or are not defined, become variables. A file
with a rule that no transform block can say stays referenced from the recipe.

A YAML file is the configuration of nfpm, or of GoReleaser with nfpms. Its systemd
units become service blocks, and -D gives its variables a default. What cannot carry
over is named in a warning and in a comment.`,
		Example: `  pkgbuild import hello.p5m > hello.pkg.hcl
  pkgbuild import -D VERSION=1.2 -o kit.pkg.hcl kit.p5m kit-doc.p5m transforms/defaults
  pkgbuild import -o hello.pkg.hcl .goreleaser.yaml`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(c *cobra.Command, args []string) error { return runImport(c.Context(), e, opts, args) },
	}
	flags := cmd.Flags()
	flags.StringArrayVarP(&opts.defines, "define", "D", nil, "define the macro or variable NAME, as `NAME=VALUE`")
	flags.StringArrayVarP(&opts.IncludeDirs, "include-dir", "I", nil, "look for includes and operands in `DIR` too")
	flags.StringVar(&opts.Proto, "proto", "proto", "the files are staged in `DIR`")
	flags.StringVar(&opts.Publisher, "publisher", "", "publish as `NAME` where a manifest names no publisher (default \"local\")")
	flags.StringVarP(&opts.output, "output", "o", "", "write the recipe to `FILE`, which must not exist")
	flags.BoolVar(&opts.json, "json", false, "print the recipe and what it still needs as JSON")
	return cmd
}

func runImport(ctx context.Context, e *env, opts importOptions, files []string) error {
	for _, define := range opts.defines {
		name, value, ok := strings.Cut(define, "=")
		if !ok || name == "" {
			return usagef("-D %q does not define a macro: write -D NAME=VALUE", define)
		}
		opts.Macros = append(opts.Macros, mogrify.Macro{Name: name, Value: value})
	}
	if err := manifest.CheckPublisher(opts.Publisher); err != nil && opts.Publisher != "" {
		return usagef("--publisher: %v", err)
	}
	opts.Dir = filepath.Dir(opts.output)
	result, err := interruptible(ctx, func() (*importer.Result, error) { return importer.Import(files, opts.Options) })
	if err == nil && opts.output != "" {
		err = writeNewRecipe(opts.output, result.Recipe)
	}
	if err != nil {
		return err
	}
	e.console.Report(result.Warnings)
	switch {
	case opts.json:
		return printJSON(e, struct {
			Recipe     string   `json:"recipe"`
			Packages   []string `json:"packages,omitempty"`
			Referenced []string `json:"referenced,omitempty"`
			Unset      []string `json:"unset_variables,omitempty"`
		}{string(result.Recipe), result.Packages, result.Referenced, result.Unset})
	case opts.output == "":
		_, err = e.stdout.Write(result.Recipe)
	default:
		_, err = fmt.Fprintf(e.text, "Wrote %s. See its packages with: pkgbuild show %s\n", opts.output, shellwords.Quote(opts.output))
	}
	return err
}
