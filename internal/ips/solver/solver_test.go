package solver

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// entries reads packages written as "name@1; require lib@2; obsolete".
func entries(specs ...string) (all []repo.Entry) {
	for _, spec := range specs {
		parts := strings.Split(spec, "; ")
		f, err := manifest.ParseFMRI(parts[0])
		if err != nil {
			panic(err)
		}
		if f.Publisher == "" {
			f.Publisher = "example"
		}
		e := repo.Entry{FMRI: f}
		for _, part := range parts[1:] {
			words := strings.Fields(part)
			line := "depend type=" + words[0]
			for _, word := range words[1:] {
				if !strings.Contains(word, "=") {
					word = "fmri=" + word
				}
				line += " " + word
			}
			if words[0] == "set" {
				line = part
			} else if len(words) == 1 {
				line = "set name=pkg." + part + " value=true"
			}
			e.Dependencies = append(e.Dependencies, line)
		}
		all = append(all, e)
	}
	return all
}

// problem reads a request such as "app@2 -old !rejected ~avoided =installed@1 *".
func problem(request string, specs ...string) Problem {
	p := Problem{Available: entries(specs...), Filter: GlobalZone("i386"), Present: func(name string) bool { return name == "libc" }}
	for word := range strings.FieldsSeq(request) {
		pattern, _ := manifest.ParsePattern(strings.TrimLeft(word, "-!=~"))
		switch word[0] {
		case '*':
			p.UpdateAll = true
		case '-':
			p.Uninstall = append(p.Uninstall, pattern.Name)
		case '!':
			p.Reject = append(p.Reject, pattern.Name)
		case '~':
			p.Avoid = append(p.Avoid, pattern.Name)
		case '=':
			for _, e := range p.Available {
				if pattern.Match(e.FMRI) {
					p.Installed = append(p.Installed, e)
				}
			}
		default:
			p.Wanted = append(p.Wanted, Matching(pattern.Name, pattern))
		}
	}
	return p
}

func outcome(s *Solution, err error) string {
	if conflict, ok := errors.AsType[*Conflict](err); ok {
		return strings.Join(conflict.Chain, " | ")
	} else if err != nil {
		return err.Error()
	}
	var words []string
	for _, e := range s.Packages {
		words = append(words, short(e.FMRI))
	}
	for _, name := range s.Avoid {
		words = append(words, "avoid:"+name)
	}
	return strings.Join(words, " ")
}

func TestSolve(t *testing.T) {
	const hold = "; set name=pkg.depend.install-hold value=core"
	releases := []string{"inc@1; incorporate lib@5", "inc@2; incorporate lib@4", "lib@4", "lib@5"}
	avoiding := []string{"r@1; require m", "s@1; require m", "m@1; require n", "n@1"}
	for _, tt := range []struct {
		name, request string
		catalog       []string
		want          string
	}{
		{"newest that works", "app", []string{"app@1; require lib; require libc@9", "app@2; require lib@3", "lib@1", "lib@2"}, "app@1 lib@2"},
		{"installed stays", "app =lib@1", []string{"app@1; require lib", "lib@1", "lib@2"}, "app@1 lib@1"},
		{"moves to the newest", "app =lib@1", []string{"app@1; optional lib@2", "lib@1", "lib@2", "lib@3"}, "app@1 lib@3"},
		{"no needless alternative", "app", []string{"app@1; require-any a b; require-any b c", "a@1", "b@1", "c@1"}, "app@1 b@1"},
		{"substitute", "-a =a =app", []string{"app@1; require-any a b", "a@1", "b@1"}, "app@1 b@1"},
		{"conditional on the base system", "app", []string{"app@1; conditional x predicate=libc@1", "x@1"}, "app@1 x@1"},
		{"group", "desk !game", []string{"desk@1; group game; group nobody; group-any dead web", "game@1", "dead@1; obsolete", "web@1"}, "desk@1 web@1 avoid:game"},
		{"group member that cannot be had", "desk", []string{"desk@1", "desk@2; group a; group c", "a@1; require b", "b@1; require a; require x", "c@1; require c"}, "c@1 desk@2"},
		{"avoided, but required", "r ~m", avoiding, "m@1 n@1 r@1 avoid:m"},
		{"avoided, and named", "m ~m", avoiding, "m@1 n@1"},
		{"avoided, with a user left", "-r =r =s =m =n ~m", avoiding, "m@1 n@1 s@1 avoid:m"},
		{"avoided leaves with its last user", "-r =r =m =n ~m", avoiding, "n@1 avoid:m"},
		{"and what only it requires, if that is avoided", "-r =r =m =n ~m ~n", avoiding, "avoid:m avoid:n"},
		{"rename", "* =old@1", []string{"old@1", "old@2; renamed; require new", "new@1"}, "new@1"},
		{"rename leaves with its user", "-app -new =app =old =new", []string{"app@1; require old", "old@2; renamed; require new", "new@1"}, ""},
		{"obsolete", "* =a@1 =b@1 =c", []string{"a@1", "a@2; obsolete", "b@1", "b@2; obsolete", "c@1; require b"}, "b@1 c@1"},
		{"origin", "* =db@1", []string{"db@1", "db@2", "db@3; origin db@2"}, "db@2"},
		{"incorporation downgrades", "* =inc@1 =lib@5", releases, "inc@2 lib@4"},
		{"variant tags", "app", []string{"app@1; require x variant.arch=sparc; require y facet.debug.y=true", "app@2; set name=variant.arch value=sparc"}, "app@1"},
		{"held", "lib@4 =inc@1 =lib@5", releases,
			"lib@4 is asked for | inc@1 is an installed incorporation, which moves only when it is named | inc@1 incorporates lib@5"},
		{"missing", "app", []string{"app@1; require mid; require fine", "fine@1", "mid@1; require lib@2", "mid@2; require lib@2"},
			"app is asked for | app@1 requires mid | each of 2 versions from mid@1 to mid@2 requires lib@2 or later | no source has lib"},
		{"publisher rank", "app", []string{"//first/lib@1", "//second/lib@2", "app@1; require lib@2"},
			"app is asked for | app@1 requires lib@2 or later | lib@2 is from second, and this package is taken from first"},
		{"explicit", "app", []string{"app@1; require x", "x@1; depend.explicit-install"},
			"app is asked for | app@1 requires x | x@1 is only installed by name (pkg.depend.explicit-install)"},
		{"required", "-lib =lib =app@1", []string{"app@1; require lib", "app@2", "lib@1"}, "lib is being uninstalled, but app@1 requires it"},
		{"blocked release", "* =inc@1", []string{"inc@1" + hold, "inc@2; require x@2" + hold, "x@1"},
			"inc@2 is asked for | inc@2 requires x@2 or later | the newest version on offer is x@1"},
		{"damaged", "app", []string{"app@1; needs x"},
			"the catalog entry of pkg://example/app@1 is damaged: this is no valid dependency: depend type=needs fmri=x"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			if diff := cmp.Diff(tt.want, outcome(Solve(t.Context(), problem(tt.request, tt.catalog...)))); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestLongChainIsShortened(t *testing.T) {
	var catalog []string
	for i := range 500 {
		catalog = append(catalog, fmt.Sprintf("p%d@1; require p%d", i, i+1))
	}
	_, err := Solve(t.Context(), problem("p0", catalog...))
	conflict, ok := errors.AsType[*Conflict](err)
	if !ok || len(conflict.Chain) != maxChain || conflict.Chain[maxChain-1] != "no source has p500" {
		t.Fatal(err)
	}
}

func TestFacets(t *testing.T) {
	f := Filter{Facets: map[string]bool{"facet.doc": false, "facet.locale.*": false, "facet.locale.d*": true, "facet.locale.*e": false}}
	for tags, want := range map[string]bool{
		"facet.doc.man=true": true, "facet.doc=true": false, "facet.locale.da=true": true, "facet.locale.de=true": false,
		"facet.doc=true facet.x=true": true, "facet.doc=all facet.x=true": false, "facet.optional.x=true": false,
		"variant.debug=false": true, "variant.debug=true": false,
	} {
		m, err := manifest.Parse("", "link path=a target=b "+tags)
		if err != nil || f.Admits(m.Actions[0]) != want {
			t.Errorf("%s: want %v (%v)", tags, want, err)
		}
	}
}

func BenchmarkSolve(b *testing.B) {
	var catalog []string
	entire := "entire@1"
	for i := range 2000 {
		entire += fmt.Sprintf("; require p%d; incorporate p%d@1.6", i, i)
		for v := range 10 {
			catalog = append(catalog, fmt.Sprintf("p%d@1.%d; require p%d@1.%d; require p%d", i, v, i/2, v, i/7))
		}
	}
	p := problem("entire", append(catalog, entire)...)
	for b.Loop() {
		if _, err := Solve(b.Context(), p); err != nil {
			b.Fatal(err)
		}
	}
}

// Whatever lines a catalog has, a solution is one whose dependencies hold.
func FuzzSolve(f *testing.F) {
	f.Add("depend type=require-any fmri=b@2 fmri=c\nset name=variant.arch value=i386", "depend type=conditional fmri=a predicate=c facet.x=all")
	f.Add("depend type=incorporate fmri=b@1\ndepend type=require fmri=b", "set name=pkg.depend.install-hold value=core")
	f.Fuzz(func(t *testing.T, a, b string) {
		p := problem("a", "a@1", "b@1", "b@2", "c@1")
		p.Available[0].Dependencies, p.Available[2].Dependencies = strings.Split(a, "\n"), strings.Split(b, "\n")
		solution, err := Solve(t.Context(), p)
		if err != nil {
			return
		}
		p.Wanted, p.Installed = nil, solution.Packages
		if unmet, _ := Check(p); unmet != nil {
			t.Errorf("%s leaves %v", outcome(solution, nil), unmet)
		}
	})
}
