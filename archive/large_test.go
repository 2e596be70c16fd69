package archive

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

// sparseFile leaves holes for blocks of zeros.
type sparseFile struct {
	*os.File
	size int64
}

func (f *sparseFile) Write(p []byte) (int, error) {
	var page [4096]byte
	for block := range slices.Chunk(p, len(page)) {
		if !bytes.Equal(block, page[:len(block)]) {
			if _, err := f.WriteAt(block, f.size); err != nil {
				return 0, err
			}
		}
		f.size += int64(len(block))
	}
	return len(p), nil
}

type endlessZeros struct{}

func (endlessZeros) ReadAt(p []byte, _ int64) (int, error) {
	clear(p)
	return len(p), nil
}

// sparseArchive writes an archive in which some of the staged payloads are replaced by large holes.
func sparseArchive(t testing.TB, fill func(w *Writer, hole func(d repo.Digest, size int64))) *sparseFile {
	t.Helper()
	path := filepath.Join(t.TempDir(), "large.p5p")
	w, err := Create(path, epoch)
	must(t, err)
	defer w.Abort() //nolint:errcheck // the folder is temporary
	holes := map[repo.Digest]int64{}
	fill(w, func(d repo.Digest, size int64) { holes[d] = size })
	packages, err := w.area.Seal()
	must(t, err)
	entries, err := w.plan(packages)
	must(t, err)
	for i, e := range entries {
		if size, ok := holes[repo.Digest(filepath.Base(e.name))]; ok {
			entries[i].data = io.NewSectionReader(endlessZeros{}, 0, size)
		}
	}
	file, err := os.Create(path)
	must(t, err)
	t.Cleanup(func() { file.Close() })
	out := &sparseFile{File: file}
	_, err = w.write(t.Context(), out, entries)
	must(t, err)
	must(t, file.Truncate(out.size))
	return out
}

func TestHugeMembers(t *testing.T) {
	if os.Getenv("PKGBUILD_TEST_SLOW") == "" {
		t.Skip("set PKGBUILD_TEST_SLOW to write a sparse archive of 13 GB")
	}
	sizes := map[string]int64{"over-4GB": 4<<30 + 1, "over-8GB": 8<<30 + 1}
	last := repotest.New(t, strings.Repeat("very/", 30)+"last@1", "file path=beyond")
	out := sparseArchive(t, func(w *Writer, hole func(repo.Digest, int64)) {
		for name, size := range sizes {
			hole(repotest.DigestOf(name), size)
			must(t, repotest.Put(t.Context(), w, repotest.New(t, name+"@1", "file path="+name)))
		}
		must(t, repotest.Put(t.Context(), w, last))
	})
	r, err := Open(out.Name())
	must(t, err)
	defer r.Close() //nolint:errcheck // only read
	indexed := r.contents.Load()
	for name, want := range sizes {
		gzipped, err := r.Payload(t.Context(), "example", repotest.DigestOf(name))
		must(t, err)
		if got, err := io.Copy(io.Discard, gzipped); err != nil || got != want {
			t.Errorf("%s: read %d bytes, %v; want %d", name, got, err, want)
		}
	}
	content, err := repo.OpenContent(t.Context(), r, "example", last.Manifest.Actions[1])
	must(t, err)
	if got, err := io.ReadAll(content); err != nil || string(got) != "beyond" || r.contents.Load().scanned {
		t.Errorf("got %q, %v; scanned: %t", got, err, r.contents.Load().scanned)
	}
	must(t, r.rescan(t.Context()))
	for name, at := range indexed.members {
		if found := r.contents.Load().members[name]; found != at {
			t.Errorf("%s: the index says %v, and a scan %v", name, at, found)
		}
	}
	if pkgrepo, err := exec.LookPath("pkgrepo"); err == nil {
		if got, err := exec.Command(pkgrepo, "contents", "-s", out.Name(), "last").CombinedOutput(); err != nil || !bytes.Equal(got, last.Manifest.Bytes()) {
			t.Errorf("pkgrepo contents: %q, %v", got, err)
		}
	}
}

// BenchmarkOnePackageOf5GB reads one of 1,000 packages of 100 files each.
func BenchmarkOnePackageOf5GB(b *testing.B) {
	out := sparseArchive(b, func(w *Writer, hole func(repo.Digest, int64)) {
		for i := range 1000 {
			p := repotest.New(b, fmt.Sprintf("p%d@1", i))
			text := p.Manifest.Bytes()
			for j := range 100 {
				d := repotest.DigestOf(fmt.Sprint(i, j))
				hole(d, 50_000)
				must(b, w.PutPayload(b.Context(), "example", d, strings.NewReader(""), 0))
				text = fmt.Appendf(text, "file %s chash=%[1]s group=bin mode=0644 owner=root path=usr/share/p%d/f%d pkg.size=150000\n", d, i, j)
			}
			must(b, w.PutManifest(b.Context(), p.FMRI, text))
		}
	})
	var share float64
	for b.Loop() {
		share = readPackage(b, out, out.size, "p500")
	}
	b.ReportMetric(100*share, "%read")
}
