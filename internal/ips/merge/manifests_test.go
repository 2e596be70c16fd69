package merge

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pkgbuild/manifest"
)

func input(t *testing.T, values manifest.Combination, text string) Input {
	t.Helper()
	m, err := manifest.Parse("m", strings.ReplaceAll(text, "; ", "\n"))
	if err != nil {
		t.Fatal(err)
	}
	return Input{values, m}
}

func sortedText(m *manifest.Manifest) string {
	m.Sort()
	return strings.ReplaceAll(strings.TrimSpace(string(m.Bytes())), "\n", "; ")
}

func TestManifests(t *testing.T) {
	const declaration = "set name=variant.v value=x value=y; "
	for _, c := range [][3]string{
		{"set pkg.fmri=a@1; dir path=a; signature algorithm=s", "dir path=a", declaration + "dir path=a"},
		{"file 1 path=a", "file 2 path=a", declaration + "file 1 path=a variant.v=x; file 2 path=a variant.v=y"},
		{"dir path=a variant.v=x; dir path=b variant.v=y", "dir path=a", declaration + "dir path=a"},
		{"dir path=a pkg.merge.blend=v pkg.merge.blend=w", "", declaration + "dir path=a pkg.merge.blend=w"},
		{"set name=variant.v value=z", "", "m:1:1: the build for variant.v=x declares that it is for z"},
		{"dir path=a; dir path=a mode=1", "", "m:2:1: one build has two different actions for dir a"},
	} {
		var got string
		m, err := Manifests([]Input{input(t, manifest.Combination{"variant.v": "x"}, c[0]), input(t, manifest.Combination{"variant.v": "y"}, c[1])})
		if err != nil {
			got, _, _ = strings.Cut(err.Error(), "\n")
		} else {
			got = sortedText(m)
		}
		if got != c[2] {
			t.Errorf("%q and %q: got %s", c[0], c[1], got)
		}
	}
}

func TestChoosingAVariantGivesItsBuildBack(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	variants := manifest.Variants{"variant.a": {"1", "2", "3"}, "variant.b": {"1", "2"}}
	for range 100 {
		var inputs []Input
		for _, values := range variants.Combinations() {
			var text string
			for path := range 4 {
				if random.IntN(8) > 0 {
					text += fmt.Sprintf("link path=%d target=%d; ", path, random.IntN(6)/5)
				}
			}
			inputs = append(inputs, input(t, values, text))
		}
		merged, err := Manifests(inputs)
		if err != nil {
			t.Fatal(err)
		}
		for _, in := range inputs {
			chosen := merged.Clone()
			chosen.Actions = slices.DeleteFunc(chosen.Actions, func(a *manifest.Action) bool { return a.Type == manifest.Set || !a.AgreesWith(in.Values) })
			for _, a := range chosen.Actions {
				a.DeleteFunc(func(name string) bool { return variants[name] != nil })
			}
			if got, want := sortedText(chosen), sortedText(in.Manifest); got != want {
				t.Fatalf("%s: got %s, want %s", in.Values, got, want)
			}
		}
	}
}
