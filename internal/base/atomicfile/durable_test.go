package atomicfile_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/testing/disktest"
)

func TestContentIsDurableBeforeItsName(t *testing.T) {
	dir := t.TempDir()
	disk := disktest.Watch(t, dir)
	if err := atomicfile.Write(filepath.Join(dir, "a"), []byte("one"), 0o644); err != nil {
		t.Fatal(err)
	}
	if got, want := disk.Log(), []string{"sync", "rename a", "sync"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if err := atomicfile.WriteAll(nil, atomicfile.Output{Path: filepath.Join(dir, "a"), Content: strings.NewReader("two")}); err != nil {
		t.Fatal(err)
	}
	if lost := disk.Unsynced(dir); lost != nil {
		t.Errorf("%q are not durable", lost)
	}
}

func TestFailedSyncIsAnError(t *testing.T) {
	// The first sync is of the content, before the rename. The second is of the folder, after it.
	for failing, want := range map[int]string{1: "old", 2: "new"} {
		dir := t.TempDir()
		path := filepath.Join(dir, "a")
		if err := os.WriteFile(path, []byte("old"), 0o644); err != nil {
			t.Fatal(err)
		}
		disktest.Watch(t, dir).FailSync(failing)
		err := atomicfile.Write(path, []byte("new"), 0o644)
		data, _ := os.ReadFile(path)
		names, _ := os.ReadDir(dir)
		if !errors.Is(err, disktest.ErrSync) || string(data) != want || len(names) != 1 {
			t.Errorf("sync %d: got %v, with %q among %v", failing, err, data, names)
		}
	}
}
