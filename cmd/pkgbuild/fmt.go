package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"
	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/tool/pkgfmt"
	"pkgbuild/lang"
)

type fmtOptions struct {
	pkgfmt.Options
	check, diff, recipe, json bool
}

func newFmtCmd(e *env) *cobra.Command {
	var opts fmtOptions
	cmd := &cobra.Command{
		Use:   "fmt [flags] [FILE | FOLDER]...",
		Short: "Format manifests (pkgfmt) and recipes",
		Long: `Fmt rewrites files in the standard layout. A file named *.hcl is a recipe; a folder
means the recipes in it, and FOLDER/... those below it too. Any other file is a
manifest, whose actions are sorted and wrapped. With no operand, fmt filters
standard input.

With -c or -d it changes nothing, and exits 1 if anything is not formatted.`,
		Example: `  pkgbuild fmt .                 # the recipes here
  pkgbuild fmt --check ./...     # in CI
  pkgbuild fmt -u <hello.p5m | grep '^file'`,
		RunE: func(c *cobra.Command, args []string) error { return runFmt(c.Context(), e, opts, args) },
	}
	flags := classicFlags(cmd)
	flags.BoolVarP(&opts.check, "check", "c", false, "name the files that are not formatted")
	flags.BoolVarP(&opts.diff, "diff", "d", false, "show how they differ from their formatted text")
	flags.BoolVarP(&opts.Strip, "strip", "s", false, "leave out pkg.debug and pkg.depend attributes")
	flags.BoolVarP(&opts.Unwrap, "unwrap", "u", false, "write each action on one line")
	flags.StringVarP((*string)(&opts.Style), "format", "f", "", "lay out manifests in `STYLE` v1 or v2 (default $PKGFMT_OUTPUT, or v2)")
	flags.BoolVar(&opts.recipe, "recipe", false, "take standard input, or any file, as a recipe")
	flags.BoolVar(&opts.json, "json", false, "list the files that were not formatted, as JSON")
	return cmd
}

func runFmt(ctx context.Context, e *env, opts fmtOptions, operands []string) error {
	opts.Style = cmp.Or(opts.Style, pkgfmt.Style(e.getenv("PKGFMT_OUTPUT")))
	if len(operands) == 0 {
		operands = []string{"-"}
	}
	modes := 0
	for _, given := range []bool{opts.check, opts.diff, opts.Strip, opts.Unwrap} {
		if given {
			modes++
		}
	}
	switch {
	case modes > 1:
		return usagef("give only one of -c, -d, -s and -u")
	case opts.Style != "" && opts.Style != pkgfmt.V1 && opts.Style != pkgfmt.V2:
		return usagef("unknown format %q: -f and PKGFMT_OUTPUT take v1 or v2", opts.Style)
	case opts.json && (opts.diff || !opts.check && slices.Contains(operands, "-")):
		return usagef("--json needs -c, or files to rewrite")
	}
	var problems diag.List
	unformatted := []string{}
	for _, operand := range operands {
		names, err := fmtFiles(operand)
		problems.Add(err)
		for _, name := range names {
			differs, err := opts.formatFile(ctx, e, name)
			problems.Add(err)
			if differs {
				unformatted = append(unformatted, name)
			}
		}
	}
	if opts.json {
		problems.Add(printJSON(e, map[string][]string{"unformatted": unformatted}))
	}
	if len(problems) == 0 && opts.diff && len(unformatted) > 0 {
		return exit(exitFailure, nil)
	}
	return cmp.Or(ctx.Err(), problems.Err())
}

func fmtFiles(operand string) ([]string, error) {
	if info, err := os.Stat(operand); err == nil && info.IsDir() || filepath.Base(operand) == "..." {
		return lang.Find(operand)
	}
	return []string{operand}, nil
}

// formatFile does what the options ask with one file, and reports whether it was unformatted.
func (o fmtOptions) formatFile(ctx context.Context, e *env, name string) (differs bool, err error) {
	text, err := readOperand(ctx, e, name)
	if err != nil {
		return false, err
	}
	isRecipe := o.recipe || filepath.Ext(name) == ".hcl"
	var formatted string
	if isRecipe {
		formatted, err = lang.Format(name, text)
		if err != nil {
			return false, err
		}
	} else {
		formatted = pkgfmt.Manifest(text, o.Options)
	}
	differs = formatted != text
	switch {
	case o.check && differs:
		if !isRecipe && o.Style == "" && pkgfmt.Manifest(text, pkgfmt.Options{Style: pkgfmt.V1}) == text {
			return false, nil
		}
		err = diag.Errorf(diag.Position{File: name, Line: firstDifferentLine(text, formatted)}, "this is not formatted").
			Hintf("Run pkgbuild fmt on it.")
	case o.diff && isRecipe:
		_, err = fmt.Fprint(e.stdout, udiff.Unified(name, name, text, formatted))
	case o.diff: // pkgfmt compares the formatted text with the original, in that order.
		_, err = fmt.Fprint(e.stdout, udiff.Unified("", "", formatted, text))
	case name == "-" && !o.json:
		_, err = io.WriteString(e.stdout, formatted)
	case o.check:
	case differs || !hasSize(name, len(text)): // the size shows CRLF or a byte-order mark
		err = atomicfile.WriteAll(e.stdout, atomicfile.Output{Path: name, Content: strings.NewReader(formatted)})
	}
	return differs, err
}

func hasSize(path string, size int) bool {
	info, err := os.Stat(path)
	return err == nil && info.Size() == int64(size)
}

func firstDifferentLine(a, b string) int {
	same := 0
	for same < min(len(a), len(b)) && a[same] == b[same] {
		same++
	}
	return strings.Count(a[:same], "\n") + 1
}
