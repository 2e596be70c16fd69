package bundle

import (
	"archive/tar"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz/lzma"

	"pkgbuild/internal/base/notice"
	"pkgbuild/manifest"
)

func gzipped(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}

func TestPaddedTars(t *testing.T) {
	var zst, alone bytes.Buffer
	encoder, _ := zstd.NewWriter(&zst)
	lzmaWriter, _ := lzma.NewWriter(&alone)
	bz, err := os.ReadFile("testdata/f.tar.bz2")
	if err != nil {
		t.Fatal(err)
	}
	frame := compressed(encoder, &zst)
	for name, data := range map[string][]byte{
		"gzip": gzipped(plainTar()), "bzip2": bz, "zstd": frame, "lzma": compressed(lzmaWriter, &alone),
		"pzstd": append([]byte("\x50\x2a\x4d\x18\x01\x00\x00\x00x"), frame...),
	} {
		for _, padding := range []int{0, 1, 3, 9, 10240 - len(data)} {
			if b, err := open(t, slices.Concat(data, make([]byte, padding))); err != nil || len(b.Entries) != 1 {
				t.Errorf("%s with %d zeros: got %+v, %v", name, padding, b, err)
			}
		}
		if _, err := open(t, slices.Concat(data[:len(data)-12], make([]byte, 10240))); err == nil {
			t.Errorf("%s: zeros made up for what was cut off", name)
		}
	}
}

func TestDamagedSecondStreamIsNoPadding(t *testing.T) {
	second := gzipped(plainTar())
	second[0] = 0
	if _, err := open(t, slices.Concat(gzipped(plainTar()[:1024]), second)); err == nil {
		t.Error("half of the archive was read")
	}
}

func TestMembersOfOtherTars(t *testing.T) {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, m := range []struct {
		kind       byte
		name, data string
	}{
		{'V', "a label", ""},
		{'D', "d/", "Yf\x00\x00"},
		{tar.TypeReg, "d/._f", appleDoubleMagic + "        "},
		{tar.TypeReg, "d/._own", "a file of that name"},
		{'A', "d/f", "user::rw-"},
		{tar.TypeReg, "d/f", "content"},
		{tar.TypeLink, "d/f", "./d/f"},
		{tar.TypeSymlink, "d/l", "f"},
		{tar.TypeLink, "d/m", "d/l"},
	} {
		header := &tar.Header{Typeflag: m.kind, Name: m.name, Size: int64(len(m.data)), Format: tar.FormatGNU}
		if m.kind == tar.TypeLink || m.kind == tar.TypeSymlink {
			header.Linkname = m.data
			header.Size = 0
		}
		if err := w.WriteHeader(header); err != nil {
			t.Fatal(err)
		}
		_, _ = w.Write([]byte(m.data)[:header.Size])
	}
	_ = w.Close()
	b, err := open(t, out.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, e := range b.Entries {
		detail := e.Target
		if e.Type == manifest.File {
			detail = content(e)
		}
		got = append(got, fmt.Sprintf("%s %s %s", e.Type, e.Path, detail))
	}
	want := []string{"dir d ", "file d/._own a file of that name", "file d/f content", "link d/l f", "link d/m f"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestOddTarsAreNamed(t *testing.T) {
	for want, data := range map[string][]byte{
		"no end marker":                plainTar()[:1024],
		"goes on after its end marker": slices.Concat(plainTar(), plainTar()),
		"has no members":               make([]byte, 10240),
		"a zip archive":                gzipped([]byte("PK\x03\x04")),
		"compressed with compress":     []byte("\x1f\x9d\x90"),
		"":                             plainTar(),
	} {
		path := filepath.Join(t.TempDir(), "bundle")
		if err := os.WriteFile(path, data, 0o644); err != nil {
			t.Fatal(err)
		}
		var said string
		b, err := Open(notice.WithListener(t.Context(), func(message string) { said = message }), path)
		if err != nil {
			said = err.Error()
		} else {
			b.Close()
		}
		if !strings.Contains(said, want) || want == "" && said != "" {
			t.Errorf("got %q, want %q", said, want)
		}
	}
}
