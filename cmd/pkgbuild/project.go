package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/pflag"

	"pkgbuild/internal/build"
	"pkgbuild/internal/build/cache"
	"pkgbuild/internal/build/plan"
	"pkgbuild/lang"
)

const pathsHelp = `A PATH is a recipe, a folder of *.pkg.hcl files, or DIR/... for all the recipes
below DIR. The default is the working directory. Together they are one project.
A folder that a project above lists in its recipes means its packages of that project.`

// projectFlags are common to the commands that read recipes.
type projectFlags struct {
	lang      lang.Options
	packages  []string
	locked    bool
	allChecks bool // only check has a flag for it
	noCache   bool
	json      bool
}

func (f *projectFlags) register(flags *pflag.FlagSet) {
	flags.StringArrayVar(&f.lang.Vars, "var", nil, "set a variable, as `NAME=VALUE`")
	flags.StringArrayVar(&f.lang.VarFiles, "var-file", nil, "set variables from `FILE`")
	flags.StringArrayVar(&f.packages, "package", nil, "only the packages whose names match `GLOB`")
	flags.StringVar((*string)(&f.lang.Platform), "platform", "", platformHelp)
	flags.StringArrayVar(&f.lang.Assume, "assume", nil, "take the target to have the packages that match `GLOB`")
	flags.StringVar(&f.lang.LockFile, "lock-file", "", "keep the lock in `FILE` (default "+lang.LockFile+" beside the recipes)")
	flags.BoolVar(&f.lang.Confine, "confine", false, "let the recipes use only the project's folder, and what the flags name")
	flags.StringArrayVar(&f.lang.Allow, "allow", nil, "with --confine, also let them use the folder or address `LOCATION`")
	flags.BoolVar(&f.locked, "locked", false, "fail rather than change the lock file")
	flags.BoolVar(&f.noCache, "no-cache", false, "read every file, whatever the cache says")
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
}

func (f *projectFlags) load(e *env, paths []string) (*lang.Project, error) {
	if err := cmp.Or(f.lang.Platform, lang.Illumos).Check(); err != nil {
		return nil, asUsage(err)
	}
	if f.lang.Allow != nil && !f.lang.Confine {
		return nil, usagef("--allow needs --confine")
	}
	f.lang.Getenv = e.getenv
	return lang.Load(paths, f.lang)
}

func (f *projectFlags) cacheDir(e *env) string {
	if f.noCache {
		return ""
	}
	return cache.Dir(e.getenv)
}

// evaluate works out the project's manifests, and prints the warnings. The packages that the flags do
// not select are taken to the given depth. After an error the plan has what could be worked out.
func (f *projectFlags) evaluate(ctx context.Context, e *env, paths []string, others build.Depth) (plan.Plan, error) {
	project, err := f.load(e, paths)
	if err != nil {
		return plan.Plan{}, err
	}
	p, err := plan.Evaluate(ctx, project, plan.Selection{Globs: project.Selection(f.packages), Others: others}, plan.Options{
		AllChecks: f.allChecks, Locked: f.locked, CacheDir: f.cacheDir(e), Getenv: e.getenv,
	})
	e.console.Report(p.Warnings)
	for _, line := range p.Printed {
		fmt.Fprintln(e.stderr, line)
	}
	return p, err
}
