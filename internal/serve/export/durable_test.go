package export

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/testing/repotest"
)

func TestFilesAreDurableBeforeTheCatalogAndItBeforeAnyDeletion(t *testing.T) {
	dir := t.TempDir()
	old := repotest.New(t, "pkg://gone/old@1")
	toFolder(t, dir, old)
	p := repotest.New(t, "pkg://new/a@1", "file path=a")
	job := jobFor(t, repotest.Repository(t, p, repotest.New(t, "other@1")))
	has := func(name string) bool {
		_, err := os.Stat(filepath.Join(dir, name))
		return err == nil
	}
	type moment struct{ manifest, catalog, oldManifest bool }
	var atSyncs []moment
	defer atomicfile.Observe(func(call atomicfile.Call) error {
		if call.Op == atomicfile.OpSyncAll {
			atSyncs = append(atSyncs, moment{
				manifest:    has(protocol.Manifest(p.FMRI)),
				catalog:     has(protocol.CatalogDir("new") + catalog.AttrsName),
				oldManifest: has(protocol.Manifest(old.FMRI)),
			})
		}
		return nil
	})()
	_, err := job.ToFolder(t.Context(), dir)
	must(t, err)
	if want := []moment{{true, false, true}, {true, true, true}}; !slices.Equal(atSyncs, want) {
		t.Errorf("at each sync the folder had %+v, want %+v", atSyncs, want)
	}
}
