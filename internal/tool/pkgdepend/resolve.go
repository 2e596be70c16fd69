package pkgdepend

import (
	"context"
	"path/filepath"
	"slices"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/manifest"
)

// ResolveOptions are those of pkgdepend resolve.
type ResolveOptions struct {
	Manifests []string
	// Systems hold the packages that count after the manifests, in order of rank.
	Systems []System
	// Only names files of patterns, which limit the packages of Systems.
	Only    []string
	Echo    bool
	Verbose bool
}

// Resolved is what pkgdepend resolve found.
type Resolved struct {
	Texts    [][]byte // the result for each manifest
	Problems diag.List
	// External is, with Only, the packages and patterns that were of no use; and without it, the
	// packages beyond the manifests that the results need.
	External []string
}

// Resolve turns the placeholders of manifests into dependencies on packages.
func Resolve(ctx context.Context, opts ResolveOptions) (*Resolved, error) {
	only, err := readPatterns(opts.Only)
	if err != nil {
		return nil, err
	}
	inputs, err := mapAll(ctx, opts.Manifests, func(name string) (operand, error) { return readOperand(name, opts.Echo) })
	if err != nil {
		return nil, err
	}
	names := map[string]bool{}
	var packages []*depend.Package
	for _, in := range inputs {
		names[in.pkg.FMRI.Name] = true
		packages = append(packages, in.pkg)
	}
	installed, indexes, err := loadSystems(ctx, opts.Systems, names, only)
	if err != nil {
		return nil, err
	}
	packages = append(packages, installed...)
	if err := fetchSought(ctx, indexes, inputs, packages); err != nil {
		return nil, err
	}
	if err := dropUnreachable(ctx, packages); err != nil {
		return nil, err
	}
	resolver := depend.NewResolver(depend.Classic, packages)
	results, err := mapAll(ctx, inputs, func(in operand) ([]*manifest.Action, error) {
		return resolveInput(resolver, in, opts.Verbose), nil
	})
	if err != nil {
		return nil, err
	}
	out := &Resolved{External: external(slices.Concat(results...), names, installed, only)}
	for i, in := range inputs {
		out.Texts = append(out.Texts, appendActions(in.echo, results[i]))
		out.Problems = append(out.Problems, in.problems...)
	}
	return out, nil
}

// operand is a manifest to resolve.
type operand struct {
	*input
	echo []byte // what its result starts with
	pkg  *depend.Package
}

func readOperand(name string, echo bool) (operand, error) {
	text, err := textfile.Read(name)
	if err != nil {
		return operand{}, err
	}
	files, rest := takePlainFiles(text)
	in := parseInput(name, rest)
	f := manifest.FMRI{Name: filepath.Base(name)}
	if in.manifest.FMRIAction() != nil {
		f, err = in.manifest.FMRI()
	}
	g := operand{input: in, pkg: compact(f, in.manifest, files)}
	if echo {
		g.echo = appendWithoutDepends(make([]byte, 0, len(text)), text)
	}
	return g, err
}

// compact returns a manifest as a package to resolve against. It takes from m all that resolving
// does not need, and the files that a path is enough for.
func compact(f manifest.FMRI, m *manifest.Manifest, files []string) *depend.Package {
	p := &depend.Package{FMRI: f, Manifest: m, Files: files}
	var kept []*manifest.Action
	for a := range m.OfType(manifest.Set, manifest.Depend, manifest.File, manifest.Link, manifest.Hardlink) {
		if a.Type == manifest.File && a.Tags() == nil {
			p.Files = append(p.Files, a.Key())
		} else {
			kept = append(kept, splitTags(a)...)
		}
	}
	m.Actions = kept
	return p
}

func (in operand) request() depend.Request {
	req := depend.Request{Package: in.pkg, Needs: make([]depend.Need, 0, len(in.manifest.Actions))}
	for a := range in.manifest.OfType(manifest.Depend) {
		if need, ok := depend.ParsePlaceholder(a); ok {
			req.Needs = append(req.Needs, need)
		} else {
			req.Written = append(req.Written, a)
		}
	}
	return req
}

func resolveInput(resolver *depend.Resolver, in operand, verbose bool) []*manifest.Action {
	req := in.request()
	req.Verbose = verbose
	resolution := resolver.Resolve(req)
	in.problems = append(in.problems, resolution.Problems...)
	for i, outcome := range resolution.Outcomes {
		if len(outcome.Unmet) > 0 {
			need := &req.Needs[i]
			in.problems = append(in.problems, diag.Errorf(need.Action.Origin.Position,
				"unresolved dependency: %s", need.Describe(outcome.Unmet)).
				Hintf("%s\nAdd the manifest of the package that delivers it, or name a repository with --source.", need.DescribeSearch()))
		}
	}
	return resolution.Actions
}
