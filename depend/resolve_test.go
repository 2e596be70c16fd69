package depend

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"pkgbuild/manifest"
)

func requestFor(p *Package) Request {
	req := Request{Package: p}
	for a := range p.Manifest.OfType(manifest.Depend) {
		if need, ok := ParsePlaceholder(a); ok {
			req.Needs = append(req.Needs, need)
		} else {
			req.Written = append(req.Written, a)
		}
	}
	return req
}

// resolve resolves the first of the packages, each written "NAME@VERSION: actions". A name that
// starts with "base" has the last rank, and one that starts with "src" the second.
func resolve(t *testing.T, dialect Dialect, texts ...string) string {
	t.Helper()
	var packages []*Package
	for _, text := range texts {
		name, actions, _ := strings.Cut(text, ": ")
		f, err := manifest.ParseFMRI(name)
		if err != nil {
			t.Fatal(err)
		}
		p := &Package{FMRI: f, Manifest: parse(t, strings.ReplaceAll(actions, "need ", "depend fmri=__TBD type=require @reason=x @fullpath="))}
		if strings.HasPrefix(name, "base") {
			p.Rank = BaseRank
		} else if strings.HasPrefix(name, "src") {
			p.Rank = 1
		}
		packages = append(packages, p)
	}
	req := requestFor(packages[0])
	result := NewResolver(dialect, packages).Resolve(req)
	var lines []string
	for _, a := range result.Actions {
		lines = append(lines, strings.NewReplacer("depend ", "", "fmri=", "", "pkg:/", "", "type=", "").Replace(a.String()))
	}
	for i, outcome := range result.Outcomes {
		if len(outcome.Unmet) > 0 {
			lines = append(lines, req.Needs[i].Describe(outcome.Unmet))
		}
	}
	for _, d := range result.Problems {
		lines = append(lines, d.Summary)
	}
	return strings.Join(lines, "; ")
}

func TestResolve(t *testing.T) {
	const x86, both = "set name=variant.arch value=i386; ", "set name=variant.arch value=i386 value=sparc; "
	for _, c := range []struct {
		name     string
		dialect  Dialect
		packages []string
		want     string
	}{
		{"version", Classic, []string{"app: need f", "a@1.2,5.11-3:20200101T000000Z: file path=f"}, "a@1.2-3 require"},
		{"a directory is not a file", Classic, []string{"app: need f", "a: dir path=f"}, "x needs f"},
		{"links on the way", Classic, []string{"app: need l/x/../f", "a: link path=l target=d", "b: hardlink path=d/f target=/g", "c: file path=g"},
			"a require; b require; c require"},
		{"choice", Classic, []string{"app: need f @fullpath=l", "a: file path=f", "b: file path=g", "c: link path=l target=g"},
			"c predicate=b conditional; a b require-any"},
		{"settled choice", Classic, []string{"app: need f @fullpath=l; need f", "a: file path=f", "b: file path=g", "c: link path=l target=g"}, "a require"},
		{"wider choice", Recipe, []string{"app: need f; need f @fullpath=g", "a: file path=f", "b: file path=f", "c: file path=g"}, "a b require-any"},
		{"rank", Classic, []string{"app: need f @fullpath=l", "src: file path=f; link path=l target=g", "a: file path=g"}, "a require; src require"},
		{"written", Classic, []string{"app: need f; depend fmri=a type=require; depend fmri=p type=conditional predicate=a@1", "a@2: file path=f"},
			"a require; p require; a@2 require"},
		{"a conditional minds the publisher", Classic,
			[]string{"app: need f; depend fmri=p type=conditional predicate=a; depend fmri=a type=conditional predicate=q", "//x/a: file path=f"},
			"p predicate=a conditional; a predicate=q conditional; /x/a require"},
		{"written spares", Recipe, []string{"app: need f; depend fmri=a@3 type=require", "a@2: file path=f"}, ""},
		{"written under a facet", Recipe, []string{"app: need f; depend fmri=a@3 type=require facet.doc=true", "a@2: file path=f"}, "a@2 require"},
		{"own file first", Recipe, []string{"app: need f @fullpath=l; file path=f", "a: file path=g", "b: link path=l target=g"}, ""},
		{"a source's link hides the base's", Recipe, []string{"app: need l", "src: link path=l target=f", "base: link path=l target=f", "a: file path=f"},
			"a require; src require"},
		{"service", Recipe, []string{"app: need svc:/s", "a: set name=" + ServicesAttribute + " value=svc:/s"}, "a require"},
		{"by variant", Classic, []string{"app: " + both + "need f", "a: " + x86 + "file path=f", "b: file path=f variant.arch=sparc"},
			"a require variant.arch=i386; b require variant.arch=sparc"},
		{"undeclared variant", Classic, []string{"app: need f", "a: " + both + "file path=f variant.arch=i386"},
			"a require variant.arch=i386; x needs f (for variant.arch=sparc)"},
		{"undeclared variant in a recipe", Recipe, []string{"app: need f", "src: " + x86 + "file path=f", "base: " + both + "file path=f"}, "src require"},
		{"declared variant in a recipe", Recipe, []string{"app: " + both + "need f", "a: " + x86 + "file path=f"},
			"a require variant.arch=i386; x needs f (for variant.arch=sparc)"},
		{"loop", Classic, []string{"app: need l", "a: link path=l target=l"}, "x needs l, but the links on the way form a loop: l -> l"},
		{"growing loop", Classic, []string{"app: need l", "a: link path=l target=l/l"}, "x needs l, but the links on the way form a loop: l -> l/l"},
	} {
		if got := resolve(t, c.dialect, c.packages...); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}

func TestResolveIsBounded(t *testing.T) {
	var links, variants, needs []string
	for i := range 40 {
		links = append(links, fmt.Sprintf("link path=l%d target=l%d", i, i+1))
		variants = append(variants, fmt.Sprintf("set name=variant.v%d value=a value=b", i))
		needs = append(needs, fmt.Sprintf("need f variant.v%d=a", i))
	}
	chain, declared := strings.Join(links, "; "), strings.Join(variants, "; ")
	if got := resolve(t, Classic, "app: need l0", "a: "+chain, "b: "+chain); !strings.Contains(got, "more than 100000 paths") {
		t.Errorf("branching links: %s", got)
	}
	if got := resolve(t, Classic, "app: "+declared+"; "+strings.Join(needs, "; ")); !strings.Contains(got, "more than 4096 combinations") {
		t.Errorf("many variants: %s", got)
	}
	wide := "app: depend fmri=__TBD type=require" + strings.Repeat(" @file=f @path=d", 20_000)
	if got := resolve(t, Classic, wide); got != "the package needs f, but it would be sought at more than 100000 paths" {
		t.Errorf("many candidates: %.200s", got)
	}
	long := "app: depend fmri=__TBD type=require" + strings.Repeat(" @file=f @path="+strings.Repeat("d", 1000), 300)
	if got := resolve(t, Classic, long); got != "the package needs f, but the paths at which it would be sought come to more than 64 MiB" {
		t.Errorf("long candidates: %.200s", got)
	}
	if got := resolve(t, Classic, "app: "+declared+"; need f", "a: file path=f"); got != "a require" {
		t.Errorf("many variants that do not matter: %s", got)
	}
}

// A reduced set must cover each combination of the set once, and no other.
func TestReduceKeepsTheMeaning(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	s := &space{axes: manifest.Variants{"a": {"1", "2"}, "b": {"1", "2", "3"}, "c": {"1", "2"}}}
	all := s.axes.Combinations()
	for range 300 {
		var set []manifest.Combination
		want := make([]int, len(all))
		for i, c := range all {
			if random.IntN(4) > 0 {
				set = append(set, c)
				want[i] = 1
			}
		}
		reduced := s.reduce(set)
		for i, c := range all {
			for _, tags := range reduced {
				if s.allowsTags(c, tags) {
					want[i]--
				}
			}
			if want[i] != 0 {
				t.Fatalf("%v reduces to %v, which is wrong about %v", set, reduced, c)
			}
		}
	}
}

// Whatever two manifests hold, resolving one against both gives actions that can be read back.
func FuzzResolve(f *testing.F) {
	f.Add("set name=variant.a value=1 value=2\ndepend fmri=__TBD type=require "+attrFile+"=f "+attrPath+"=l\ndepend fmri=c predicate=b type=conditional",
		"link path=l target=d variant.a=1\nfile path=d/f")
	f.Fuzz(func(t *testing.T, app, lib string) {
		first, _ := manifest.Parse("app", app)
		second, _ := manifest.Parse("lib", lib)
		packages := []*Package{{FMRI: manifest.FMRI{Name: "app"}, Manifest: first}, {FMRI: manifest.FMRI{Name: "lib"}, Manifest: second}}
		for _, dialect := range []Dialect{Classic, Recipe} {
			for _, a := range NewResolver(dialect, packages).Resolve(requestFor(packages[0])).Actions {
				if _, err := a.Dependency(); err != nil {
					t.Errorf("%s: %v", a, err)
				}
			}
		}
	})
}
