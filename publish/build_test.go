package publish

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"pkgbuild/internal/store/payload"
	"pkgbuild/internal/testing/signtest"
	"pkgbuild/repo"
)

// noise returns text that compresses somewhat, as real files do.
func noise(seed uint64, size int) string {
	r := rand.New(rand.NewPCG(seed, 0))
	var b strings.Builder
	for b.Len() < size {
		fmt.Fprintf(&b, "word%d ", r.IntN(5000))
	}
	return b.String()[:size]
}

func TestSameInputsGiveSameBytes(t *testing.T) {
	var outputs []map[string]string
	for i, umask := range []int{0o022, 0o077} {
		old := syscall.Umask(umask)
		w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree,
			"proto/opt/a/large", noise(1, 2_500_000), "proto/opt/a/small", "x", "proto/opt/a/twin", "x")
		w.build(Options{
			Repositories: []string{w.path("o/repo")}, Archives: []string{w.path("o/a.p5p")},
			Time: epoch, Jobs: 1 + 4*i, SBOM: true, Checksum: true,
		})
		syscall.Umask(old)
		outputs = append(outputs, w.contents("o"))
	}
	for name, content := range outputs[0] {
		if outputs[1][name] != content {
			t.Errorf("%s differs", name)
		}
	}
	if len(outputs[0]) != len(outputs[1]) || outputs[0]["/a.p5p.cdx.json"] == "" {
		t.Errorf("got %d and %d files", len(outputs[0]), len(outputs[1]))
	}
}

// The edits keep sizes and modification times wherever they can, to tempt the cache.
func TestCachedBuildEqualsColdBuild(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for stamps to settle")
	}
	pinRapid(t, 6)
	top := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		dir, err := os.MkdirTemp(top, "")
		must(t, err)
		w := newWorkspace(t, dir, "proto/opt/a/0", "A", "proto/opt/a/1", "B", "proto/opt/a/2", "#!/bin/sh\n", "rules", "", "included", "",
			"a.pkg.hcl", strings.Replace(oneTree, "proto   =", "mogrify = \"rules\"\n proto =", 1))
		w.write("rules", "<include included>\n")
		must(t, os.Mkdir(w.path("cache"), 0o755))
		for step := range 4 {
			if rapid.Bool().Draw(t, "settle") {
				time.Sleep(120 * time.Millisecond)
			}
			cached := w.path(fmt.Sprint("cached", step))
			cold := w.path(fmt.Sprint("cold", step))
			w.build(Options{Archives: []string{cached}, Time: epoch, CacheDir: w.path("cache")})
			w.build(Options{Archives: []string{cold}, Time: epoch})
			if !maps.Equal(w.contents(fmt.Sprint("cached", step)), w.contents(fmt.Sprint("cold", step))) {
				t.Fatal("the archives differ at step ", step)
			}
			for _, name := range rapid.SliceOfN(rapid.SampledFrom([]string{"0", "1", "2"}), 1, 3).Draw(t, "files") {
				edit(t, w, "proto/opt/a/"+name)
			}
		}
	})
}

func edit(t *rapid.T, w workspace, name string) {
	path := w.path(name)
	letter := rapid.SampledFrom([]string{"A", "B", "C"}).Draw(t, "letter")
	switch rapid.IntRange(0, 6).Draw(t, "edit") {
	case 0, 1:
		if info, err := os.Lstat(path); err == nil && info.Mode().IsRegular() {
			w.write(name, strings.Repeat(letter, int(info.Size())))
			must(t, os.Chtimes(path, info.ModTime(), info.ModTime()))
		}
	case 2:
		_ = os.Chmod(path, 0o755) // it may be a link by now
	case 3:
		must(t, errors.Join(os.RemoveAll(path), os.Symlink(letter, path)))
	case 4:
		w.write("new", letter)
		must(t, os.Rename(w.path("new"), path))
	case 5:
		w.write("included", "<transform file -> set tag "+letter+">\n")
	case 6:
		for file, content := range w.contents("cache") {
			if len(content) > 100 {
				w.write("cache"+file, content[:len(content)-50]+letter+content[len(content)-49:])
			}
		}
	}
}

func TestCacheSparesTheRead(t *testing.T) {
	w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", "content")
	time.Sleep(150 * time.Millisecond)
	opts := Options{CacheDir: w.path("cache")}
	w.build(opts)
	project, err := w.load()
	must(t, err)
	// A read would now fail, since the file goes once it has been listed.
	result, err := buildWatched(t.Context(), project, opts, hooks{assembled: func(_, _ []string) { must(t, os.Remove(w.path("proto/opt/a/f"))) }})
	if info, _ := os.Stat(w.path("a.pkg.hcl")); payload.StampOf(info).Changed%1e9 == 0 {
		t.Skip("this file system has whole-second times")
	}
	if err != nil || result.Packages[0].Status != Unchanged {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestFailureLeavesOutputsAlone(t *testing.T) {
	for name, c := range map[string]struct {
		interfere func(w workspace, cancel func())
		want      string
	}{
		"a file changes":    {func(w workspace, _ func()) { w.write("proto/opt/a/new", "other length") }, "changed while it was being read"},
		"a file goes":       {func(w workspace, _ func()) { must(w.t, os.Remove(w.path("proto/opt/a/new"))) }, "changed while it was being read"},
		"the user gives up": {func(_ workspace, cancel func()) { cancel() }, "context canceled"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/old", "old")
			opts := Options{Repositories: []string{w.path("o/repo")}, Archives: []string{w.path("o/a.p5p")}}
			w.build(opts)
			before := w.contents("o")
			w.write("proto/opt/a/new", "new")
			project, err := w.load()
			must(t, err)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			opts.Repositories = append(opts.Repositories, w.path("o/deep/fresh"))
			_, err = buildWatched(ctx, project, opts, hooks{assembled: func(_, _ []string) { c.interfere(w, cancel) }})
			if err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v", err)
			}
			if diff := cmp.Diff(before, w.contents("o")); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestMissingPayloadIsStoredAgain(t *testing.T) {
	w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", "content")
	opts := Options{CacheDir: w.path("cache")}
	w.build(opts)
	must(t, os.RemoveAll(w.path("out/repo/publisher/example.com/file")))
	w.write("proto/opt/a/g", "more")
	w.build(opts)
	files := 0
	for _, content := range w.contents("out/repo/publisher/example.com/file") {
		if content != "/" {
			files++
		}
	}
	if files != 2 {
		t.Errorf("the repository has %d payloads", files)
	}
}

func TestDamagedArchiveLendsNothing(t *testing.T) {
	content := noise(2, 20_000)
	w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", content)
	opts := Options{Archives: []string{w.path("a.p5p")}, CacheDir: w.path("cache"), Time: epoch}
	w.build(opts)
	stored := string(payload.Compress([]byte(content)))
	w.write("a.p5p", strings.Replace(w.contents("a.p5p")[""], stored, stored[:99]+"damage"+stored[105:], 1))
	w.write("proto/opt/a/g", "more")
	w.build(opts)
	if !strings.Contains(w.contents("a.p5p")[""], stored) {
		t.Error("the damaged payload was copied")
	}
}

func TestSignedBuilds(t *testing.T) {
	signer := signtest.New(t, "signer", nil)
	w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", "content", "cert.pem", string(signer.PEM()))
	opts := Options{Time: epoch, Getenv: func(name string) string { return map[string]string{"KEY": string(signer.KeyPEM())}[name] }}
	w.build(opts)
	w.write("sign.pkg.hcl", "signing {\n key_env = \"KEY\"\n certificate = \"cert.pem\"\n}")
	for _, want := range []Status{Published, Unchanged} {
		if got := w.build(opts).Packages[0].Status; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	opts.Archives = []string{w.path("1.p5p"), w.path("2.p5p")}
	result := w.build(opts)
	if result.Outputs[0].SHA256 != result.Outputs[1].SHA256 || !strings.Contains(w.contents("1.p5p")[""], "algorithm=rsa-sha256") {
		t.Error("the archives differ, or are not signed")
	}
}

func TestShardsHoldWhatAWholeBuildDoes(t *testing.T) {
	count := 2000
	if os.Getenv("PKGBUILD_TEST_SLOW") == "" {
		count = 100
	}
	w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", fmt.Sprintf(`
project { publisher = "example.com" }
package "p" {
  for_each = toset([for i in range(%d) : "${i}"])
  name     = "chain/p${each.key}"
  version  = "1.${each.key}"
  summary  = "A link of the chain"
  proto    = "proto"
  files { include = ["opt/p${each.key}/**"] }
}
incorporation "all" {
  version   = "1"
  summary   = "All"
  members   = ["chain/*"]
  precision = "timestamp"
}`, count))
	for i := range count { // each script's interpreter is in the next package
		name := fmt.Sprintf("proto/opt/p%d/run", i)
		w.write(name, fmt.Sprintf("#!/opt/p%d/run\n", (i+1)%count))
		must(t, os.Chmod(w.path(name), 0o755))
	}
	project, err := w.load()
	must(t, err)
	w.build(Options{Repositories: []string{w.path("whole")}, Time: epoch})

	var shards sync.WaitGroup
	results := make([]*Result, 4)
	for i := range results {
		shards.Go(func() {
			var err error
			results[i], err = Build(t.Context(), project, Options{Repositories: []string{w.path("parts")}, Time: epoch, Shard: Shard{i + 1, 4}})
			if err != nil || len(results[i].Packages) < count/8 {
				t.Errorf("shard %d built %d packages: %v", i+1, len(results[i].Packages), err)
			}
		})
	}
	shards.Wait()
	built := 0
	for _, r := range results {
		built += len(r.Packages)
	}
	for _, pkg := range w.build(Options{Repositories: []string{w.path("parts")}, Time: epoch}).Packages {
		if (pkg.Status == Published) != (pkg.Name == "all") {
			t.Errorf("the last job finds %s %s", pkg.Name, pkg.Status)
		}
	}
	whole := w.contents("whole/publisher/example.com/pkg")
	if diff := cmp.Diff(whole, w.contents("parts/publisher/example.com/pkg")); diff != "" || built != count {
		t.Errorf("%d packages were built\n%s", built, diff)
	}
	if !strings.Contains(whole["/chain%2Fp0/1.0%2C5.11%3A20260101T000000Z"], "depend fmri=pkg:/chain/p1@1.1 ") {
		t.Error("the dependency between shards is missing")
	}
}

func TestRacingBuildsWithOtherCompressionAgree(t *testing.T) {
	w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", noise(3, 50_000))
	other := newWorkspace(t, t.TempDir(), "a.pkg.hcl", strings.Replace(oneTree, `"app"`, `"other"`, 1), "proto/opt/b/f", noise(3, 50_000))
	project, err := w.load()
	must(t, err)
	opts := Options{Repositories: []string{w.path("repo")}}
	overtake := sync.OnceFunc(func() { other.build(Options{Repositories: opts.Repositories, Compression: Fast}) })
	_, err = buildWatched(t.Context(), project, opts, hooks{ready: func() error { overtake(); return nil }})
	must(t, err)
	r, err := repo.Open(w.path("repo"))
	must(t, err)
	catalog, err := r.Catalog(t.Context())
	must(t, err)
	hashes := map[string]int{}
	for _, e := range catalog.Entries {
		m, err := repo.ReadManifest(t.Context(), r, e)
		must(t, err)
		hashes[m.Actions[len(m.Actions)-1].Get("chash")]++
	}
	if len(catalog.Entries) != 2 || len(hashes) != 1 {
		t.Errorf("got %v", hashes)
	}
}
