package archive

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"pkgbuild/internal/testing/disktest"
	"pkgbuild/internal/testing/repotest"
)

func commitTo(t *testing.T, path string) error {
	t.Helper()
	w, err := Create(path, epoch)
	must(t, err)
	must(t, repotest.Put(t.Context(), w, repotest.New(t, "a@1", "file path=a")))
	return w.Commit(t.Context())
}

func TestArchiveIsDurableBeforeItsName(t *testing.T) {
	for _, name := range []string{"a.p5p", "new/folders/a.p5p"} {
		dir := t.TempDir()
		disk := disktest.Watch(t, dir)
		must(t, commitTo(t, filepath.Join(dir, name)))
		if got, want := disk.Log(), []string{"sync", "rename " + name, "sync"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
		if lost := disk.Unsynced(dir); lost != nil {
			t.Errorf("%s: %q are not durable", name, lost)
		}
	}
}

func TestFailedSyncFailsTheCommit(t *testing.T) {
	// The archive is synced, then its new folder, then the folder above that.
	for failing := 1; failing <= 3; failing++ {
		dir := t.TempDir()
		disktest.Watch(t, dir).FailSync(failing)
		if err := commitTo(t, filepath.Join(dir, "new/a.p5p")); !errors.Is(err, disktest.ErrSync) {
			t.Errorf("sync %d: got %v", failing, err)
		}
		if names, _ := os.ReadDir(dir); failing == 1 && len(names) > 0 {
			t.Errorf("an archive that is not durable left %v", names)
		}
	}
}
