package pkgdepend

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"pkgbuild/internal/store/outline"
	"pkgbuild/internal/testing/repotest"
)

// whole hides that a system has an index, so that all its manifests are read.
type whole struct{ System }

func TestAnIndexGivesWhatAllManifestsGive(t *testing.T) {
	paths := rapid.SampledFrom([]string{"a", "b", "c", "a/f", "b/f", "c/f", "c/g"})
	action := rapid.Custom(func(t *rapid.T) string {
		tag := rapid.SampledFrom([]string{"", "", " variant.arch=i386", " variant.arch=sparc"}).Draw(t, "tag")
		if rapid.Bool().Draw(t, "file") {
			return "file owner=o group=g mode=0644 path=" + paths.Draw(t, "path") + tag
		}
		return "link path=" + paths.Draw(t, "path") + " target=/" + paths.Draw(t, "target") + tag
	})
	actions := rapid.SliceOfN(action, 1, 3)
	const arches = "set name=variant.arch value=i386 value=sparc"
	resolved := 0
	for seed := range 60 {
		var packages []repotest.Package
		for i := range 4 {
			packages = append(packages, repotest.New(t, fmt.Sprint("p", i, "@1"), append(actions.Example(10*seed+i), arches)...))
		}
		source := repotest.Repository(t, packages...)
		text := strings.Join(append(actions.Example(10*seed + 9)[:1], arches, "set name=pkg.fmri value=app@1"), "\n")
		for _, name := range []string{"a/f", "b/g"} {
			text += "\ndepend fmri=__TBD type=require pkg.debug.depend.reason=r pkg.debug.depend.type=elf pkg.debug.depend.fullpath=" + name
		}
		name := filepath.Join(t.TempDir(), "app.p5m")
		repotest.Must(t, os.WriteFile(name, []byte(text), 0o644))
		resolve := func(system System) string {
			result, err := Resolve(t.Context(), ResolveOptions{Manifests: []string{name}, Systems: []System{system}, Verbose: true})
			repotest.Must(t, err)
			return fmt.Sprint(string(result.Texts[0]), result.Problems)
		}
		got, want := resolve(FromSource(source, outline.Options{})), resolve(whole{FromSource(source, outline.Options{})})
		if got != want {
			t.Fatalf("seed %d: got\n%s\nwant\n%s", seed, got, want)
		}
		resolved += strings.Count(got, "via-links")
	}
	if resolved < 5 {
		t.Errorf("only %d dependencies went through a link", resolved)
	}
}
