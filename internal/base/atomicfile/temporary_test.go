package atomicfile

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestNextWriterRemovesOnlyWhatAKilledOneLeft(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	alive, err := Create(path, 0o644)
	if err != nil {
		t.Fatal(err)
	}
	killed, err := Create(path, 0o644)
	if err != nil {
		t.Fatal(err)
	}
	// A kill closes the file, and does nothing else.
	if err := errors.Join(killed.temporary.close(), Write(path, []byte("next"), 0o644), alive.Commit()); err != nil {
		t.Fatal(err)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("the folder has %v", entries)
	}
}
