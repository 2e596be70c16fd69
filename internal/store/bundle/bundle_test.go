package bundle

import (
	"archive/tar"
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"pkgbuild/manifest"
)

func open(t *testing.T, data []byte) (*Bundle, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "bundle")
	if err := os.WriteFile(path, data, 0o644); err != nil {
		t.Fatal(err)
	}
	b, err := Open(t.Context(), path)
	if err == nil {
		t.Cleanup(b.Close)
	}
	return b, err
}

func content(e Entry) string {
	data, _ := io.ReadAll(io.NewSectionReader(e.File.Data, 0, e.File.Stamp.Size))
	return string(data)
}

func plainTar() []byte {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	_ = w.WriteHeader(&tar.Header{Name: "f", Size: 3, Mode: 0o644})
	_, _ = w.Write([]byte("hi\n"))
	_ = w.Close()
	return out.Bytes()
}

func compressed(w io.WriteCloser, out *bytes.Buffer) []byte {
	_, _ = w.Write(plainTar())
	_ = w.Close()
	return out.Bytes()
}

func TestCompressedTars(t *testing.T) {
	var gz, zst bytes.Buffer
	encoder, _ := zstd.NewWriter(&zst)
	bz, err := os.ReadFile("testdata/f.tar.bz2")
	if err != nil {
		t.Fatal(err)
	}
	for name, data := range map[string][]byte{
		"plain": plainTar(), "gzip": compressed(gzip.NewWriter(&gz), &gz), "zstd": compressed(encoder, &zst), "bzip2": bz,
	} {
		if b, err := open(t, data); err != nil || len(b.Entries) != 1 || content(b.Entries[0]) != "hi\n" {
			t.Errorf("%s: got %+v, %v", name, b, err)
		}
		if _, err := open(t, data[:min(514, len(data)-5)]); err == nil {
			t.Errorf("%s: a cut-off archive was read", name)
		}
	}
}

func datastream(old bool) []byte {
	var out bytes.Buffer
	pad := func(to, from int) { out.Write(make([]byte, -(out.Len()-from)&(to-1))) }
	cpio := func(members ...string) {
		start := out.Len()
		for members = append(members, "TRAILER!!!", ""); len(members) > 0; members = members[2:] {
			name, data := members[0]+"\x00", members[1]
			if old {
				fmt.Fprintf(&out, "070707%012o%06o%024o%011o%06o%011o%s%s", 0, 0o100644, 0, 0, len(name), len(data), name, data)
				continue
			}
			fmt.Fprintf(&out, "070701%08x%08x%032x%08x%032x%08x%08x%s", 0, 0o100644, 0, len(data), 0, len(name), 0, name)
			pad(4, start)
			out.WriteString(data)
			pad(4, start)
		}
		pad(512, 0)
	}
	out.WriteString(datastreamMagic + "\nEXpot 1 4\n# end of header\n")
	pad(512, 0)
	info, pkgmap := "PKG=EXpot\nBASEDIR=/opt\n", ": 1 4\n1 d none / ? ? ?\n1 v none pot/log 0600 adm sys 3 0 0\n"
	cpio("EXpot/pkginfo", info, "EXpot/pkgmap", pkgmap)
	cpio("pkginfo", info, "pkgmap", pkgmap, "reloc/pot/log", "hi\n")
	return out.Bytes()
}

func TestDatastream(t *testing.T) {
	const want = "legacy pkg=EXpot\nfile reloc/pot/log group=sys mode=0600 owner=adm path=opt/pot/log preserve=true\n"
	for _, old := range []bool{false, true} {
		b, err := open(t, datastream(old))
		if err != nil {
			t.Fatal(err)
		}
		if got := (&manifest.Manifest{Actions: b.Actions}).Bytes(); string(got) != want || content(b.Entries[len(b.Entries)-1]) != "hi\n" {
			t.Errorf("got %s", got)
		}
	}
	two := bytes.Replace(datastream(false), []byte("# end"), []byte("EXlid 1 4\n# end"), 1)
	if _, err := open(t, two); err == nil || !strings.Contains(err.Error(), "exactly one package") {
		t.Errorf("got %v", err)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(datastream(false))
	f.Add(datastream(true))
	f.Add(plainTar())
	f.Fuzz(func(t *testing.T, data []byte) {
		b, err := open(t, data)
		if err != nil {
			return
		}
		for _, e := range b.Entries {
			if e.Type == manifest.File && e.File.Stamp.Size < 1<<20 && int64(len(content(e))) != e.File.Stamp.Size {
				t.Errorf("%s is cut off", e.Path)
			}
		}
	})
}
