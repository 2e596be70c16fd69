package export

import (
	"bytes"
	"compress/gzip"
	"context"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/minio/minio-go/v7"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/bucket"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/s3"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/s3test"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

var must = repotest.Must

func jobFor(t *testing.T, src repo.Source) Job {
	t.Helper()
	c, err := src.Catalog(t.Context())
	must(t, err)
	return Job{Source: src, Catalog: c}
}

func toFolder(t *testing.T, dir string, packages ...repotest.Package) Result {
	t.Helper()
	result, err := jobFor(t, repotest.Repository(t, packages...)).ToFolder(t.Context(), dir)
	must(t, err)
	return result
}

// served reads a folder through a plain web server.
func served(t *testing.T, dir string) repo.Source {
	t.Helper()
	web := httptest.NewServer(http.FileServer(http.Dir(dir)))
	t.Cleanup(web.Close)
	src, err := origin.Open(t.Context(), web.URL, origin.Options{Getenv: func(string) string { return "" }})
	must(t, err)
	return src
}

// inodes tells the files of a folder apart from later ones of the same names.
func inodes(t *testing.T, dir string) map[string]uint64 {
	t.Helper()
	files := map[string]uint64{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			files[name] = info.Sys().(*syscall.Stat_t).Ino
		}
		return err
	}))
	return files
}

func TestExportIsASource(t *testing.T) {
	repotest.Contract(t, func(t *testing.T, packages []repotest.Package) repo.Source {
		dir := t.TempDir()
		toFolder(t, dir, packages...)
		return served(t, dir)
	})
}

func TestOnlyChangesAreWritten(t *testing.T) {
	dir := t.TempDir()
	a := repotest.New(t, "a@1", "file path=a")
	b := repotest.New(t, "b@1", "file path=a", "file path=b")
	toFolder(t, dir, a)
	first := inodes(t, dir)
	if result := toFolder(t, dir, a); result != (Result{Packages: 1}) || !maps.Equal(first, inodes(t, dir)) {
		t.Errorf("a second export wrote something: %+v", result)
	}
	if result := toFolder(t, dir, a, b); result.Added != 1 || result.Payloads != 1 {
		t.Errorf("got %+v", result)
	}
	second := inodes(t, dir)
	for _, name := range []string{protocol.Manifest(a.FMRI), protocol.Payload("example", repotest.DigestOf("a")), "example/package/a@latest.html"} {
		if first[name] == 0 || first[name] != second[name] {
			t.Errorf("%s was written again", name)
		}
	}
	if logs, _ := filepath.Glob(filepath.Join(dir, "example/catalog/1/update.*")); len(logs) != 1 {
		t.Errorf("pkg has the logs %v to refresh from", logs)
	}
}

func TestWhatLeftTheSourceGoes(t *testing.T) {
	dir, staying := t.TempDir(), repotest.New(t, "a@1", "file path=shared")
	toFolder(t, dir, staying, repotest.New(t, "x/gone@1", "file path=shared", "file path=own"), repotest.New(t, "pkg://gone/b@1", "file path=b"))
	must(t, os.WriteFile(filepath.Join(dir, "example/README"), nil, 0o644))
	if result := toFolder(t, dir, staying); result.Removed != 2 {
		t.Errorf("got %+v", result)
	}
	repotest.Holds(t, served(t, dir), staying)
	files := inodes(t, dir)
	for name := range files {
		if strings.Contains(name, "gone") || strings.Contains(name, string(repotest.DigestOf("own"))) {
			t.Errorf("%s is left", name)
		}
	}
	if files["example/README"] == 0 {
		t.Error("a file of the user's was deleted")
	}
}

func TestDamageAndRebuiltSourcesAreMended(t *testing.T) {
	dir, a := t.TempDir(), repotest.New(t, "a@1", "file path=a", "file path=b")
	toFolder(t, dir, a)
	for _, name := range []string{protocol.Payload("example", repotest.DigestOf("a")), protocol.Manifest(a.FMRI), protocol.CatalogDir("example") + catalog.BasePart} {
		must(t, os.Truncate(filepath.Join(dir, name), 3))
		toFolder(t, dir, a)
		repotest.Holds(t, served(t, dir), a)
	}
	rebuilt := repotest.Recompressed(t, a)
	toFolder(t, dir, rebuilt)
	repotest.Holds(t, served(t, dir), rebuilt)
}

type wrongPayloads struct {
	repo.Source
	gzipped []byte
}

func (s wrongPayloads) Payload(context.Context, string, repo.Digest) (io.ReadCloser, error) {
	return io.NopCloser(bytes.NewReader(s.gzipped)), nil
}

func TestBadPayloadLeavesTheCatalogAlone(t *testing.T) {
	dir := t.TempDir()
	a := repotest.New(t, "a@1", "file path=a")
	b := repotest.New(t, "b@1", "file path=b")
	toFolder(t, dir, a)
	for want, gzipped := range map[string][]byte{
		"another hash": repotest.Gzip("c", gzip.BestCompression), "chash": repotest.Gzip("b", gzip.NoCompression), "not whole": {1},
	} {
		_, err := jobFor(t, wrongPayloads{repotest.Repository(t, a, b), gzipped}).ToFolder(t.Context(), dir)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		repotest.Holds(t, served(t, dir), a)
	}
}

func openBucket(t *testing.T, server *s3test.Server) *bucket.Bucket {
	t.Helper()
	b, err := origin.OpenOrCreateBucket(t.Context(), repotest.Location(t, server.URL("")), "example", origin.Options{Getenv: server.Getenv})
	must(t, err)
	return b
}

func TestToBucket(t *testing.T) {
	server := s3test.New(t)
	b := openBucket(t, server)
	a := repotest.New(t, "c++@1", "file path=a", "license license=l")
	theirs := repotest.New(t, "theirs@1")
	must(t, repotest.Publish(t.Context(), b, repo.TransactionOptions{}, theirs))
	export := func(src repo.Source) Result {
		result, err := jobFor(t, src).ToBucket(t.Context(), b)
		must(t, err)
		return result
	}
	export(repotest.Repository(t, a))
	if result := export(repotest.Repository(t, a)); result != (Result{Packages: 2}) {
		t.Errorf("a second export wrote something: %+v", result)
	}
	signed := repotest.New(t, "c++@1", "file path=a", "license license=l", "signature algorithm=sha256 value=00")
	export(repotest.Repository(t, signed))
	repotest.Holds(t, b, signed, theirs)
	must(t, b.Remove(t.Context(), []manifest.FMRI{theirs.FMRI}))
	export(b)
	var pages []string
	for object, err := range b.Store().List(t.Context(), protocol.PageDir("example")) {
		must(t, err)
		pages = append(pages, object.Key)
	}
	if len(pages) != 2 || !slices.Contains(pages, "example/package/c++@latest.html") {
		t.Errorf("got the pages %v", pages)
	}
}

func TestUploadedFolderCanBePublishedTo(t *testing.T) {
	server, dir := s3test.New(t), t.TempDir()
	a := repotest.New(t, "a@1", "file path=shared")
	b := repotest.New(t, "b@1", "file path=shared")
	toFolder(t, dir, a)
	for name := range inodes(t, dir) {
		data, err := os.ReadFile(filepath.Join(dir, name))
		must(t, err)
		_, err = server.Client.PutObject(t.Context(), server.Bucket, name, bytes.NewReader(data), int64(len(data)), minio.PutObjectOptions{DisableContentSha256: true})
		must(t, err)
	}
	repotest.Holds(t, openBucket(t, server), a)
	must(t, repotest.Publish(t.Context(), openBucket(t, server), repo.TransactionOptions{}, b))
	repotest.Holds(t, openBucket(t, server), a, b)
}

func TestEveryClaimOnASharedPayloadIsChecked(t *testing.T) {
	_, err := jobFor(t, repotest.Repository(t, repotest.WithWrongLastClaim(t))).ToFolder(t.Context(), t.TempDir())
	if err == nil || !strings.Contains(err.Error(), "holds content with another hash") {
		t.Errorf("got %v", err)
	}
}

func TestNoPagesDeletesOnlyWhatAnExportWrote(t *testing.T) {
	const own = "<h1>Our own</h1>"
	src := repotest.Repository(t, repotest.New(t, "a@1", "file path=a"))
	with := jobFor(t, src)
	without := with
	without.NoPages = true

	t.Run("folder", func(t *testing.T) {
		dir, fresh := t.TempDir(), t.TempDir()
		for _, d := range []string{dir, fresh} {
			must(t, os.Mkdir(filepath.Join(d, "_assets"), 0o755))
			must(t, os.WriteFile(filepath.Join(d, "_assets/logo.svg"), nil, 0o644))
			must(t, os.WriteFile(filepath.Join(d, "404.html"), []byte(own), 0o644))
		}
		_, err := with.ToFolder(t.Context(), dir)
		must(t, err)
		for _, d := range []string{dir, fresh} {
			_, err = without.ToFolder(t.Context(), d)
			must(t, err)
		}
		if diff := cmp.Diff(slices.Sorted(maps.Keys(inodes(t, fresh))), slices.Sorted(maps.Keys(inodes(t, dir)))); diff != "" {
			t.Error(diff)
		}
		if text, _ := os.ReadFile(filepath.Join(dir, "404.html")); string(text) != own {
			t.Errorf("the owner's 404.html now holds %q", text)
		}
	})

	t.Run("bucket", func(t *testing.T) {
		b := openBucket(t, s3test.New(t))
		_, err := b.Store().Put(t.Context(), s3.Upload{Key: "404.html"}, []byte(own))
		must(t, err)
		keysAfter := func(j Job) (keys []string) {
			_, err := j.ToBucket(t.Context(), b)
			must(t, err)
			for object, err := range b.Store().List(t.Context(), "") {
				must(t, err)
				keys = append(keys, object.Key)
			}
			return keys
		}
		before := keysAfter(without)
		if keys := keysAfter(with); !slices.Contains(keys, "_search/index.json") {
			t.Errorf("the bucket holds %q", keys)
		}
		if diff := cmp.Diff(before, keysAfter(without)); diff != "" {
			t.Error(diff)
		}
		if text, _, _ := b.Store().Read(t.Context(), "404.html", 100); string(text) != own {
			t.Errorf("the owner's 404.html now holds %q", text)
		}
	})
}

func TestCheckOrigin(t *testing.T) {
	for text, ok := range map[string]bool{
		"https://example.com/pkg": true, "http://[::1]:8080": true,
		"example.com": false, "/srv/www": false, "s3://bucket/a": false, "https://": false,
		"https://me:secret@example.com/": false, "https://example.com/?a=b": false,
	} {
		if err := CheckOrigin(text); (err == nil) != ok {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestAHalfPresentSourceDeletesNothing(t *testing.T) {
	for _, missing := range []string{"publisher", "publisher/example"} {
		dir, a := t.TempDir(), repotest.New(t, "a@1", "file path=a")
		toFolder(t, dir, a)
		before := inodes(t, dir)
		src := repotest.Repository(t, a)
		must(t, os.RemoveAll(filepath.Join(src.Dir(), missing)))
		listed, err := src.Catalog(t.Context())
		if err == nil {
			_, err = Job{Source: src, Catalog: listed}.ToFolder(t.Context(), dir)
		}
		if err == nil || !maps.Equal(before, inodes(t, dir)) {
			t.Errorf("without %s: got %v, and the files %v", missing, err, inodes(t, dir))
		}
	}
}
