package image

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

var must = repotest.Must

// fixture is an image and a source. Commands open the image anew, as processes would.
type fixture struct {
	testing.TB
	dir        string
	source     repo.Source
	asUser     bool // as one who cannot give files away
	beforeStep func() error
}

// newFixture publishes packages written as "name@1; action; action".
func newFixture(t testing.TB, specs ...string) *fixture {
	var packages []repotest.Package
	for _, spec := range specs {
		parts := strings.Split(spec, "; ")
		packages = append(packages, repotest.New(t, parts[0], parts[1:]...))
	}
	f := &fixture{TB: t, source: repotest.Repository(t, packages...)}
	f.reset()
	return f
}

func (f *fixture) reset() {
	f.dir = filepath.Join(f.TempDir(), "img")
	img, err := Create(f.Context(), f.dir, Settings{Full: true}, Options{})
	must(f, err)
	img.Close()
	f.write("etc/passwd", "root:x:0:0::/:\nbin:x:2:2::/:\n")
	f.write("etc/group", "root::0:\nbin::2:\nsys::3:\n")
	f.write("etc/shadow", "")
}

func (f *fixture) write(name, text string) {
	name = filepath.Join(f.dir, name)
	must(f, errors.Join(os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, []byte(text), 0o644)))
}

func (f *fixture) with(do func(*Image) error) error {
	img, err := Open(f.Context(), f.dir, Options{Write: true, beforeStep: f.beforeStep})
	if err != nil {
		return err
	}
	defer img.Close()
	img.privileged = img.privileged && !f.asUser
	must(f, img.AddSource(f.Context(), f.source))
	return do(img)
}

// run carries out a command such as "install a b".
func (f *fixture) run(command string) error {
	words := strings.Fields(command)
	r := Request{Operation: Operation(words[0])}
	for _, word := range words[1:] {
		p, err := manifest.ParsePattern(word)
		must(f, err)
		r.Patterns = append(r.Patterns, p)
	}
	return f.with(func(img *Image) error {
		_, err := img.Change(f.Context(), r)
		return err
	})
}

func (f *fixture) faults() (lines []string) {
	must(f, f.with(func(img *Image) error {
		faults, err := img.Check(f.Context(), nil)
		for _, fault := range faults {
			lines = append(lines, fault.String())
		}
		return err
	}))
	return lines
}

// snapshot describes the image and all beside it, but for the history.
func (f *fixture) snapshot() map[string]string {
	all, top := map[string]string{}, filepath.Dir(f.dir)
	must(f, fs.WalkDir(os.DirFS(top), ".", func(name string, entry fs.DirEntry, err error) error {
		must(f, err)
		if strings.HasSuffix(name, "var/pkg/history") {
			return fs.SkipDir
		}
		info, err := entry.Info()
		must(f, err)
		text, _ := os.Readlink(filepath.Join(top, name))
		if info.Mode().IsRegular() {
			data, err := os.ReadFile(filepath.Join(top, name))
			must(f, err)
			text = string(data)
		}
		all[name] = fmt.Sprint(info.Mode(), " ", text)
		return nil
	}))
	return all
}

func (f *fixture) refuses(command, because string) {
	f.Helper()
	before := f.snapshot()
	if err := f.run(command); err == nil || !strings.Contains(err.Error(), because) {
		f.Errorf("%s: %v; want %q", command, err, because)
	}
	if diff := cmp.Diff(before, f.snapshot()); diff != "" {
		f.Errorf("%s changed the image:\n%s", command, diff)
	}
}

func TestKillAtEveryStepOfAnUpdate(t *testing.T) {
	f := newFixture(t,
		"app@1; file path=opt/a/run; hardlink path=opt/hard target=a/run; file path=opt/conf preserve=renameold; dir path=opt/old"+
			"; link path=opt/x target=a; file path=opt/mode; license license=A",
		"app@2; file path=opt/a/run content=2; hardlink path=opt/hard target=a/run; file path=opt/conf preserve=renameold content=2"+
			"; file path=opt/x/y; file path=opt/mode mode=0600; license license=B; group groupname=app; legacy pkg=EXapp")
	must(t, f.run("install app@1"))
	for _, name := range []string{"opt/conf", "opt/conf.old", "opt/old/stray"} {
		f.write(name, "mine: "+name)
	}
	before := f.snapshot()
	step := 0
	for killed := true; killed; step++ {
		left := step
		f.beforeStep = func() error {
			left--
			if left < 0 {
				panic("killed")
			}
			return nil
		}
		func() {
			defer func() { killed = recover() == "killed" }()
			must(t, f.run("update"))
		}()
		f.beforeStep = nil
		if killed {
			img, err := Open(t.Context(), f.dir, Options{Write: step == 0}) // once there is a journal, even a reader undoes it
			must(t, err)
			img.Close()
			if diff := cmp.Diff(before, f.snapshot()); diff != "" {
				t.Fatalf("killed before step %d:\n%s", step, diff)
			}
		}
	}
	if after := f.snapshot(); step < 25 || f.faults() != nil || !strings.HasSuffix(after["img/opt/conf.old"], "mine: opt/conf") {
		t.Errorf("%d steps, faults %v, image %v", step, f.faults(), after)
	}
}

func TestNothingHappensOutside(t *testing.T) {
	f := newFixture(t, "up@1; file path=a/../../victim", "hard@1; hardlink path=x target=../victim", "abs@1; hardlink path=x target=/../victim",
		"via@1; hardlink path=x target=out/victim", "through@1; file path=out/victim", "own@1; link path=l target=..; file path=l/victim",
		"legacy@1; legacy pkg=../../../../x", "state@1; file path=var/pkg/state/x", "var@1; link path=var target=..",
		"config@1; hardlink path=x target=var/pkg/pkg5.image", "shadow@1; file path=.org.opensolaris,pkg/pkg5.image", "app@1; file path=opt/victim")
	f.write("../victim", "safe")
	must(t, os.Symlink("..", filepath.Join(f.dir, "out")))
	for name, because := range map[string]string{
		"up": "not inside the image", "hard": "not inside the image", "abs": "not inside the image", "via": "not a file of the image",
		"through": "is a symbolic link", "own": "beneath l, which is a link", "legacy": "cannot be the name",
		"state": "state of the image", "var": "state of the image", "config": "not a file of the image", "shadow": "state of the image",
	} {
		f.refuses("install "+name, because)
	}
	must(t, f.run("install app"))
	must(t, errors.Join(os.RemoveAll(filepath.Join(f.dir, "opt")), os.Symlink("..", filepath.Join(f.dir, "opt"))))
	must(t, f.run("uninstall app"))
	lock := filepath.Join(f.dir, "var/pkg/lock")
	must(t, errors.Join(os.Remove(lock), os.Symlink("../../../victim", lock)))
	f.refuses("install app", "is a symbolic link")
	if got := f.snapshot()["victim"]; !strings.HasSuffix(got, " safe") {
		t.Errorf("the file outside is now %q", got)
	}
}

// tampered serves one content for every payload.
type tampered struct {
	repo.Source
	content string
}

func (s tampered) Payload(context.Context, string, repo.Digest) (io.ReadCloser, error) {
	return io.NopCloser(bytes.NewReader(repotest.Gzip(s.content, 1))), nil
}

func TestBadPayloadChangesNothing(t *testing.T) {
	f := newFixture(t, "app@1; file path=a content=old; file path=gone", "app@2; file path=a content=new; dir path=d")
	must(t, f.run("install app@1"))
	for content, because := range map[string]string{"bad": "another hash", strings.Repeat("new", 1<<20): "longer than its pkg.size"} {
		f.source = tampered{f.source, content}
		f.refuses("update", because)
	}
}

func TestOwnershipIsRecordedWithoutRoot(t *testing.T) {
	f := newFixture(t, "app@1; user username=app uid=4321 group=bin; file path=opt/x owner=app; dir path=opt/ro mode=0555; file path=opt/ro/y")
	f.asUser = true
	must(t, f.run("install app"))
	if faults := f.faults(); faults != nil {
		t.Fatal(faults)
	}
	passwd, err := os.ReadFile(filepath.Join(f.dir, "etc/passwd"))
	must(t, err)
	f.write("etc/passwd", strings.Replace(string(passwd), "4321", "4322", 1))
	if faults := f.faults(); !slices.Contains(faults, "file opt/x: owner is 4321, not app (4322)") {
		t.Error(faults)
	}
}

func TestLock(t *testing.T) {
	f := newFixture(t, "app@1")
	if err := f.with(func(*Image) error { return f.run("install app") }); !errors.Is(err, ErrLocked) {
		t.Error(err)
	}
}

// TestFormat1 opens an image that the first release wrote. The folder must never be regenerated.
func TestFormat1(t *testing.T) {
	f := newFixture(t, "app@2; file path=opt/app/app.conf preserve=true content=2")
	f.dir = filepath.Join(t.TempDir(), "img")
	must(t, os.CopyFS(f.dir, os.DirFS("testdata/format1")))
	must(t, os.Chmod(filepath.Join(f.dir, "opt/app/app.conf"), 0o644)) // a checkout does not keep modes
	must(t, f.with(func(img *Image) error {
		known, err := img.Known()
		events, _ := img.History()
		got := fmt.Sprint(img.Installed()[0].FMRI.Short(), len(known), img.Record("app").Manual, img.Avoided(), img.Config.Filter.Facets,
			img.Config.Mediators, img.Config.Publishers[0].Name, img.Config.Properties.List(RequiredNames), events[0].Operation)
		if want := fmt.Sprint("pkg://example/app@1", 2, true, []string{"extra"}, map[string]bool{"facet.doc": false},
			img.Config.Mediators, "example", []string{"A B"}, "image-create"); got != want || img.Config.Mediators["java"].Version != "17" {
			t.Errorf("got %s, want %s", got, want)
		}
		return err
	}))
	if faults := f.faults(); faults != nil {
		t.Error(faults)
	}
	must(t, f.run("update"))
}

func FuzzConfig(f *testing.F) {
	seed, err := os.ReadFile("testdata/format1/var/pkg/pkg5.image")
	must(f, err)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := parseConfig("pkg5.image", data)
		if err != nil {
			return
		}
		again, err := parseConfig("pkg5.image", c.bytes())
		if err == nil && len(again.Publishers) != len(c.Publishers) {
			t.Errorf("the publishers %v became %v", c.Publishers, again.Publishers)
		}
	})
}

func TestAnEmptiedConfigIsCalledDamaged(t *testing.T) {
	f := newFixture(t, "app@1")
	f.write("var/pkg/pkg5.image", "")
	f.refuses("install app", "pkg5.image is damaged")
}

func TestP5IIsBounded(t *testing.T) {
	if _, err := parseP5I(strings.NewReader("{"+strings.Repeat(" ", 16<<20)+"}"), false); err == nil || !strings.Contains(err.Error(), "larger than 16 MiB") {
		t.Error(err)
	}
}

func FuzzP5I(f *testing.F) {
	f.Add(`{"version":1,"publishers":[{"name":"a","repositories":[{"origins":["http://a/"],"mirrors":["file:///b"]}]}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		publishers, _ := parseP5I(strings.NewReader(text), true)
		for _, p := range publishers {
			if manifest.CheckPublisher(p.Name) != nil || slices.ContainsFunc(append(p.Origins, p.Mirrors...), func(s string) bool { return !strings.HasPrefix(s, "http") }) {
				t.Errorf("a server named %+v", p)
			}
		}
	})
}

func BenchmarkInstall(b *testing.B) {
	spec := []string{"app@1"}
	for i := range 3000 {
		spec = append(spec, fmt.Sprintf("file path=opt/%d/%d/f%d content=%s", i%7, i%300, i, strings.Repeat(fmt.Sprint(i*i), 1000)))
	}
	f := newFixture(b, strings.Join(spec, "; "))
	for b.Loop() {
		f.reset()
		must(b, f.run("install app"))
	}
}

func TestErrorsLeaveOutPasswords(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "no p5i") }))
	defer server.Close()
	f := newFixture(t, "app@1")
	location := strings.Replace(server.URL, "//", "//me:secret@", 1)
	for _, change := range []PublisherChange{
		{From: location + "/a.p5i"}, {Name: "p", RemoveOrigins: []string{location}}, {Name: "p", AddMirrors: []string{location, location}},
	} {
		err := f.with(func(img *Image) error { return img.SetPublisher(t.Context(), change) })
		if err == nil || !strings.Contains(err.Error(), "me:xxxxx@") || strings.Contains(err.Error(), "secret") {
			t.Errorf("%+v: %v", change, err)
		}
	}
}
