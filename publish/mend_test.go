package publish

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/minio/minio-go/v7"

	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/payload"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/verify"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/s3test"
	"pkgbuild/repo"
)

// storedPayload returns the name of the file in which the default repository keeps some content.
func storedPayload(content string) string {
	return "out/repo/publisher/example.com/" + layout.Payload(repotest.DigestOf(content))
}

func wantSound(t *testing.T, address string, getenv func(string) string) {
	t.Helper()
	src, err := origin.OpenAt(t.Context(), repotest.Location(t, address), origin.Options{Getenv: getenv})
	must(t, err)
	defer src.Close()
	report, err := verify.Check(t.Context(), src, verify.Options{Publishers: []string{"example.com"}})
	must(t, err)
	if len(report.Findings) > 0 || report.Packages == 0 {
		t.Errorf("%s has %d packages, and these faults: %v", address, report.Packages, report.Findings)
	}
}

func wantWarning(t *testing.T, result *Result, part string) {
	t.Helper()
	if !strings.Contains(result.Warnings.Error(), part) {
		t.Errorf("no warning says %q: %v", part, result.Warnings)
	}
}

func flipByte(stored string) string {
	data := []byte(stored)
	data[len(data)/2] ^= 0xff
	return string(data)
}

func TestReusedPayloadIsMended(t *testing.T) {
	content := strings.Repeat(noise(3, 300)+"text", 40)
	empty := func(string) string { return "" }
	cut := func(stored string) string { return stored[:len(stored)-1] }
	header := func(stored string) string { return stored[:4] + "x" + stored[5:] }
	for name, c := range map[string]struct {
		spoil           func(stored string) string
		changed, cached bool
		verified        bool
	}{
		"empty, in a new version":         {spoil: empty, changed: true, cached: true},
		"cut short, in an unchanged one":  {spoil: cut, cached: true},
		"one wrong byte, without a cache": {spoil: flipByte, changed: true},
		"one wrong byte, with --verify":   {spoil: flipByte, cached: true, verified: true},
		"a wrong header, without a cache": {spoil: header},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", content)
			w.build(Options{Compression: Best}) // The mending build has to find that level.
			w.write(storedPayload(content), c.spoil(w.contents(storedPayload(content))[""]))
			if c.changed {
				w.write("proto/opt/a/g", "more")
			}
			opts := Options{Verify: c.verified}
			if c.cached {
				opts.CacheDir = w.path("cache")
			}
			wantWarning(t, w.build(opts), "is stored again")
			wantSound(t, w.path("out/repo"), nil)
		})
	}
}

func TestDamagedPayloadOfAnotherPackageIsMended(t *testing.T) {
	content := noise(4, 2000)
	w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", content)
	w.build(Options{})
	w.write(storedPayload(content), flipByte(w.contents(storedPayload(content))[""]))
	w.write("a.pkg.hcl", strings.Replace(oneTree, `"app"`, `"other"`, 1))
	wantWarning(t, w.build(Options{CacheDir: w.path("cache")}), "was damaged")
	wantSound(t, w.path("out/repo"), nil)
}

func TestPayloadThatCannotBeMadeAgainFailsTheBuild(t *testing.T) {
	w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", "shared")
	r, err := repo.OpenOrCreate(w.path("out/repo"), "example.com")
	must(t, err)
	foreign := repotest.Recompressed(t, repotest.New(t, "pkg://example.com/old@1", "file path=f content=shared"))
	must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, foreign))
	w.write(storedPayload("shared"), "")
	before := w.contents("out")
	_, err = w.try(t.Context(), Options{})
	if err == nil || !strings.Contains(err.Error(), "cannot be made again") || !strings.Contains(err.Error(), "such as pkg://example.com/old@1") {
		t.Errorf("got %v", err)
	}
	if diff := cmp.Diff(before, w.contents("out")); diff != "" {
		t.Error(diff)
	}
}

func TestDepotWithAnEmptyPayloadGetsNoNewVersion(t *testing.T) {
	w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", "content")
	w.build(Options{})
	w.write(storedPayload("content"), "")
	w.write("proto/opt/a/g", "more")
	url := depottest.Start(t, w.path("out/repo"), depot.Options{Mode: depot.Writable})
	getenv := func(name string) string { return map[string]string{"PKG_CLIENT_MAX_TIMEOUT": "1"}[name] }
	_, err := w.try(t.Context(), Options{Repositories: []string{url}, CacheDir: w.path("cache"), Getenv: getenv})
	if err == nil || !strings.Contains(err.Error(), "opt/a/f in "+url+" is damaged") {
		t.Errorf("got %v", err)
	}
}

func TestPayloadInABucketIsMended(t *testing.T) {
	s := s3test.New(t)
	w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", "content")
	opts := Options{Repositories: []string{s.URL("r")}, CacheDir: w.path("cache"), Getenv: s.Getenv}
	w.build(opts)
	key := "r/" + protocol.Payload("example.com", repotest.DigestOf("content"))
	_, err := s.Client.PutObject(t.Context(), s.Bucket, key, strings.NewReader("x"), 1, minio.PutObjectOptions{DisableContentSha256: true})
	must(t, err)
	wantWarning(t, w.build(opts), "is stored again")
	wantSound(t, s.URL("r"), s.Getenv)
}

func TestDamagedArchiveIsNotUpToDate(t *testing.T) {
	content := noise(5, 5000)
	w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", content)
	opts := Options{Archives: []string{w.path("a.p5p")}, CacheDir: w.path("cache"), Time: epoch}
	w.build(opts)
	sound := w.contents("a.p5p")[""]
	stored := string(payload.Compress([]byte(content)))
	w.write("a.p5p", strings.Replace(sound, stored, flipByte(stored), 1))
	result := w.build(opts)
	wantWarning(t, result, "is damaged, so it is replaced")
	if !result.Changed() || w.contents("a.p5p")[""] != sound {
		t.Errorf("the archive is not as it first was: %+v", result.Outputs)
	}
}
