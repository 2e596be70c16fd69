package layout

import (
	"path/filepath"
	"testing"
)

const sample = "pkg/lib%2Fc%2B%2B/1.0%2C5.11-0.1%3A20200101T000000Z"

func TestParseManifest(t *testing.T) {
	if f, err := ParseManifest("ex", sample); err != nil || f.String() != "pkg://ex/lib/c++@1.0,5.11-0.1:20200101T000000Z" {
		t.Errorf("got %v, %v", f, err)
	}
	for _, name := range []string{"pkg/a", "pkg/a/1.0%2C5.11", "pkg/a/1%2c5.11%3a20200101T000000Z", "pkg/..%2Fa/1%2C5.11%3A20200101T000000Z", sample + "~"} {
		if f, err := ParseManifest("ex", name); err == nil {
			t.Errorf("%s: got %v", name, f)
		}
	}
}

func FuzzParseManifest(f *testing.F) {
	f.Add("ex", sample)
	f.Fuzz(func(t *testing.T, publisher, name string) {
		if f, err := ParseManifest(publisher, name); err == nil && !filepath.IsLocal(Publisher(f.Publisher)+"/"+Manifest(f)) {
			t.Errorf("%v leaves the repository", f)
		}
	})
}
