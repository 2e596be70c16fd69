package cache

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/depend"
	"pkgbuild/internal/store/payload"
	"pkgbuild/repo"
)

func TestOnlySettledStampsAreKept(t *testing.T) {
	now := time.Unix(1_800_000_000, 500_000_001)
	for name, c := range map[string]struct {
		changed time.Time
		kept    bool
	}{
		"old":                       {now.Add(-time.Second), true},
		"just written":              {now.Add(-5 * time.Millisecond), false},
		"in the future":             {now.Add(time.Hour), false},
		"coarse, recently":          {now.Add(-time.Second).Truncate(10 * time.Millisecond), false},
		"coarse, old":               {now.Add(-time.Minute).Truncate(10 * time.Millisecond), true},
		"fixed by an image's maker": {time.Unix(1_600_000_000, 0), false},
	} {
		root := t.TempDir()
		stamp := payload.Stamp{Size: 1, Changed: c.changed.UnixNano()}
		cache := Open(root, ".")
		cache.Put(&payload.File{Name: "f"}, &Entry{Stamp: stamp}, now)
		cache.Save()
		cache = Open(root, ".")
		if got := cache.Get(&payload.File{Name: "f", Stamp: stamp}) != nil; got != c.kept {
			t.Errorf("%s: kept is %v", name, got)
		}
		stamp.Changed++
		if cache.Get(&payload.File{Name: "f", Stamp: stamp}) != nil {
			t.Errorf("%s: another ctime was taken for the same file", name)
		}
	}
}

func TestTrimDropsTheLeastRecentlyUsed(t *testing.T) {
	root, now := t.TempDir(), time.Now()
	ages := map[string]time.Duration{"sources/new": 0, filesDir + "/recent": time.Hour, filesDir + "/older": 2 * time.Hour, "theirs": 2 * maxAge}
	for name, age := range ages {
		path := filepath.Join(root, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, make([]byte, 10), 0o644),
			os.Chtimes(path, now, now.Add(-age))); err != nil {
			t.Fatal(err)
		}
	}
	trim(root, now, 25)
	for name := range ages {
		if _, err := os.Stat(filepath.Join(root, name)); (err != nil) != (name == filesDir+"/older") {
			t.Errorf("%s: %v", name, err)
		}
	}
	trim(root, now.Add(maxAge+time.Minute), 25)
	if Measure(root).Files != 0 {
		t.Error("old files were kept")
	}
}

func FuzzDecode(f *testing.F) {
	content := payload.Content{Digest: repo.Digest(strings.Repeat("a", 40)), SHA512: strings.Repeat("b", 64), Size: 3}
	entries := map[string]*Entry{
		"plain": {Stamp: payload.Stamp{Device: 1, Inode: 2, Size: 3, Modified: -4, Changed: 5}, Content: content},
		"rich":  {Content: content, Facts: &depend.Facts{Script: &depend.Script{Interpreter: "/bin/sh"}}},
	}
	seed, err := encode(entries)
	if diff := cmp.Diff(entries, decode(seed)); err != nil || diff != "" {
		f.Fatal(err, diff)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		if got := decode(data); len(got) > len(data) {
			t.Errorf("%d entries from %d bytes", len(got), len(data))
		}
	})
}
