package atomicfile

import (
	"os"
	"testing"
)

// A test cannot see a sync reach the disk, but it can see the system refuse one.
func TestSyncsReachTheSystem(t *testing.T) {
	dir, err := os.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	if Sync(dir) != nil || syncAll(dir) != nil {
		t.Error("an open folder cannot be synced")
	}
	dir.Close()
	if Sync(dir) == nil || syncAll(dir) == nil {
		t.Error("a closed folder was synced")
	}
}
