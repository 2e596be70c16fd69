package recv

import (
	"slices"
	"testing"

	"pkgbuild/internal/testing/disktest"
	"pkgbuild/internal/testing/repotest"
)

func TestRawFoldersAreDurableBeforeTheyAppear(t *testing.T) {
	src := repotest.Repository(t, repotest.New(t, "a@1", "file path=a"))
	c, err := src.Catalog(t.Context())
	repotest.Must(t, err)
	dir := t.TempDir()
	disk := disktest.Watch(t, dir)
	_, err = Job{Source: src, Entries: c.Entries}.ToFolders(t.Context(), dir, false)
	repotest.Must(t, err)
	if got, want := disk.Log(), []string{"sync", "rename a/1%2C5.11%3A20200101T000000Z"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
