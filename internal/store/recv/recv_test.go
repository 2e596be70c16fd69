package recv

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pkgbuild/archive"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/store/verify"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

var must = repotest.Must

func everything(t *testing.T, src repo.Source) Job {
	t.Helper()
	c, err := src.Catalog(t.Context())
	must(t, err)
	return Job{Source: src, Entries: c.Entries}
}

func overwrite(t *testing.T, r *repo.Repository, content string, gzipped []byte) {
	t.Helper()
	must(t, os.WriteFile(filepath.Join(r.Dir(), "publisher/example", layout.Payload(repotest.DigestOf(content))), gzipped, 0o644))
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want %q", err, part)
	}
}

func TestThroughAnArchive(t *testing.T) {
	var large strings.Builder
	for large.Len() < 2*maxInMemory {
		large.WriteString(rand.Text())
	}
	packages := append(repotest.Samples(t), repotest.New(t, "pkg://other/large@1", "file path=a content="+large.String()))
	path := filepath.Join(t.TempDir(), "a.p5p")
	_, err := everything(t, repotest.Repository(t, packages...)).ToArchive(t.Context(), path)
	must(t, err)
	src, err := archive.Open(path)
	must(t, err)
	defer src.Close() //nolint:errcheck // only read
	dest := repotest.Repository(t, packages[0])
	result, err := everything(t, src).ToTarget(t.Context(), dest)
	if err != nil || len(result.Copied) != 4 || len(result.Present) != 1 || result.Payloads != 3 {
		t.Errorf("got %+v, %v", result, err)
	}
	repotest.Holds(t, dest, packages...)
}

func TestOtherGzipBytesInTheDestination(t *testing.T) {
	have := repotest.New(t, "a@1", "file path=a content=same")
	incoming := repotest.New(t, "b@1", "file path=b content=same")
	src := repotest.Repository(t, repotest.Recompressed(t, incoming))

	dest := repotest.Repository(t, have)
	_, err := everything(t, src).ToTarget(t.Context(), dest)
	must(t, err)
	repotest.Holds(t, dest, have, incoming)

	dest = repotest.Repository(t, have)
	overwrite(t, dest, "same", repotest.Gzip("rust", 1))
	_, err = everything(t, src).ToTarget(t.Context(), dest)
	wantError(t, err, "repo fix")

	dest = repotest.Repository(t, have)
	signed := repotest.Recompressed(t, repotest.New(t, "b@1", "file path=b content=same", "signature algorithm=sha256 value=00"))
	job := everything(t, repotest.Repository(t, signed))
	_, err = job.ToTarget(t.Context(), dest)
	wantError(t, err, "may not be changed")
	repotest.Holds(t, dest, have)
	job.Transforms = &Transforms{}
	_, err = job.ToTarget(t.Context(), dest)
	must(t, err)
	repotest.Holds(t, dest, have, incoming)
}

func TestDamagedSourceChangesNothing(t *testing.T) {
	p := repotest.New(t, "b@1", "file path=b")
	// A manifest that agrees with the bytes, stored under the name of other content.
	misnamed := repotest.New(t, "b@1", "file path=b content=evil")
	misnamed.Manifest.Actions[1].Payload = string(repotest.DigestOf("b"))
	misnamed.Payloads[repotest.DigestOf("b")] = misnamed.Payloads[repotest.DigestOf("evil")]
	for want, test := range map[string]struct {
		repotest.Package
		gzipped []byte
	}{
		"another hash":           {p, repotest.Gzip("c", 9)},
		"limit of 64 MiB":        {p, repotest.Gzip(strings.Repeat("b", 65<<20), 1)},
		"not whole gzip":         {p, []byte("b")},
		"not the gzip file":      {p, repotest.Gzip("b", 0)},
		"not named by its SHA-1": {misnamed, misnamed.Payloads[repotest.DigestOf("b")]},
	} {
		src := repotest.Repository(t, repotest.New(t, "a@1", "file path=a"), test.Package)
		overwrite(t, src, "b", test.gzipped)
		job := everything(t, src)
		dest := repotest.Repository(t)
		dir := t.TempDir()
		_, err := job.ToTarget(t.Context(), dest)
		wantError(t, err, want)
		repotest.Holds(t, dest)
		_, err = job.ToArchive(t.Context(), filepath.Join(dir, "a.p5p"))
		wantError(t, err, want)
		_, err = job.ToFolders(t.Context(), filepath.Join(dir, "raw"), false)
		wantError(t, err, want)
		if left, _ := os.ReadDir(dir); len(left) > 0 {
			t.Errorf("%s: left %v", want, left)
		}
	}
}

type withoutPayloads struct{ repo.Source }

func (withoutPayloads) Payload(context.Context, string, repo.Digest) (io.ReadCloser, error) {
	return nil, errors.New("the connection is gone")
}

func TestCacheResumesAndIsNotTrusted(t *testing.T) {
	p := repotest.New(t, "a@1", "file path=a")
	job := everything(t, repotest.Repository(t, p))
	job.CacheDir = t.TempDir()
	cached := filepath.Join(job.CacheDir, "publisher/example", layout.Payload(repotest.DigestOf("a")))
	must(t, errors.Join(os.MkdirAll(filepath.Dir(cached), 0o755), os.WriteFile(cached, []byte("half"), 0o644)))
	for range 2 {
		dest := repotest.Repository(t)
		_, err := job.ToTarget(t.Context(), dest)
		must(t, err)
		repotest.Holds(t, dest, p)
		job.Source = withoutPayloads{job.Source}
	}
}

func TestCloneFollowsASourceThatWasBuiltAnew(t *testing.T) {
	dest := repotest.Repository(t)
	kept := repotest.New(t, "kept@1", "file path=kept")
	for _, packages := range [][]repotest.Package{
		{kept, repotest.New(t, "a@1", "file path=a"), repotest.New(t, "b@1", "file path=b")},
		{kept, repotest.New(t, "a@1", "file path=a", "signature algorithm=sha256 value=00")},
		{kept, repotest.Recompressed(t, repotest.New(t, "a@2", "file path=a"))},
	} {
		src := repotest.Repository(t, packages...)
		_, err := Job{Source: src}.Clone(t.Context(), dest, nil)
		must(t, err)
		repotest.Holds(t, dest, packages...)
		want, _, _ := storedCatalog(t.Context(), src, "example")
		got, _, err := storedCatalog(t.Context(), dest, "example")
		if err != nil || !maps.EqualFunc(want, got, func(a, b []byte) bool { return string(a) == string(b) }) {
			t.Errorf("the catalogs differ: %v", err)
		}
		stored, _ := filepath.Glob(filepath.Join(dest.Dir(), "publisher/example/*/*/*"))
		if len(stored) != 2*len(packages) {
			t.Errorf("the clone has %q", stored)
		}
	}
	overwrite(t, dest, "kept", nil)
	_, err := Job{Source: repotest.Repository(t, kept)}.Clone(t.Context(), dest, nil)
	wantError(t, err, "not whole gzip")
	if listed := repotest.Listed(t, dest); len(listed) != 2 {
		t.Errorf("after a failure the clone lists %q", listed)
	}
}

func TestSelect(t *testing.T) {
	src := repotest.Repository(t,
		repotest.New(t, "app@1", "depend type=require-any fmri=lib/a@1.2 fmri=absent", "depend type=exclude fmri=x/a"),
		repotest.New(t, "lib/a@1.2.1"), repotest.New(t, "lib/a@1.2.2", "depend type=optional fmri=app"), repotest.New(t, "lib/a@2"),
		repotest.New(t, "x/a@1"), repotest.New(t, "pkg://other/lib/a@1.2.9"))
	pattern := func(text string) []manifest.Pattern {
		p, err := manifest.ParsePattern(text)
		must(t, err)
		return []manifest.Pattern{p}
	}
	selection, err := Select(t.Context(), src, pattern("app"), AllTimestamps, true)
	var got []string
	for _, e := range selection.Entries {
		got = append(got, e.FMRI.Short())
	}
	if want := "pkg://example/app@1 pkg://example/lib/a@1.2.2 pkg://example/x/a@1"; err != nil || strings.Join(got, " ") != want {
		t.Errorf("got %q, %v; want %s", got, err, want)
	}
	_, err = Select(t.Context(), src, pattern("a"), Latest, false)
	wantError(t, err, "could mean lib/a or x/a")
}

func TestPayloadWithoutClaimsIsCopied(t *testing.T) {
	p := repotest.New(t, "a@1", "file path=a")
	p.Manifest.Actions[1].DeleteFunc(func(name string) bool { return name == "chash" || strings.HasPrefix(name, "pkg.") })
	path := filepath.Join(t.TempDir(), "a.p5p")
	_, err := everything(t, repotest.Repository(t, p)).ToArchive(t.Context(), path)
	must(t, err)
	src, err := archive.Open(path)
	must(t, err)
	defer src.Close() //nolint:errcheck // only read
	dest := repotest.Repository(t)
	_, err = everything(t, src).ToTarget(t.Context(), dest)
	must(t, err)
	repotest.Holds(t, dest, p)
	if report, err := verify.CheckFiles(t.Context(), dest, everything(t, dest).Entries); err != nil || len(report.Findings) > 0 {
		t.Errorf("got %v, %v", report, err)
	}
}

func TestIntoATransactionThatHasOtherGzipBytes(t *testing.T) {
	have := repotest.New(t, "a@1", "file path=a content=same")
	incoming := repotest.New(t, "b@1", "file path=b content=same")
	dest := repotest.Repository(t)
	txn, err := dest.Begin(t.Context(), repo.TransactionOptions{})
	must(t, err)
	defer txn.Abort()
	must(t, repotest.Put(t.Context(), txn, have))
	must(t, everything(t, repotest.Repository(t, repotest.Recompressed(t, incoming))).Into(t.Context(), txn))
	must(t, txn.Commit(t.Context()))
	repotest.Holds(t, dest, have, incoming)
}

func TestEveryClaimOnASharedPayloadIsChecked(t *testing.T) {
	job := everything(t, repotest.Repository(t, repotest.WithWrongLastClaim(t)))
	_, err := job.ToTarget(t.Context(), repotest.Repository(t))
	wantError(t, err, "holds content with another hash")
}

func TestCloneKeepsWhatADamagedSourceCannotReplace(t *testing.T) {
	old := repotest.New(t, "a@1", "file path=a")
	dest := repotest.Repository(t, old)
	// The other gzip bytes of a are met first, and can be stored only once a@1 has gone.
	src := repotest.Repository(t, repotest.Recompressed(t, repotest.New(t, "a@2", "file path=a")), repotest.New(t, "b@1", "file path=b"))
	overwrite(t, src, "b", nil)
	_, err := Job{Source: src}.Clone(t.Context(), dest, nil)
	wantError(t, err, "not whole gzip")
	repotest.Holds(t, dest, old)
}
