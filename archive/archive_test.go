package archive

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

var (
	must  = repotest.Must
	epoch = time.Unix(1700000000, 0)
)

func written(t testing.TB, packages ...repotest.Package) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), "new/a.p5p")
	w, err := Create(path, epoch)
	must(t, err)
	must(t, repotest.Put(t.Context(), w, packages...))
	must(t, w.Commit(t.Context()))
	data, err := os.ReadFile(path)
	must(t, err)
	if want := fmt.Sprintf("%x", sha256.Sum256(data)); w.SHA256() != want {
		t.Errorf("SHA256 is %s, want %s", w.SHA256(), want)
	}
	return data
}

func opened(t testing.TB, data []byte) *Reader {
	t.Helper()
	r, err := openReaderAt(bytes.NewReader(data), int64(len(data)))
	must(t, err)
	return r
}

type tarMember struct {
	*tar.Header
	data []byte
}

func file(name string, data []byte) tarMember {
	return tarMember{&tar.Header{Typeflag: tar.TypeReg, Name: name, Size: int64(len(data))}, data}
}

// repacked returns an archive with its members changed, and its index, if that stays, as it was.
func repacked(t testing.TB, data []byte, change func([]tarMember) []tarMember) []byte {
	t.Helper()
	var all []tarMember
	for entries := tar.NewReader(bytes.NewReader(data)); ; {
		header, err := entries.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		must(t, err)
		content, err := io.ReadAll(entries)
		must(t, err)
		header.Format = tar.FormatPAX
		all = append(all, tarMember{header, content})
	}
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, m := range change(all) {
		must(t, w.WriteHeader(m.Header))
		_, err := w.Write(m.data)
		must(t, err)
	}
	must(t, w.Close())
	return out.Bytes()
}

func isPayload(m tarMember) bool {
	return strings.Contains(m.Name, "/file/") && m.Typeflag == tar.TypeReg
}

func TestSourceContract(t *testing.T) {
	for name, variant := range map[string]struct {
		change  func([]tarMember) []tarMember
		indexed bool
	}{
		"as written": {func(all []tarMember) []tarMember { return all }, true},
		"older index name": {func(all []tarMember) []tarMember {
			all[0].Name, all[0].PAXRecords = "p5p.index.0.v0.gz", nil
			return all
		}, true},
		"no index":      {func(all []tarMember) []tarMember { return all[1:] }, false},
		"damaged index": {func(all []tarMember) []tarMember { all[0].data[30]++; return all }, false},
		"members added": {func(all []tarMember) []tarMember { return append(all, file("README", nil)) }, false},
		"members moved": {func(all []tarMember) []tarMember { slices.Reverse(all[1:]); return all }, false},
		"packed from its folder": {func(all []tarMember) []tarMember {
			for i := range all {
				all[i].Name, all[i].PAXRecords = "./"+all[i].Name, nil
			}
			return all[1:]
		}, false},
		"payloads are hard links": {func(all []tarMember) (linked []tarMember) {
			for i, m := range all[1:] {
				if isPayload(m) {
					linked = append(linked, file(fmt.Sprint("pool/", i), m.data))
					m = tarMember{&tar.Header{Typeflag: tar.TypeLink, Name: m.Name, Linkname: fmt.Sprint("pool/", i)}, nil}
				}
				linked = append(linked, m)
			}
			return linked
		}, false},
	} {
		t.Run(name, func(t *testing.T) {
			repotest.Contract(t, func(t *testing.T, packages []repotest.Package) repo.Source {
				data := repacked(t, written(t, packages...), variant.change)
				probe := opened(t, data)
				repotest.Holds(t, probe, packages...)
				if probe.contents.Load().scanned == variant.indexed {
					t.Errorf("used the index: %t, want %t", !variant.indexed, variant.indexed)
				}
				return opened(t, data)
			})
		})
	}
}

func TestUsesTheCatalogThatItHolds(t *testing.T) {
	listed := repotest.New(t, "a@1", "file path=a")
	unlisted := repotest.New(t, "b@1")
	r := repotest.Repository(t, listed)
	must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{NoCatalog: true}, unlisted))
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	must(t, errors.Join(w.AddFS(os.DirFS(r.Dir())), w.Close()))
	repotest.Holds(t, opened(t, out.Bytes()), listed)
}

func TestBytesDependOnlyOnThePackages(t *testing.T) {
	packages := repotest.Samples(t)
	first := written(t, packages...)
	slices.Reverse(packages)
	packages[0].Payloads[repotest.DigestOf("spare")] = repotest.Gzip("spare", 1)
	if !bytes.Equal(first, written(t, packages...)) {
		t.Error("the order of the puts, or a payload that nothing names, changed the archive")
	}
}

func TestFailureLeavesTheOldArchive(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "a.p5p"), []byte("old"), 0o644))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, end := range map[string]func(*Writer) bool{
		"abort":            func(w *Writer) bool { return w.Abort() == nil },
		"prepare, abort":   func(w *Writer) bool { return w.Prepare(t.Context()) == nil && w.Abort() == nil },
		"cancelled commit": func(w *Writer) bool { return errors.Is(w.Commit(cancelled), context.Canceled) },
		"missing payload": func(w *Writer) bool {
			p := repotest.New(t, "needy@1", "file path=absent")
			return w.PutManifest(t.Context(), p.FMRI, p.Manifest.Bytes()) == nil && errors.Is(w.Commit(t.Context()), repo.ErrConflict)
		},
	} {
		for _, path := range []string{"a.p5p", "new/folder/b.p5p"} {
			w, err := Create(filepath.Join(dir, path), epoch)
			must(t, err)
			must(t, repotest.Put(t.Context(), w, repotest.Samples(t)...))
			if !end(w) {
				t.Errorf("%s: unexpected result", name)
			}
			names, _ := os.ReadDir(dir)
			if data, _ := os.ReadFile(filepath.Join(dir, "a.p5p")); len(names) != 1 || string(data) != "old" {
				t.Errorf("%s of %s left %v", name, path, names)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	good := written(t, repotest.Samples(t)...)
	with := func(m tarMember) []byte {
		return repacked(t, good, func(all []tarMember) []tarMember { return append(all, m) })
	}
	for name, test := range map[string]struct {
		data []byte
		want string
	}{
		"empty":           {nil, "not a package archive"},
		"text":            {bytes.Repeat([]byte("not an archive\n"), 100), "not a package archive"},
		"compressed":      {repotest.Gzip(string(good), gzip.BestSpeed), "uncompress it"},
		"cut in a member": {good[:len(good)/2+7], "cut short"},
		"no end marker":   {good[:len(good)-2*blockSize], "cut short"},
		"dot-dot":         {with(file("publisher/../../etc/passwd", nil)), "outside the archive"},
		"absolute":        {with(file("/etc/passwd", nil)), "outside the archive"},
		"newer version":   {bytes.Replace(good, []byte(versionPrefix+"0"), []byte(versionPrefix+"1"), 1), "newer pkgbuild"},
	} {
		_, err := openReaderAt(bytes.NewReader(test.data), int64(len(test.data)))
		if err == nil || !strings.HasPrefix(err.Error(), "a.p5p: ") || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %v, want a.p5p and %q", name, err, test.want)
		}
	}
	for size := 0; size < len(good)-blockSize; size += blockSize / 2 {
		if _, err := openReaderAt(bytes.NewReader(good), int64(size)); err == nil {
			t.Errorf("opened the first %d of %d bytes", size, len(good))
		}
	}
}

func TestForgedIndexIsGivenUpAtItsFirstLine(t *testing.T) {
	for _, line := range []string{"a\x001\x00512\x00\n", "no end"} {
		forged := strings.NewReader(strings.Repeat(line, 4*maxIndexLine))
		if _, _, err := parseIndex(forged, 0, maxIndexSize); !errors.Is(err, errBadIndex) || forged.Size()-int64(forged.Len()) > maxIndexLine {
			t.Errorf("%q: got %v, with %d of %d bytes unread", line, err, forged.Len(), forged.Size())
		}
	}
}

type countingReader struct {
	io.ReaderAt
	n atomic.Int64
}

func (c *countingReader) ReadAt(p []byte, offset int64) (int, error) {
	c.n.Add(int64(len(p)))
	return c.ReaderAt.ReadAt(p, offset)
}

// readPackage does what recv does for one package, and returns the share of the archive that it read.
func readPackage(t testing.TB, archive io.ReaderAt, size int64, name string) float64 {
	t.Helper()
	counter := &countingReader{ReaderAt: archive}
	r, err := openReaderAt(counter, size)
	must(t, err)
	c, err := r.Names(t.Context())
	must(t, err)
	m, err := repo.ReadManifest(t.Context(), r, c.Versions("example", name)[0])
	must(t, err)
	for _, a := range m.Actions[1:] {
		gzipped, err := r.Payload(t.Context(), "example", repo.Digest(a.Payload))
		must(t, err)
		_, err = io.Copy(io.Discard, gzipped)
		must(t, errors.Join(err, gzipped.Close()))
	}
	return float64(counter.n.Load()) / float64(size)
}

func TestOnePackageIsReadThroughTheIndex(t *testing.T) {
	var packages []repotest.Package
	for i := range 300 {
		packages = append(packages, repotest.New(t, fmt.Sprintf("p%d@1", i), fmt.Sprint("file path=f", i)))
	}
	data := written(t, packages...)
	if share := readPackage(t, bytes.NewReader(data), int64(len(data)), "p150"); share > 0.05 {
		t.Errorf("read %.0f%% of the archive", 100*share)
	}
}

func FuzzReader(f *testing.F) {
	good := written(f, repotest.New(f, "a@1", "file path=a"))
	f.Add(good)
	f.Add(repacked(f, good, func(all []tarMember) []tarMember { return all[1:] }))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := openReaderAt(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			return
		}
		_, _ = r.Catalog(t.Context())
		_ = r.Check(t.Context())
		for name := range r.contents.Load().members {
			if content, _ := r.read(t.Context(), name, maxIndexSize); len(content) > len(data) || !filepath.IsLocal(name) {
				t.Errorf("the member %q has %d bytes", name, len(content))
			}
		}
	})
}

func FuzzIndex(f *testing.F) {
	f.Add("publisher\x000\x00512\x000\x005\x00\npublisher/a\x00512\x001024\x003\x00b'0'\x00\n")
	f.Fuzz(func(t *testing.T, text string) {
		const base, size = 2048, 1 << 20
		all, _, _ := parseIndex(strings.NewReader(text), base, size)
		for name, at := range all {
			if at.offset < base || at.length < blockSize || at.offset+at.length > size {
				t.Errorf("%q lies at %v", name, at)
			}
		}
	})
}

func openReaderAt(r io.ReaderAt, size int64) (*Reader, error) {
	return newReader(context.Background(), "a.p5p", local{r, io.NopCloser(nil)}, size)
}
