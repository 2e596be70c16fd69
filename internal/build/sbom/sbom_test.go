package sbom

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/manifest"
)

// CycloneDX demands that the components of a list are unique.
func TestAFileThatVariantsRepeatIsListedOnce(t *testing.T) {
	m, err := manifest.Parse("", `
file 11 path=etc/kit.conf variant.arch=i386
file 11 path=etc/kit.conf variant.arch=sparc
file 22 path=usr/bin/kit variant.arch=i386
file 33 path=usr/bin/kit variant.arch=sparc
`)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, file := range *describe(manifest.FMRI{Name: "kit"}, m).Components {
		got = append(got, file.Name+" "+(*file.Hashes)[0].Value)
	}
	if diff := cmp.Diff([]string{"/etc/kit.conf 11", "/usr/bin/kit 22", "/usr/bin/kit 33"}, got); diff != "" {
		t.Error(diff)
	}
}
