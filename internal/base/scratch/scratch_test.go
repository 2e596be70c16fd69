package scratch

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestNewSweepsOnlyWhatWasAbandoned(t *testing.T) {
	parent := t.TempDir()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	inUse, err := New(filepath.Join(parent, "not/yet/made"))
	must(err)
	stays := map[string]bool{
		filepath.Base(inUse.Path): true, Prefix + "killed": false, Prefix + "being-made": true, Prefix + "old": false, "other": true,
	}
	for name := range stays {
		must(os.MkdirAll(filepath.Join(parent, name, "work"), 0o755))
	}
	for _, name := range []string{Prefix + "killed", "other"} {
		must(os.WriteFile(filepath.Join(parent, name, lockName), []byte("123\n"), 0o644))
	}
	must(os.Chtimes(filepath.Join(parent, Prefix+"old"), time.Time{}, time.Now().Add(-2*gracePeriod)))
	next, err := New(parent)
	must(err)
	must(next.Remove())
	stays[filepath.Base(next.Path)] = false
	for name, want := range stays {
		if _, err := os.Stat(filepath.Join(parent, name)); (err == nil) != want {
			t.Errorf("%s: %v", name, err)
		}
	}
	must(inUse.Remove())
}
