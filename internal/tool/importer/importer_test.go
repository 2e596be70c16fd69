package importer

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

type tester interface {
	Helper()
	Context() context.Context
	Fatalf(format string, args ...any)
}

func must[T any](v T, err error) func(tester) T {
	return func(t tester) T {
		t.Helper()
		if err != nil {
			t.Fatalf("%.2000v", err)
		}
		return v
	}
}

// transformed returns actions after rules, in a form that does not depend on their order.
func transformed(t tester, rules []*mogrify.Rule, actions []*manifest.Action) (lines []string) {
	for _, a := range must(mogrify.Apply(t.Context(), rules, actions))(t).Actions {
		if a.Type == manifest.Set && a.Key() == "pkg.fmri" {
			a.Set("value", must(manifest.ParseFMRI(a.Get("value")))(t).String())
		}
		for _, attr := range slices.Clone(a.Attributes()) {
			a.Set(attr.Name, attr.Values...) // a list of one only prints differently
		}
		lines = append(lines, a.String())
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}

// prove checks that the recipe for one manifest gives what pkgmogrify does for the files.
func prove(t tester, files []string, opts Options) *Result {
	t.Helper()
	result := must(Import(files, opts))(t)
	recipe := filepath.Join(opts.Dir, "imported.pkg.hcl")
	must(0, os.WriteFile(recipe, result.Recipe, 0o644))(t)
	project := must(lang.Load([]string{recipe}, lang.Options{}))(t)
	p := project.Packages[0]

	var referenced []string
	for _, path := range slices.Concat(p.Manifests, p.Mogrify) {
		referenced = append(referenced, path.Name)
	}
	kept := must(mogrify.Load(mogrify.Options{Macros: p.Macros, IncludeDirs: p.IncludeDirs}, referenced...))(t)
	actions, rules := must(kept.Actions())(t), kept.Rules
	if p.Manifests == nil {
		actions = slices.Insert(actions, 0, manifest.NewSet("pkg.fmri", manifest.FMRI{Name: p.FMRI.Name, Version: p.FMRI.Version}.String()))
	}
	for _, b := range p.Blocks {
		if b.Source != nil {
			b.Action.Payload = filepath.Base(b.Source.Name)
		}
		actions = append(actions, b.Action)
	}
	for _, transform := range slices.Concat(p.Transforms, project.Transforms) {
		rules = append(rules, transform.Rule)
	}

	original := must(mogrify.Load(mogrify.Options{Macros: opts.Macros, IncludeDirs: opts.IncludeDirs}, files...))(t)
	want := transformed(t, original.Rules, must(original.Actions())(t))
	if diff := cmp.Diff(want, transformed(t, rules, actions)); diff != "" {
		t.Fatalf("%s (-pkgmogrify +recipe):\n%.3000s", files[0], diff)
	}
	return result
}

func write(t tester, name, text string) { must(0, os.WriteFile(name, []byte(text), 0o644))(t) }

func TestSameActions(t *testing.T) {
	const fmri = "set name=pkg.fmri value=pkg:/a@$(V),5.11\n"
	macros := []mogrify.Macro{{Name: "V", Value: "1.2"}, {Name: "OFF", Value: "#"}, {Name: "TYPE", Value: "dir"}, {Name: "D", Value: "x"}}
	for name, c := range map[string]struct {
		manifest, transforms string
		referenced           []string
	}{
		"no block": {manifest: `dir path=a/ mode=0755
			dir path=b mode=0o755
			set name=x value=1
			set name=x value=2 variant.arch=i386
			set name=pkg.summary value=a value=b
			set name=info.classification value=plain
			license license=MIT
			depend type=require fmri=a fmri=b
			depend type=require fmri=a@$(V) path=odd`},
		"macros":        {manifest: "$(OFF)dir path=off\nfile $(V) path=$$(V)/$(D) $(V)=$(V) facet.$(V)=true", transforms: `<transform path=.*$(V) -> add a $(V)>`},
		"macro as type": {manifest: "$(TYPE) path=$(V)"},
		"groups":        {manifest: "link path=usr/a target=b/c", transforms: `<transform target=(b)/(c) path=usr/(.) -> set x%<3> %<1>%<2>%<3>>`},
		"operations": {manifest: "file path=a x=1 x=2 for=me", transforms: `<transform file -> delete x 1>
			<transform file -> edit x (\\d) '<\1%{pkg.fmri}>'>
			<transform file -> set action.hash h>
			<transform pkg -> emit dir path=%{pkg.fmri.name}>
			<transform driver -> exit 1 no drivers>
			<transform user -> drop>`},
		"print":         {manifest: "dir path=a", transforms: "<transform -> print x>\n<transform dir -> set a $(V)>", referenced: []string{"t"}},
		"rules precede": {manifest: "dir path=a\n<transform dir -> set a 1>", transforms: "<transform dir -> add a 2>\n<transform user -> abort>", referenced: []string{"m", "t"}},
		"percent":       {manifest: "dir path=%(a)/", referenced: []string{"m"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			write(t, "m", fmri+c.manifest)
			write(t, "t", c.transforms)
			result := prove(t, []string{"m", "t"}, Options{Macros: macros, Dir: t.TempDir(), Proto: "proto"})
			if !slices.Equal(result.Referenced, c.referenced) {
				t.Errorf("referenced %v, want %v", result.Referenced, c.referenced)
			}
		})
	}
}

func TestAnyTextSurvives(t *testing.T) {
	t.Chdir(t.TempDir())
	pieces := rapid.SampledFrom([]string{"$", "%", "{", "}", "a", " ", `"`, "'", `\n`, "é", "e\u0301", "$(V)", "#", "\x01"})
	rapid.Check(t, func(t *rapid.T) {
		text := "x" + strings.Join(rapid.SliceOfN(pieces, 0, 8).Draw(t, "text"), "")
		a := manifest.NewAction(manifest.Link, "path", text, "target", text, "other", text)
		write(t, "m", "set name=pkg.fmri value=pkg:/a@$(V)\n"+a.String())
		prove(t, []string{"m"}, Options{Macros: []mogrify.Macro{{Name: "V", Value: "1"}}, Dir: "."})
	})
}

// TestCorpus imports real manifests together with the transforms of their distribution.
func TestCorpus(t *testing.T) {
	shared := os.Getenv("PKGBUILD_TEST_SHARED")
	if shared == "" {
		t.Skip("PKGBUILD_TEST_SHARED is not set")
	}
	t.Chdir(filepath.Join(shared, "corpus/oi-userland"))
	opts := Options{Dir: t.TempDir(), Proto: "proto"}
	var operands []string
	for line := range strings.Lines(string(must(os.ReadFile("args"))(t))) {
		line = strings.TrimSuffix(line, "\n")
		if macro, ok := strings.CutPrefix(line, "-D"); ok {
			name, value, _ := strings.Cut(macro, "=")
			opts.Macros = append(opts.Macros, mogrify.Macro{Name: name, Value: value})
		} else if dir, ok := strings.CutPrefix(line, "-I"); ok {
			opts.IncludeDirs = append(opts.IncludeDirs, dir)
		} else {
			operands = append(operands, line)
		}
	}
	total, whole := 0, 0
	for line := range strings.Lines(string(must(os.ReadFile("expected.tsv"))(t))) {
		files := slices.Clone(operands)
		files[slices.Index(files, "@MANIFEST@")], _, _ = strings.Cut(line, "\t")
		t.Run(files[0], func(t *testing.T) {
			total++
			if prove(t, files, withAllMacros(t, files[0], opts)).Referenced == nil {
				whole++
			}
		})
	}
	t.Logf("%d manifests, of which %d refer to no file", total, whole)
}

// withAllMacros defines those that a component's Makefile would: a build takes no undefined ones.
func withAllMacros(t *testing.T, file string, opts Options) Options {
	opts.Macros = slices.Clone(opts.Macros)
	for _, name := range must(mogrify.Load(mogrify.Options{Macros: opts.Macros, IncludeDirs: opts.IncludeDirs}, file))(t).Files {
		text, _ := os.ReadFile(name) // some were only sought
		for _, at := range reference().FindAllIndex(text, -1) {
			macro := mogrify.Macro{Name: macroName(string(text[at[0]:at[1]])), Value: "1"}
			if before := strings.TrimRight(string(text[max(0, at[0]-2):at[0]]), " \t"); strings.HasSuffix(before, "\n") {
				macro.Value = ""
			}
			if !slices.ContainsFunc(opts.Macros, func(m mogrify.Macro) bool { return m.Name == macro.Name }) {
				opts.Macros = append(opts.Macros, macro)
			}
		}
	}
	return opts
}
