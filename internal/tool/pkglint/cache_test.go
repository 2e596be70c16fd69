package pkglint

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"pkgbuild/internal/testing/repotest"
)

func TestAKeptManifestIsUsedOnlyWhileItIsIntact(t *testing.T) {
	src := repotest.Repository(t, repotest.New(t, "kit@1"))
	listing, err := src.Catalog(t.Context())
	repotest.Must(t, err)
	entry := listing.Entries[0]
	c := &Cache{dir: t.TempDir()}
	want, err := c.fetch(t.Context(), src, entry)
	repotest.Must(t, err)

	got, err := c.fetch(t.Context(), repotest.Repository(t), entry)
	if err != nil || !bytes.Equal(got, want) {
		t.Errorf("without the source, fetch = %q, %v; want the kept copy", got, err)
	}

	kept := filepath.Join(c.dir, manifestDir, entry.ManifestHash)
	repotest.Must(t, os.WriteFile(kept, want[:len(want)/2], 0o644))
	got, err = c.fetch(t.Context(), src, entry)
	if err != nil || !bytes.Equal(got, want) {
		t.Errorf("with a truncated copy, fetch = %q, %v; want %q", got, err, want)
	}
}
