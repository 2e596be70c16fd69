package bucket

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/s3test"
	"pkgbuild/manifest"
)

func hasClassicTools() bool {
	_, err := exec.LookPath("pkgrepo")
	return err == nil
}

// image is an image of the real pkg.
type image string

func (i image) run(args ...string) (string, error) {
	if args[0] == "image-create" {
		args = append(args, string(i))
	} else {
		args = append([]string{"-R", string(i)}, args...)
	}
	out, err := exec.Command("pkg", args...).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("pkg %v: %w\n%s", args, err, out)
	}
	return string(out), err
}

func (i image) must(t testing.TB, args ...string) {
	t.Helper()
	_, err := i.run(args...)
	must(t, err)
}

// This is the table "What pkg sees during a commit" in docs/reference/hosting.md.
func TestWhatPkgSeesDuringACommit(t *testing.T) {
	if !hasClassicTools() {
		t.Skip("the classic tools are not on PATH")
	}
	t.Parallel()
	server, dir := s3test.New(t), t.TempDir()
	origin, b := server.Origin(t)+"r/", open(t, server)
	publish(t, b, repotest.New(t, "old@1"))
	behind := image(filepath.Join(dir, "behind"))
	current := image(filepath.Join(dir, "current"))
	behind.must(t, "image-create", "-p", origin)
	publish(t, b, repotest.New(t, "old@2"))
	current.must(t, "image-create", "-p", origin)

	before(server, http.MethodPut, catalog.AttrsName, func() {
		if out, err := current.run("list", "-aH"); err != nil || strings.Contains(out, "new") {
			t.Errorf("before catalog.attrs was written, pkg listed %s, %v", out, err)
		}
		_, currentErr := current.run("refresh")
		_, behindErr := behind.run("refresh")
		_, freshErr := image(filepath.Join(dir, "fresh")).run("image-create", "-p", origin)
		if refusal := "doesn't match the catalog's attributes"; currentErr != nil ||
			!strings.Contains(fmt.Sprint(behindErr), refusal) || !strings.Contains(fmt.Sprint(freshErr), refusal) {
			t.Errorf("an image that is up to date: %v\none that is behind: %v\na new one: %v", currentErr, behindErr, freshErr)
		}
	})
	publish(t, b, repotest.New(t, "new@1"))
	for _, i := range []image{behind, current} {
		i.must(t, "refresh")
		i.must(t, "list", "-aH", "new")
	}
}

// fill lists packages without storing them: ten versions of each name, each with eight dependencies,
// a summary and a description.
func fill(ctx context.Context, b *Bucket, versions int) error {
	random := rand.New(rand.NewPCG(1, 2))
	words := func(n int) (text string) {
		for range n {
			text += fmt.Sprintf("%x ", random.IntN(1<<16)*257)
		}
		return strings.TrimSpace(text)
	}
	var packages []catalog.Package
	var about []string
	var needs [8]int
	for i := range versions {
		if i%10 == 0 {
			about = []string{fmt.Sprintf("set name=pkg.summary value=%q", words(5)), fmt.Sprintf("set name=pkg.description value=%q", words(20))}
			for j := range needs {
				needs[j] = random.IntN(versions / 10)
			}
		}
		stamp := time.Unix(1.6e9+random.Int64N(1e8), 0).UTC().Format("20060102T150405Z")
		f, err := manifest.ParseFMRI(fmt.Sprintf("pkg://example/library/name%d@1.%d,5.11-151050.0:%s", i/10, i%10, stamp))
		if err != nil {
			return err
		}
		e := catalog.Entry{FMRI: f, ManifestHash: catalog.HashManifest([]byte(f.String())), Summary: about}
		for _, n := range needs {
			e.Dependencies = append(e.Dependencies, fmt.Sprintf("depend fmri=pkg:/library/name%d@1.%d-151050.0 type=require", n, random.IntN(10)))
		}
		e.Dependencies = append(e.Dependencies, "set name=variant.arch value=i386")
		packages = append(packages, catalog.Package{Entry: e})
	}
	return b.commit(ctx, func(_, next *state) error { return next.setCatalog("example", catalog.New(time.Now(), packages...)) })
}

// BenchmarkTraffic gives the figures of docs/reference/hosting.md. Run it with -benchtime 1x. The package has
// ten files of a few bytes, so that nearly all the traffic is that of the catalog.
func BenchmarkTraffic(b *testing.B) {
	for _, versions := range []int{100, 1000, 10_000, 100_000} {
		b.Run(fmt.Sprint(versions), func(b *testing.B) {
			server := s3test.New(b)
			origin := server.Origin(b) + "r/"
			must(b, fill(b.Context(), open(b, server), versions))
			report := func(what string) {
				t := server.Traffic()
				b.ReportMetric(float64(t.Requests), what+"-requests")
				b.ReportMetric(float64(t.Down)/1e3, what+"-kB-down")
				if t.Writes > 0 {
					b.ReportMetric(float64(t.Writes), what+"-writes")
					b.ReportMetric(float64(t.Up)/1e3, what+"-kB-up")
				}
			}
			published := 0
			publishNext := func() {
				published++
				actions := []string{"set name=pkg.summary value=Greets", "depend type=optional fmri=other"}
				for i := range 10 {
					actions = append(actions, fmt.Sprintf("file path=opt/hello/%d content=%d.%d", i, i, published))
				}
				publish(b, open(b, server), repotest.New(b, fmt.Sprint("hello@", published), actions...))
			}
			for b.Loop() {
				server.Traffic()
				publishNext()
			}
			report("publish")
			if hasClassicTools() {
				i := image(filepath.Join(b.TempDir(), "image"))
				i.must(b, "image-create", "-p", origin)
				i.must(b, "install", "hello")
				report("install")
				publishNext()
				server.Traffic()
				i.must(b, "update")
				report("update")
			}
		})
	}
}
