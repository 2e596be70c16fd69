package payloadfile_test

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/manifest"
)

func TestClaimsInIsNotMisledByQuotedValues(t *testing.T) {
	const text = "set name=pkg.summary value=\"file c pkg.size=1\"\n" +
		"file a chash=x path=a pkg.content-hash=file:sha512t_256:f pkg.content-hash=gzip:sha512t_256:g pkg.csize=2 pkg.size=3\n" +
		"file b path=\"b pkg.csize=9 \" \\\n  pkg.csize=4\n" +
		"license c license=MIT pkg.size=0\n" +
		"file d path=\"never closed\n"
	want := []payloadfile.Claim{
		{Digest: "a", Size: 3, SHA512: "f", Stored: payloadfile.Sums{Size: 2, SHA1: "x", SHA512: "g"}},
		{Digest: "b", Size: -1, Stored: payloadfile.Sums{Size: 4}},
		{Digest: "c", Size: 0},
	}
	if got := slices.Collect(payloadfile.ClaimsIn(text)); !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestClaimsInAgreesWithTheParser(t *testing.T) {
	word := rapid.SampledFrom([]string{
		"chash=x", "chash=y", "pkg.csize=1", "pkg.csize=2", "pkg.size=3", "pkg.size=z", "pkg.content-hash=gzip:sha512t_256:g",
		"pkg.content-hash=file:sha512t_256:f", `note="a pkg.csize=7"`, `note='chash=q b'`, "hash=d", "\tpkg.size=5", "", "\\\n",
	})
	rapid.Check(t, func(t *rapid.T) {
		start := rapid.SampledFrom([]string{"file d", "file", "file  d", " file d", "license d license=l", "dir"}).Draw(t, "start")
		text := start + " path=p " + strings.Join(rapid.SliceOfN(word, 0, 6).Draw(t, "words"), " ") + "\n"
		m, err := manifest.Parse("", text)
		if err != nil {
			t.Skip()
		}
		var want []payloadfile.Claim
		for a := range m.OfType(manifest.File, manifest.License) {
			want = append(want, payloadfile.ClaimOf(a))
		}
		if got := slices.Collect(payloadfile.ClaimsIn(text)); !slices.Equal(got, want) {
			t.Errorf("%q gives %+v, want %+v", text, got, want)
		}
	})
}
