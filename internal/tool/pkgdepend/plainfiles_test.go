package pkgdepend

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/manifest"
)

// The short cut must find the same files and the same mistakes as the parser alone.
func FuzzTakePlainFiles(f *testing.F) {
	const owned = " owner=root group=bin mode=0555\n"
	f.Add("file path=a" + owned + "file x path=/b" + owned + "file path=/" + owned + "file x y path=c" + owned)
	f.Add("file path=a variant.x=1" + owned + "file path=b variant.x=1" + owned + "file path=c\nfile path=d\n")
	f.Add("file path=a" + owned + "set name=a value=b \\\nfile path=b" + owned + "file path=\"c d\"" + owned)
	f.Add("file path=a hash=x" + owned + "file y path=b hash=x" + owned + "file  x path=a" + owned + "file y  x path=b" + owned)
	f.Add("file path=a" + owned + "file path=b\tc" + owned + "file path= " + owned + "file path=a path=b" + owned)
	f.Fuzz(func(t *testing.T, text string) {
		summary := func(text string, files []string) (out []string) {
			in := parseInput("m", text)
			p := compact(manifest.FMRI{}, in.manifest, files)
			return append(slices.Sorted(slices.Values(p.Files)), string(p.Manifest.Bytes()), in.problems.Sorted().Error())
		}
		files, rest := takePlainFiles(text)
		if diff := cmp.Diff(summary(text, nil), summary(rest, files)); diff != "" {
			t.Error(diff)
		}
	})
}
