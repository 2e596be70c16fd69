package pkgdepend

import (
	"context"
	"maps"
	"path"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/manifest"
)

// GenerateOptions are those of pkgdepend generate.
type GenerateOptions struct {
	Manifest     string
	Protos       []string // in the order searched
	Host         string   // the root whose SMF manifests count after those of Protos, or ""
	Tokens       map[string][]string
	Runpath      []string
	Triplet      string
	KeepInternal bool
	Echo         bool
	NoteSkipped  bool
}

// Generate returns the output of pkgdepend generate.
func Generate(ctx context.Context, opts GenerateOptions) ([]byte, diag.List, error) {
	text, err := textfile.Read(opts.Manifest)
	if err != nil {
		return nil, nil, err
	}
	in := parseInput(opts.Manifest, text)
	m := in.manifest
	problems := append(in.problems, undeclaredTags(in.manifest)...)
	payloads, missing, err := scanPayloads(ctx, m, opts.Protos)
	if err != nil {
		return nil, problems, err
	}
	m = withSplitTags(m, payloads)
	services := &serviceIndex{roots: opts.Protos, host: opts.Host}
	generated, err := depend.Generate(m, depend.Options{
		Runpath: opts.Runpath, Tokens: opts.Tokens, Triplet: opts.Triplet,
		Facts: func(a *manifest.Action) *depend.Facts { return payloads[a] },
		ServiceFiles: func(a *manifest.Action, fmri string) []string {
			return services.find(fmri, a.Key(), payloads[a].SMF)
		},
	})
	problems = append(problems, missing...)
	if err != nil {
		return nil, problems, err
	}
	for _, p := range generated.Problems {
		problems = append(problems, p.Diagnostic)
	}
	if opts.NoteSkipped {
		problems = append(problems, skippedKinds(m, payloads)...)
	}
	var needs []depend.Need
	if opts.KeepInternal {
		needs, err = everyCombination(m.Variants(), generated.Needs)
	} else {
		needs, err = depend.External(m, generated.Needs)
	}
	problems.Add(err)

	var out []byte
	if opts.Echo {
		for line := range strings.Lines(text) {
			out = append(out, strings.TrimRight(line, " \t\r\n")...)
			out = append(out, '\n')
		}
	}
	out = appendPlaceholders(out, needs)
	out = appendActions(out, generatedSets(generated))
	return out, problems, nil
}

// withSplitTags applies [splitTags] to a manifest, and gives each part of a file the facts of the whole.
func withSplitTags(m *manifest.Manifest, payloads map[*manifest.Action]*depend.Facts) *manifest.Manifest {
	split := &manifest.Manifest{}
	for _, a := range m.Actions {
		facts, found := payloads[a]
		for _, part := range splitTags(a) {
			split.Actions = append(split.Actions, part)
			if found {
				payloads[part] = facts
			}
		}
	}
	return split
}

func appendPlaceholders(out []byte, needs []depend.Need) []byte {
	lines := make([]string, len(needs))
	for i := range needs {
		lines[i] = needs[i].Placeholder().String()
	}
	slices.Sort(lines)
	for _, line := range lines {
		out = append(out, line...)
		out = append(out, '\n')
	}
	return out
}

func generatedSets(g *depend.Generated) []*manifest.Action {
	var sets []*manifest.Action
	if len(g.Services) > 0 {
		sets = append(sets, manifest.NewSet(depend.ServicesAttribute, g.Services...))
	}
	if len(g.Bypassed) > 0 {
		sets = append(sets, manifest.NewSet("pkg.debug.depend.bypassed", g.Bypassed...))
	}
	return sets
}

// everyCombination repeats each need for all the combinations in which it applies.
func everyCombination(variants manifest.Variants, needs []depend.Need) ([]depend.Need, error) {
	if variants.Exceeds(depend.MaxCombinations) {
		return nil, diag.Errorf(diag.Position{}, "the package's variants have more than %d combinations", depend.MaxCombinations)
	}
	var all []depend.Need
	combinations := variants.Combinations()
	for _, need := range needs {
		for _, c := range combinations {
			if need.Action.AgreesWith(c) {
				tagged := need
				tagged.Tags = manifest.Combination{}
				maps.Copy(tagged.Tags, c)
				maps.Copy(tagged.Tags, need.Tags)
				all = append(all, tagged)
			}
		}
	}
	return all, nil
}

func undeclaredTags(m *manifest.Manifest) diag.List {
	var warnings diag.List
	declared := m.Variants()
	for a := range m.OfType(manifest.File, manifest.Link, manifest.Hardlink) {
		for _, name := range slices.Sorted(maps.Keys(a.Tags())) {
			for _, value := range a.Values(name) {
				if !slices.Contains(declared[name], value) {
					warnings = append(warnings, diag.Warningf(a.Origin.Position, "%s is tagged %s=%s, which the package does not declare", a.Key(), name, value))
				}
			}
		}
	}
	return warnings
}

// skippedKinds names the first file of each extension that yields no facts.
func skippedKinds(m *manifest.Manifest, payloads map[*manifest.Action]*depend.Facts) diag.List {
	var notes diag.List
	seen := map[string]bool{}
	for a := range m.OfType(manifest.File) {
		facts, found := payloads[a]
		if kind := path.Ext(a.Key()); found && (facts == nil || facts.Bytecode != nil) && !seen[kind] {
			seen[kind] = true
			notes = append(notes, diag.Warningf(diag.Position{}, "files such as %s are not analysed", a.Key()))
		}
	}
	return notes
}
