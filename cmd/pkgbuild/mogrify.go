package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/mogrify"
)

type mogrifyOptions struct {
	mogrify.Options
	defines             []string
	output, printOutput string
	verbose             bool
}

func newMogrifyCmd(e *env) *cobra.Command {
	var opts mogrifyOptions
	cmd := &cobra.Command{
		Use:   "mogrify [flags] [FILE...]",
		Short: "Apply macros, includes and transforms to manifests (pkgmogrify)",
		Long: `Mogrify reads manifests and transform files, expands macros and includes, passes
every action through every <transform> rule, and prints the result. With no FILE,
or with -, it reads standard input. Nothing is written unless all of it succeeds.

It exits 1 for a mistake in the input, or with the status of an exit operation.`,
		Example: `  pkgbuild mogrify -D ARCH=i386 -I transforms hello.p5m defaults.mog
  pkgbuild send generate proto | pkgbuild mogrify -O hello.p5m - local.mog`,
		RunE: func(c *cobra.Command, args []string) error { return runMogrify(c.Context(), e, opts, args) },
	}
	flags := classicFlags(cmd)
	flags.StringArrayVarP(&opts.defines, "define", "D", nil, "define the macro $(NAME), as `NAME=VALUE`")
	flags.StringArrayVarP(&opts.IncludeDirs, "include-dir", "I", nil, "look for includes and operands in `DIR` too")
	flags.BoolVarP(&opts.KeepIncludes, "keep-includes", "i", false, "copy <include> lines instead of following them")
	flags.StringVarP(&opts.output, "output", "O", "", "write the manifest to `FILE`")
	flags.StringVarP(&opts.printOutput, "print-output", "P", "", "write the lines of print operations to `FILE`")
	flags.BoolVarP(&opts.verbose, "verbose", "v", false, "add comments that show what each rule changed")
	return cmd
}

func runMogrify(ctx context.Context, e *env, opts mogrifyOptions, files []string) error {
	for _, define := range opts.defines {
		name, value, ok := strings.Cut(define, "=")
		if !ok || name == "" { // pkgmogrify exits 1 here, not 2
			return diag.Errorf(diag.Position{}, "-D %q does not define a macro", define).Hintf("Write -D NAME=VALUE; the value may be empty.")
		}
		opts.Macros = append(opts.Macros, mogrify.Macro{Name: name, Value: value})
	}
	opts.Stdin = e.stdin
	input, err := interruptible(ctx, func() (*mogrify.Input, error) { return mogrify.Load(opts.Options, files...) })
	if err != nil {
		return err
	}
	e.console.Report(input.Warnings)
	result, err := input.Run(ctx, opts.verbose)
	if stop, ok := errors.AsType[*mogrify.ExitError](err); ok {
		if stop.Message != "" {
			fmt.Fprintln(e.stderr, stop.Message)
		}
		return exit(stop.Status, nil)
	}
	if err != nil {
		return err
	}
	return atomicfile.WriteAll(e.stdout,
		atomicfile.Output{Path: opts.printOutput, Content: linesReader(result.Printed)},
		atomicfile.Output{Path: opts.output, Content: result})
}

func linesReader(lines []string) io.WriterTo {
	return strings.NewReader(strings.Join(append(lines, ""), "\n"))
}
