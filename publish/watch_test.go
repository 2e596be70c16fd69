package publish

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"pkgbuild/repo"
)

type watched struct {
	workspace
	t       *testing.T
	reports chan string
	notices chan string
}

func startWatch(t *testing.T, opts WatchOptions, files ...string) *watched {
	w := &watched{newWorkspace(t, t.TempDir(), files...), t, make(chan string, 100), make(chan string, 100)}
	opts.Load = w.load
	opts.CacheDir = w.path("cache")
	opts.Notice = func(message string) { w.notices <- message }
	opts.Report = func(result *Result, err error) {
		if err != nil {
			w.reports <- "error: " + err.Error()
			return
		}
		w.reports <- w.describe(result)
	}
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { Watch(ctx, opts) })
	t.Cleanup(func() { stop(); running.Wait() })
	return w
}

// describe lists the published packages with the base names of their files.
func (w *watched) describe(result *Result) string {
	var words []string
	for _, pkg := range result.Packages {
		if pkg.Status != Published {
			continue
		}
		words = append(words, pkg.Name)
		r, err := repo.Open(result.Outputs[0].Path)
		if err != nil {
			return err.Error()
		}
		m, err := repo.ReadManifest(context.Background(), r, repo.Entry{FMRI: pkg.FMRI})
		if err != nil {
			return err.Error()
		}
		for a := range m.OfType("file") {
			words = append(words, strings.TrimPrefix(a.Key(), "opt/a/"))
		}
	}
	return "[" + strings.Join(words, " ") + "]"
}

// expect takes the next message. The time limit is only so that a failure ends.
func (w *watched) expect(messages chan string, want string) {
	w.t.Helper()
	select {
	case got := <-messages:
		if !strings.Contains(got, want) {
			w.t.Fatalf("got %s, want %s", got, want)
		}
	case <-time.After(time.Minute):
		w.t.Fatalf("no %s", want)
	}
}

// put makes a file appear whole, so that a slow machine cannot split one change in two.
func (w *watched) put(name, content string) {
	w.write("staging/file", content)
	must(w.t, os.Rename(w.path("staging/file"), w.path(name)))
}

func TestWatchFollowsEveryInput(t *testing.T) {
	for _, poll := range []bool{false, true} {
		t.Run(fmt.Sprint("poll=", poll), func(t *testing.T) {
			t.Parallel()
			recipe := strings.Replace(oneTree, "proto   =", "mogrify = \"rules\"\n proto =", 1)
			w := startWatch(t, WatchOptions{Poll: poll, Settle: 20 * time.Millisecond, Grace: 100 * time.Millisecond},
				"a.pkg.hcl", recipe, "proto/opt/a/f", "1", "rules", "<include more/included>", "more/included", "", "staging/dir/deep/g", "")
			w.expect(w.reports, "[app f]")
			must(t, os.Rename(w.path("staging/dir"), w.path("proto/opt/a/new")))
			w.expect(w.reports, "[app f new/deep/g]")
			must(t, os.Rename(w.path("proto/opt/a/new"), w.path("proto/opt/a/z")))
			w.expect(w.reports, "[app f z/deep/g]")
			w.put("proto/opt/a/z/deep/h", "")
			w.expect(w.reports, "[app f z/deep/g z/deep/h]")
			w.put("more/included", "<transform file path=.*/z/ -> drop>")
			w.expect(w.reports, "[app f]")
			w.put("a.pkg.hcl", "pakage {}")
			w.expect(w.reports, "error: ")
			w.put("a.pkg.hcl", recipe)
			w.expect(w.reports, "[]")
			w.put("b.pkg.hcl", "package \"b\" {\n version = \"1\"\n summary = \"B\"\n}")
			w.expect(w.reports, "[b]")
		})
	}
}

func TestWatchLeavesOutAnEditorsFiles(t *testing.T) {
	w := startWatch(t, WatchOptions{Settle: 20 * time.Millisecond}, "a.pkg.hcl", oneTree, "proto/opt/a/f", "", "proto/opt/a/f~", "", "staging/file", "")
	w.expect(w.reports, "[app f]")
	w.put("proto/opt/a/.f.swp", "")
	time.Sleep(100 * time.Millisecond) // a build for it would be the next report
	w.put("proto/opt/a/g", "")
	w.expect(w.reports, "[app f g]")
}

func TestWatchListsAgainWhenAnOutputMovesIntoATree(t *testing.T) {
	w := startWatch(t, WatchOptions{Settle: 20 * time.Millisecond}, "a.pkg.hcl", oneTree, "proto/opt/a/f", "", "proto/opt/a/x.p5p", "")
	w.expect(w.reports, "[app f x.p5p]")
	w.put("a.pkg.hcl", oneTree+"\nrepository \"r\" { path = \"out/repo\" }\narchive \"x\" { path = \"proto/opt/a/x.p5p\" }\n")
	w.expect(w.reports, "[app f]")
}

func TestWatchWaitsForAnEmptiedTree(t *testing.T) {
	w := startWatch(t, WatchOptions{Settle: 10 * time.Millisecond, Grace: 10 * time.Second},
		"a.pkg.hcl", oneTree, "proto/opt/a/1", "old", "proto/opt/a/2", "old", "proto/opt/a/3", "old")
	w.expect(w.reports, "[app 1 2 3]")
	must(t, os.RemoveAll(w.path("proto")))
	w.expect(w.notices, "emptied")
	for _, name := range []string{"1", "2", "3", "4"} {
		time.Sleep(100 * time.Millisecond) // many times Settle
		w.write("proto/opt/a/"+name, "new")
	}
	w.expect(w.reports, "[app 1 2 3 4]")
}

func TestWatchKeepsMemoryAndRepositoryFlat(t *testing.T) {
	rebuilds := 1000
	if os.Getenv("PKGBUILD_TEST_SLOW") == "" {
		rebuilds = 20
	}
	w := startWatch(t, WatchOptions{Settle: time.Millisecond, Options: Options{Keep: 2}}, "a.pkg.hcl", oneTree, "proto/opt/a/f", "")
	w.expect(w.reports, "[app f]")
	var heap [2]uint64
	var goroutines [2]int
	for i := range rebuilds {
		w.put("proto/opt/a/f", fmt.Sprint(i))
		w.expect(w.reports, "[app f]")
		if i == 9 || i == rebuilds-1 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.GC() // pools take two
			runtime.ReadMemStats(&stats)
			heap[0], heap[1], goroutines[0], goroutines[1] = heap[1], stats.HeapAlloc, goroutines[1], runtime.NumGoroutine()
		}
	}
	t.Logf("live heap after 10 and %d rebuilds: %d bytes", rebuilds, heap)
	if heap[1] > heap[0]+1<<20 || goroutines[1] > goroutines[0]+4 {
		t.Errorf("heap %d, goroutines %d", heap, goroutines)
	}
	if stored := w.contents("out/repo/publisher/example.com/pkg/app"); len(stored) != 1+2 {
		t.Errorf("%d manifests are kept", len(stored)-1)
	}
}
