package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/ips/lint"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/tool/pkglint"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

type lintOptions struct {
	pkglint.Sources
	config, cache, pattern, build string
	list, verbose, json           bool
}

func newLintCmd(e *env) *cobra.Command {
	var opts lintOptions
	cmd := &cobra.Command{
		Use:   "lint [flags] [MANIFEST...]",
		Short: "Check manifests and repositories for mistakes (pkglint)",
		Long: `Lint checks manifests, each alone and all against each other. With -c it also
compares them with reference repositories (-r), and checks the newest packages of
others (-l). The folder remembers both, so later runs need only -c.

Findings go to standard error, one a line. It exits 1 if any is an ERROR or
CRITICAL. For recipes, use pkgbuild check.`,
		Example: `  pkgbuild lint hello.p5m
  pkgbuild lint -c lint-cache -r /srv/repo hello.p5m
  pkgbuild lint -c lint-cache2 -l hello.p5p --json`,
		RunE: func(c *cobra.Command, args []string) error { return runLint(c.Context(), e, opts, args) },
	}
	flags := cmd.Flags()
	flags.StringVarP(&opts.config, "config", "f", "", "read settings from `FILE`, not from the system's and the user's pkglintrc")
	flags.StringVarP(&opts.cache, "cache", "c", "", "remember the repositories in `DIR`")
	flags.StringArrayVarP(&opts.Reference, "reference", "r", nil, "compare with the packages of `SOURCE`")
	flags.StringArrayVarP(&opts.Lint, "lint", "l", nil, "check the packages of `SOURCE`")
	flags.StringVarP(&opts.pattern, "pattern", "p", "", "of those, check only the ones that `GLOB` matches")
	flags.StringVarP(&opts.build, "branch", "b", "", "leave out published versions later than build `N`, which is the branch 0.N")
	flags.StringArrayP("extension-path", "e", nil, "accepted and ignored: plug-ins are built in, not loaded from `DIR`")
	flags.BoolVarP(&opts.list, "list", "L", false, "list the checks; with -v, by their names in a pkglintrc")
	flags.BoolVarP(&opts.verbose, "verbose", "v", false, "show every finding, whatever log_level says, and each package checked")
	flags.BoolVar(&opts.json, "json", false, "print the findings or the list as JSON, on standard output")
	return cmd
}

func runLint(ctx context.Context, e *env, opts lintOptions, files []string) error {
	cfg, err := opts.readConfig(e)
	if err != nil {
		return exit(exitUsage, err)
	}
	if opts.list {
		return opts.listChecks(e, cfg)
	}
	cfg.Host = pkglint.Host(ctx, e.getenv)
	selection, err := opts.selection(e, cfg, files)
	if err != nil {
		return err
	}
	linted, findings := pkglint.Files(files, func(name string) (string, error) { return readOperand(ctx, e, name) })
	if len(findings) > 0 {
		reportErr := opts.report(e, cfg, findings)
		return cmp.Or(ctx.Err(), reportErr)
	}
	var reference []lint.Package
	if opts.cache != "" {
		cache, err := pkglint.OpenCache(opts.cache, opts.Sources)
		if err != nil {
			return exit(exitUsage, err)
		}
		for _, location := range cache.Ignored {
			e.console.Report(diag.List{diag.Warningf(diag.Position{}, "%s is ignored: %s remembers other repositories", location, opts.cache).
				Hintf("Remove that folder to start anew.")})
		}
		linted, reference, err = cache.Load(ctx, cfg, linted, selection)
		if err != nil {
			return exit(exitUsage, err)
		}
	}
	if opts.verbose && !opts.json {
		slices.SortStableFunc(linted, func(p, q lint.Package) int { return p.FMRI.Compare(q.FMRI) })
		for _, p := range linted {
			fmt.Fprintf(e.stdout, "Checking %s\n", p.FMRI.Display())
		}
	}
	findings, err = lint.Run(ctx, cfg, linted, reference)
	if err != nil {
		return err
	}
	return opts.report(e, cfg, append(findings, cfg.PlugInsNotRun()...))
}

func (o lintOptions) readConfig(e *env) (lint.Config, error) {
	cfg := lint.DefaultConfig()
	paths := []string{o.config}
	if o.config == "" {
		paths = []string{"/usr/share/lib/pkg/pkglintrc", filepath.Join(cmp.Or(e.getenv("HOME"), "/"), ".pkglintrc")}
	}
	for _, path := range paths {
		if err := cfg.Read(path); err != nil && (o.config != "" || !errors.Is(err, fs.ErrNotExist)) {
			return cfg, err
		}
	}
	if o.verbose {
		cfg.Level = lint.Debug
	}
	return cfg, nil
}

func (o lintOptions) selection(e *env, cfg lint.Config, files []string) (pkglint.Selection, error) {
	s := pkglint.Selection{Pattern: o.pattern, Origin: origin.Options{Getenv: e.getenv}}
	if o.build != "" {
		s.Branch = cfg.BranchPrefix + o.build
	}
	limit, err := manifest.ParseVersion(s.Branch)
	switch {
	case o.cache == "" && len(o.Reference)+len(o.Lint) > 0:
		return s, usagef("-r and -l need a cache folder: add -c DIR")
	case o.cache == "" && len(files) == 0:
		return s, usagef("name the manifests to check, or a cache folder with -c")
	case slices.ContainsFunc(files, func(name string) bool { return strings.HasSuffix(name, lang.Suffix) }):
		return s, usagef("lint takes manifests: for a recipe, run pkgbuild check")
	case o.build != "" && (err != nil || limit.Release() != s.Branch):
		return s, usagef("-b %s does not make a branch: write numbers with dots between", o.build)
	}
	return s, nil
}

func (o lintOptions) report(e *env, cfg lint.Config, findings []lint.Finding) (err error) {
	shown := slices.DeleteFunc(append([]lint.Finding{}, findings...), func(f lint.Finding) bool { return f.Severity < cfg.Level })
	if o.json {
		err = printJSON(e, map[string][]lint.Finding{"findings": shown})
	} else {
		out := bufio.NewWriter(e.stderr)
		for _, f := range shown {
			fmt.Fprintln(out, f)
		}
		err = out.Flush()
	}
	if lint.Failed(shown) {
		return exit(exitFailure, err)
	}
	return err
}

func (o lintOptions) listChecks(e *env, cfg lint.Config) error {
	lists := map[string][]lint.Check{
		"checks":   slices.DeleteFunc(cfg.Checks(), cfg.Excludes),
		"excluded": slices.DeleteFunc(cfg.Checks(), func(c lint.Check) bool { return !cfg.Excludes(c) }),
	}
	if o.json {
		return printJSON(e, lists)
	}
	out := bufio.NewWriter(e.stdout)
	row := func(c lint.Check) {
		if o.verbose {
			c.Description = c.Method
		}
		fmt.Fprintf(out, "%-28s %s\n", c.ID, c.Description)
	}
	row(lint.Check{ID: "NAME", Method: "METHOD", Description: "DESCRIPTION"})
	for _, c := range lists["checks"] {
		row(c)
	}
	for i, c := range lists["excluded"] {
		if i == 0 {
			fmt.Fprintln(out, "\nExcluded checks:")
		}
		row(c)
	}
	return out.Flush()
}
