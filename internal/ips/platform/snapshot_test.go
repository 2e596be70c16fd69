package platform

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// encode makes a snapshot over illumos. A package is its FMRI, and then its actions, with "; " between.
func encode(t testing.TB, packages ...string) []byte {
	t.Helper()
	s := Snapshot{Base: lang.Illumos}
	for _, text := range packages {
		m, err := manifest.Parse("m", "set name=pkg.fmri value="+strings.ReplaceAll(text, "; ", "\n"))
		if err != nil {
			t.Fatal(err)
		}
		f, _ := m.FMRI()
		s.Add(f, m)
	}
	data, _, err := s.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func save(t testing.TB, data []byte) string {
	t.Helper()
	name := filepath.Join(t.TempDir(), "x.platform")
	if err := os.WriteFile(name, data, 0o644); err != nil {
		t.Fatal(err)
	}
	return name
}

var sample = []string{
	"system/library@0.5.11-151054.0; file path=lib/amd64/libc.so.1 elfarch=i386 elfbits=64",
	"library/foo@2; link path=usr/lib/libfoo.so target=libfoo.so.2; dir path=srv owner=root group=sys mode=755; user username=foo uid=7",
	"web/bar@1; dir path=srv owner=root group=sys mode=0755; set name=org.opensolaris.smf.fmri value=svc:/bar value=svc:/bar:default; " +
		"file path=usr/bin/bar variant.debug.bar=true; file path=usr/bin/curl",
}

func TestASnapshotLiesOverItsBase(t *testing.T) {
	f := load(t, save(t, encode(t, sample...)))
	for subject, want := range map[string]string{
		"/lib/64/libc.so.1":   "system/library@0.5.11-151054.0 file /lib/amd64/libc.so.1",
		"/lib/64/libnsl.so.1": "", // the snapshot has all of that package
		"/lib/64/libm.so.2":   "system/library/math file /lib/amd64/libm.so.2",
		"/usr/bin/curl":       "web/bar@1 file /usr/bin/curl",
		"libfoo.so":           "library/foo@2 link /usr/lib/libfoo.so -> libfoo.so.2",
		"/srv":                "dir /srv root:sys 0755",
		"svc:/bar:default":    "web/bar@1 service svc:/bar:default",
		"foo":                 "library/foo@2 user foo",
		"/usr/bin/bar":        "",
	} {
		if got := describe(f.Provides(subject)); got != want {
			t.Errorf("%s:\n got %s\nwant %s", subject, got, want)
		}
	}
	if !f.IsEverywhere("system/library") || f.IsEverywhere("web/bar") || !f.HasPackage("web/bar") {
		t.Error("only what the base has installed is everywhere")
	}
}

func TestAUserKeepsItsPrimaryGroup(t *testing.T) {
	f := load(t, save(t, encode(t, "web@1; group groupname=www gid=81; user username=www uid=81 group=www; "+
		"user username=auto group=staff; user username=lone uid=82")))
	for name, want := range map[string]string{"www": "www:81", "auto": "staff:10", "lone": ":-1", "listen": "adm:4"} {
		user, _ := f.Account(manifest.User, name)
		if got := fmt.Sprintf("%s:%d", user.Group, user.GID); got != want {
			t.Errorf("the group of %s is %s, want %s", name, got, want)
		}
	}
}

func TestTheOrderOfPackagesDoesNotShow(t *testing.T) {
	if !bytes.Equal(encode(t, sample...), encode(t, sample[2], sample[0], sample[1])) {
		t.Error("the files differ")
	}
}

func TestEveryPathOfManyBlocksIsFound(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	owners := map[string][]string{}
	var packages []string
	for i := range 40 {
		name := fmt.Sprint("p", i)
		var text strings.Builder
		for range 400 {
			path := fmt.Sprintf("x/%d/%d", random.IntN(30), random.IntN(500))
			if !slices.Contains(owners[path], name) {
				owners[path] = append(owners[path], name)
				text.WriteString("; file path=" + path)
			}
		}
		packages = append(packages, name+"@1"+text.String())
	}
	f := load(t, save(t, encode(t, packages...)))
	entries := 0
	for path, want := range owners {
		var got []string
		for _, e := range f.At(path) {
			got = append(got, e.Package)
		}
		slices.Sort(want)
		if !slices.Equal(got, want) || len(f.At(path+"x")) > 0 {
			t.Fatalf("%s is in %q, want %q", path, got, want)
		}
		entries += len(want)
	}
	if got := len(slices.Collect(f.withPrefix("x/"))); got != entries || len(f.layers[0].paths.blocks) < 3 {
		t.Errorf("%d entries are listed, want %d in several blocks", got, entries)
	}
}

func TestDamageIsNamed(t *testing.T) {
	data := encode(t, sample...)
	for want, changed := range map[string][]byte{
		"does not start":   nil,
		"cut off":          data[:len(data)-1],
		"checksum":         append(slices.Clone(data), '\n'),
		"first line":       bytes.ReplaceAll(data, []byte("\n"), []byte("\r\n")),
		"format version 2": bytes.Replace(data, []byte(" 1\n"), []byte(" 2\n"), 1),
		"Git LFS":          []byte("version https://git-lfs.github.com/spec/v1\n"),
	} {
		if _, err := Load(save(t, changed)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error about %q, got %v", want, err)
		}
	}
	for i := range data {
		changed := slices.Clone(data)
		changed[i] ^= 0x10
		if _, err := decodeSnapshot("x.platform", changed); err == nil {
			t.Fatalf("a change of byte %d goes unnoticed", i)
		}
	}
}

func TestABadBlockIsReportedOnceItIsNeeded(t *testing.T) {
	data := encode(t, sample...)
	data[len(data)-1] ^= 1
	start := bytes.IndexByte(data, '\n') + 1
	binary.BigEndian.PutUint32(data[start:], crc32.ChecksumIEEE(data[start+4:]))
	f := load(t, save(t, data))
	f.At("srv")
	if err := f.Err(); err == nil || !strings.Contains(err.Error(), "is damaged") {
		t.Errorf("the error is %v", err)
	}
}

// Whatever lies behind a sound checksum, reading it does not panic, and blocks yield sorted entries.
func FuzzSnapshot(f *testing.F) {
	data := encode(f, sample...)
	f.Add(data[bytes.IndexByte(data, '\n')+5:], []byte("\x01\x00a\n\x00\x00"))
	kinds := []*Kind{{Template: manifest.NewAction(manifest.File)}, {Template: manifest.NewAction(manifest.Link)}}
	f.Fuzz(func(t *testing.T, body, block []byte) {
		if l, err := decodeBody("x.platform", body); err == nil {
			(&Facts{layers: []*layer{l}}).Named("*")
		}
		entries, _ := decodeEntries(block, "", []manifest.FMRI{{Name: "p"}}, kinds)
		if !slices.IsSortedFunc(entries, func(a, b Entry) int { return strings.Compare(a.Path, b.Path) }) {
			t.Error("the entries are out of order")
		}
	})
}
