package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/shellwords"
	"pkgbuild/internal/tool/nfpm"
	"pkgbuild/internal/tool/scaffold"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

type initOptions struct {
	scaffold.Options
	output string
	json   bool
}

func newInitCmd(e *env) *cobra.Command {
	var opts initOptions
	cmd := &cobra.Command{
		Use:   "init [flags] [PROTO | PROGRAM | ARCHIVE | CONFIG]",
		Short: "Write a first recipe for a staged tree, a program or an archive",
		Long: `Init looks at the staged tree PROTO and writes NAME.pkg.hcl, a recipe that packages
it. It finds the licence, configuration files, SMF services, and what the programs
need that the base system lacks. It never overwrites a file.

A single program, or a tar or zip archive, goes to /opt/NAME with links in /usr/bin,
unless the archive is laid out from the root. The configuration of nfpm or GoReleaser,
or a folder that has one, is converted as by import.

Without an operand it takes such a configuration, or a folder such as proto or
destdir, or makes an empty proto.`,
		Example: `  make install DESTDIR=$PWD/proto
  pkgbuild init --name network/hello --publisher example.com proto
  pkgbuild init hello_1.4.2_illumos_amd64.tar.gz`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			if len(args) > 0 {
				opts.Proto = args[0]
			}
			return runInit(c.Context(), e, opts)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&opts.Name, "name", "", "call the package `NAME` (default: after its only program, or the folder)")
	flags.StringVar(&opts.Publisher, "publisher", "local", "publish as `NAME`")
	flags.StringVar(&opts.Version, "version", "", "start at this IPS `VERSION` (default: as in the file's name, or 0.1.0)")
	flags.StringVar((*string)(&opts.Platform), "platform", "", platformHelp)
	flags.StringVarP(&opts.output, "output", "o", "", "write the recipe to `FILE`")
	flags.BoolVar(&opts.json, "json", false, "print the result as JSON")
	return cmd
}

func (opts initOptions) validate() error {
	if err := cmp.Or(opts.Platform, lang.Illumos).Check(); err != nil {
		return asUsage(err)
	}
	if err := manifest.CheckName(cmp.Or(opts.Name, "a")); err != nil {
		return usagef("--name %s: %v", opts.Name, err)
	}
	if err := manifest.CheckPublisher(opts.Publisher); err != nil {
		return usagef("--publisher: %v", err)
	}
	if v, err := manifest.ParseVersion(cmp.Or(opts.Version, "1")); err != nil || v.Timestamp() != "" {
		return usagef("--version %s: write numbers and dots, such as 1.2.3; in the recipe, ips_version converts others", opts.Version)
	}
	return nil
}

func runInit(ctx context.Context, e *env, opts initOptions) error {
	if err := opts.validate(); err != nil {
		return err
	}
	opts.Dir = filepath.Dir(opts.output)
	if existing, _ := filepath.Glob("*" + lang.Suffix); existing != nil && opts.output == "" {
		return diag.Errorf(diag.Position{}, "this folder already has the recipe %s", existing[0]).
			Hintf("Edit that, or write another with --output FILE.")
	}
	if config := findConfig(opts); config != "" {
		return initFromConfig(e, opts, config)
	}
	opts.Proto = cmp.Or(opts.Proto, scaffold.FindProto(opts.Dir))
	if opts.Proto == "" {
		opts.Proto = filepath.Join(opts.Dir, "proto")
		if err := os.MkdirAll(opts.Proto, 0o755); err != nil {
			return err
		}
	}
	if info, err := os.Stat(opts.Proto); err != nil || !info.IsDir() && !info.Mode().IsRegular() {
		destination := shellwords.Quote(opts.Proto)
		if !filepath.IsAbs(opts.Proto) {
			destination = `"$PWD"/` + destination
		}
		return diag.Errorf(diag.Position{}, "%s is not a folder or a file", opts.Proto).
			Hintf("Stage the files there first, for example with: make install DESTDIR=%s", destination)
	}
	result, err := scaffold.Recipe(ctx, opts.Options)
	if err != nil {
		return err
	}
	output := cmp.Or(opts.output, path.Base(result.Name)+lang.Suffix)
	if err := writeNewRecipe(output, result.Recipe); err != nil {
		return err
	}
	e.console.Report(result.Warnings)
	if opts.json {
		return printJSON(e, map[string]string{"recipe": output, "package": result.Name, "proto": opts.Proto})
	}
	fmt.Fprintf(e.text, "Wrote %s, which packages %s as %s.\n", output, opts.Proto, result.Name)
	if result.Files == 0 {
		fmt.Fprintf(e.text, "Stage the files in %s, as they will lie below the system's root.\n", opts.Proto)
	}
	fmt.Fprintf(e.text, "Check its summary and publisher, then run: pkgbuild build %s\n", shellwords.Quote(output))
	return nil
}

// findConfig returns the configuration of nfpm or GoReleaser that the operand is or has, or "".
func findConfig(opts initOptions) string {
	if nfpm.IsConfig(opts.Proto) && isRegularFile(opts.Proto) {
		return opts.Proto
	}
	return nfpm.Find(cmp.Or(opts.Proto, opts.Dir))
}

func initFromConfig(e *env, opts initOptions, config string) error {
	result, err := nfpm.Import(config, nfpm.Options{
		Dir: opts.Dir, Publisher: opts.Publisher, Name: opts.Name, Version: opts.Version, Platform: opts.Platform,
	})
	if err != nil {
		return err
	}
	output := cmp.Or(opts.output, path.Base(result.Packages[0])+lang.Suffix)
	if err := writeNewRecipe(output, result.Recipe); err != nil {
		return err
	}
	e.console.Report(result.Warnings)
	if opts.json {
		return printJSON(e, map[string]string{"recipe": output, "package": result.Packages[0], "config": config})
	}
	command := "pkgbuild build " + shellwords.Quote(output)
	for _, name := range result.Unset {
		command += " --var " + name + "=" + strings.ToUpper(name)
	}
	fmt.Fprintf(e.text, "Wrote %s from %s.\nCheck its publisher and comments, then run: %s\n", output, config, command)
	return nil
}

// writeNewRecipe never replaces a file, since recipes are edited by hand.
func writeNewRecipe(name string, text []byte) error {
	_, err := os.Lstat(name)
	if err == nil {
		return diag.Errorf(diag.Position{}, "%s already exists", name).Hintf("Remove it, or choose another name with --output.")
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return atomicfile.Write(name, text, 0o644)
}
