package atomicfile

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"
)

func TestSyncTreeReachesEveryFileAndFolder(t *testing.T) {
	dir := t.TempDir()
	if err := errors.Join(os.Mkdir(dir+"/d", 0o755), os.WriteFile(dir+"/d/f", nil, 0o644), os.Symlink("nowhere", dir+"/l")); err != nil {
		t.Fatal(err)
	}
	var synced sync.Map
	var failure error
	defer Observe(func(c Call) error {
		synced.Store(filepath.Clean(c.Path), true)
		return failure
	})()
	if err := syncTree(dir); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{dir, dir + "/d", dir + "/d/f"} {
		if _, ok := synced.Load(path); !ok {
			t.Errorf("%s was not synced", path)
		}
	}
	failure = errors.New("the disk failed")
	if err := syncTree(dir); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
}
