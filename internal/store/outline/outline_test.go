package outline

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// counted is a store that counts the manifests read from it, and fails on one.
type counted struct {
	repo.Source
	reads  atomic.Int64
	broken string
}

func (c *counted) Manifest(ctx context.Context, f manifest.FMRI) ([]byte, error) {
	if f.Name == c.broken {
		return nil, errors.New("the network is down")
	}
	c.reads.Add(1)
	return c.Source.Manifest(ctx, f)
}

func newStore(t *testing.T, n int) (*counted, []repo.Entry) {
	var packages []repotest.Package
	for i := range n {
		packages = append(packages, repotest.New(t, fmt.Sprintf("p%03d@1", i),
			"dir path=usr", fmt.Sprintf("link path=usr/p%03d/bin/tool target=x", i), "depend type=require fmri=base"))
	}
	store := &counted{Source: repotest.Repository(t, packages...)}
	catalog, err := store.Catalog(t.Context())
	repotest.Must(t, err)
	return store, catalog.Entries
}

func describe(t *testing.T, x *Index, q Query) string {
	found, err := x.Find(q)
	repotest.Must(t, err)
	var lines []string
	for n, actions := range found {
		for _, a := range actions {
			lines = append(lines, x.entries[n].FMRI.Name+" "+a.Key())
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, ", ")
}

func TestOnlyWhatIsNewIsRead(t *testing.T) {
	store, entries := newStore(t, 250)
	opts := Options{CacheDir: t.TempDir()}
	for _, step := range []struct{ from, to, reads int }{
		{0, 3, 3}, {0, 3, 0}, {1, 4, 1}, {0, 2, 0}, // one that is not asked for stays, for another project
		{0, 240, 236}, {248, 250, 2}, {239, 241, 1}, {0, 2, 2}, // but not for ever
	} {
		store.reads.Store(0)
		x, err := Open(t.Context(), store, entries[step.from:step.to], opts)
		repotest.Must(t, err)
		last := fmt.Sprintf("p%03d", step.to-1)
		got := describe(t, x, Query{Paths: []string{"/usr//" + last + "/bin/tool", "usr/p247/bin/tool"}, Holders: []string{"usr/" + last, "usr/p"}})
		if want := last + " usr/" + last + "/bin/tool"; got != want || store.reads.Load() != int64(step.reads) {
			t.Errorf("%+v: %d reads give %q", step, store.reads.Load(), got)
		}
		if got := strings.Count(describe(t, x, Query{Paths: []string{"usr"}}), " usr"); got != step.to-step.from {
			t.Errorf("%+v: %d packages have usr", step, got)
		}
	}
}

func TestAnInterruptedRunIsNotLost(t *testing.T) {
	store, entries := newStore(t, 40)
	opts := Options{CacheDir: t.TempDir()}
	store.broken = "p039"
	if _, err := Open(t.Context(), store, entries, opts); err == nil || !strings.Contains(err.Error(), "p039") {
		t.Fatal(err)
	}
	store.broken = ""
	store.reads.Store(0)
	_, err := Open(t.Context(), store, entries, opts)
	if err != nil || store.reads.Load() > Workers {
		t.Errorf("%d reads, %v", store.reads.Load(), err)
	}
}

func TestADamagedIndexIsMadeAgain(t *testing.T) {
	store, entries := newStore(t, 1)
	opts := Options{CacheDir: t.TempDir()}
	x, err := Open(t.Context(), store, entries, opts)
	repotest.Must(t, err)
	sound, err := os.ReadFile(x.file())
	repotest.Must(t, err)
	for i := range sound {
		flipped := slices.Clone(sound)
		flipped[i] ^= 1
		for _, damaged := range [][]byte{sound[:i], flipped} {
			repotest.Must(t, os.WriteFile(x.file(), damaged, 0o644))
			x, err := Open(t.Context(), store, entries, opts)
			repotest.Must(t, err)
			if got := describe(t, x, Query{Holders: []string{"usr"}}); got != "p000 usr/p000/bin/tool" {
				t.Fatalf("with damage at %d: %q", i, got)
			}
		}
	}
}
