package plan

import (
	"context"
	"errors"
	"slices"

	"pkgbuild/internal/build"
	"pkgbuild/lang"
)

// Plan is the packages of a project, as far as they could be worked out.
type Plan struct {
	Log
	Declared int              // how many packages and incorporations the project has
	Packages []*build.Package // sorted by name
}

// Evaluate takes the packages of a project through every stage. After an error the plan still has the
// log and, if their content could be read, the packages.
func Evaluate(ctx context.Context, project *lang.Project, s Selection, opts Options) (Plan, error) {
	p := Plan{Log: Log{Warnings: slices.Clone(project.Warnings)}}
	declared, err := Declare(project, s)
	if err != nil {
		return p, err
	}
	p.Declared = len(declared)
	w, err := Open(ctx, project, opts)
	if err != nil {
		return p, err
	}
	defer w.Close()

	assembly, log, err := w.Assemble(ctx, declared)
	p.Add(log)
	if err != nil {
		return p, err
	}
	p.Packages, log, err = w.Complete(ctx, assembly, nil)
	p.Add(log)
	if err != nil {
		return p, err
	}
	incorporations, err := OrderIncorporations(declared)
	if err != nil {
		return p, err
	}
	for _, d := range incorporations {
		pkg, log, err := w.Incorporate(ctx, d, p.Packages)
		p.Add(log)
		if err != nil {
			return p, err
		}
		p.Packages = append(p.Packages, pkg)
	}
	SortByName(p.Packages)
	return p, nil
}

// Complete takes an assembly to final manifests: it reads, resolves and checks. A need that nothing
// meets does not stop the checks, so that the user sees every mistake at once.
func (w *Workspace) Complete(ctx context.Context, assembly Assembly, stores Stores) ([]*build.Package, Log, error) {
	packages, log, err := w.read(ctx, assembly, stores)
	if err != nil {
		return nil, log, err
	}
	packages, resolveLog, resolveErr := w.resolve(ctx, packages)
	log.Add(resolveLog)
	checkLog, checkErr := w.check(ctx, packages, assembly.Untaken)
	log.Add(checkLog)
	if err := ctx.Err(); err != nil {
		return nil, log, err
	}
	return packages, log, errors.Join(w.Platform.Err(), resolveErr, checkErr)
}
