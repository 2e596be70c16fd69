package main

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/tool/pkgdepend"
)

func newDependGenerateCmd(e *env) *cobra.Command {
	opts := pkgdepend.GenerateOptions{Host: "/", Tokens: map[string][]string{}}
	var tokens []string
	cmd := &cobra.Command{
		Use:   "generate [-IMm] -d DIR... [-D NAME=VALUE]... [-k PATH]... MANIFEST [DIR]",
		Short: "Print the files that a manifest's files need",
		Long: `Reads the ELF files, scripts, SMF manifests and hard links of a manifest, and prints a
placeholder dependency for each path that they need and the package does not deliver.
After an error the rest is still printed, and the exit status is 1.`,
		Example:               "  pkgbuild depend generate -m -d proto -D PLATFORM=i86pc hello.p5m >hello.dep",
		Args:                  cobra.RangeArgs(1, 2),
		DisableFlagsInUseLine: true,
	}
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	flags.StringArrayVarP(&opts.Protos, "proto", "d", nil, "seek payloads in `DIR`; the first that has one wins")
	flags.StringArrayVarP(&tokens, "define", "D", nil, "give a token of run paths a value, as `NAME=VALUE`")
	flags.StringArrayVarP(&opts.Runpath, "runpath", "k", nil, "search `PATH` in place of the usual directories")
	flags.BoolVarP(&opts.KeepInternal, "internal", "I", false, "keep the needs that the package itself meets")
	flags.BoolVarP(&opts.Echo, "echo", "m", false, "first print the manifest")
	flags.BoolVarP(&opts.NoteSkipped, "skipped", "M", false, "note the kinds of file that were not analysed")
	cmd.RunE = func(c *cobra.Command, args []string) error {
		opts.Manifest = args[0]
		opts.Protos = slices.Concat(args[1:], opts.Protos)
		opts.Triplet = e.getenv("PKG_CROSS_DEPEND")
		if c.Flags().Changed("image") {
			return usagef("-R is only for resolve")
		}
		if len(opts.Protos) == 0 {
			return usagef("name the proto directory with -d")
		}
		if err := checkDependOperands(args[:1], opts.Protos); err != nil {
			return err
		}
		for _, token := range tokens {
			name, value, ok := strings.Cut(strings.TrimPrefix(token, "$"), "=")
			if !ok {
				return usagef("-D takes NAME=VALUE, not %q", token)
			}
			if name == "ORIGIN" {
				return usagef("$ORIGIN is always the file's own directory, and cannot be set")
			}
			opts.Tokens[name] = append(opts.Tokens[name], value)
		}
		out, problems, err := pkgdepend.Generate(c.Context(), opts)
		if err == nil {
			_, err = e.stdout.Write(out)
		}
		return finishDepend(e, problems, err)
	}
	return cmd
}

// checkDependOperands makes a missing operand a usage error, as it is for the classic tool.
func checkDependOperands(manifests, dirs []string) error {
	for _, name := range manifests {
		if info, err := os.Stat(name); err != nil || info.IsDir() {
			return usagef("there is no manifest %s", name)
		}
	}
	for _, name := range dirs {
		if info, err := os.Stat(name); err != nil || !info.IsDir() {
			return usagef("there is no directory %s", name)
		}
	}
	return nil
}

func finishDepend(e *env, problems diag.List, err error) error {
	e.console.Report(problems)
	if err == nil && problems.Err() != nil {
		return exit(exitFailure, nil)
	}
	return err
}
