package bundle

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"
)

// zipped stores members whose content is "data".
func zipped(headers ...*zip.FileHeader) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, header := range headers {
		member, _ := w.CreateHeader(header)
		_, _ = io.WriteString(member, "data") // a folder takes none
	}
	_ = w.Close()
	return out.Bytes()
}

func withMode(name string, mode fs.FileMode) *zip.FileHeader {
	header := &zip.FileHeader{Name: name, Method: zip.Deflate}
	header.SetMode(mode)
	return header
}

func TestZip(t *testing.T) {
	b, err := open(t, zipped(
		withMode("top/", fs.ModeDir|0o750), withMode("top/run", 0o755), withMode("top/link", fs.ModeSymlink|0o777),
		withMode("__MACOSX/top/._run", 0o644), &zip.FileHeader{Name: `dos\caf` + "\x82", NonUTF8: true},
	))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, e := range b.Entries {
		content := []byte(e.Target)
		if e.File.Data != nil {
			content, _ = io.ReadAll(io.NewSectionReader(e.File.Data, 0, e.File.Stamp.Size))
		}
		got = append(got, fmt.Sprintf("%s %s %o %s", e.Type, e.Path, e.Mode, content))
	}
	want := []string{"dir top 750 ", "file top/run 755 data", "link top/link 777 data", "file dos/café 644 data"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestBadZips(t *testing.T) {
	plain := zipped(&zip.FileHeader{Name: "a"})
	otherMethod := slices.Clone(plain)
	otherMethod[bytes.Index(plain, []byte("PK\x01\x02"))+10] = 14
	for want, data := range map[string][]byte{
		"checksum error":  bytes.Replace(plain, []byte("data"), []byte("date"), 1),
		"not a valid zip": plain[:len(plain)-30],
		"is encrypted":    zipped(&zip.FileHeader{Name: "a", Flags: zipEncrypted}),
		"method 14":       otherMethod,
		"has no members":  zipped(),
	} {
		if _, err := open(t, data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzZip(f *testing.F) {
	f.Add(zipped(withMode("a/", fs.ModeDir|0o755), withMode("a/b", 0o644), withMode("c", fs.ModeSymlink), &zip.FileHeader{Name: "d"}))
	f.Fuzz(func(t *testing.T, data []byte) {
		b, err := open(t, data)
		if err != nil {
			return
		}
		for _, e := range b.Entries {
			if e.File.Data == nil {
				continue
			}
			if n, _ := io.Copy(io.Discard, io.NewSectionReader(e.File.Data, 0, e.File.Stamp.Size)); n != e.File.Stamp.Size {
				t.Errorf("%s has %d of its %d bytes", e.Path, n, e.File.Stamp.Size)
			}
		}
	})
}
