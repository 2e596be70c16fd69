package depend

import (
	"bytes"
	"debug/elf"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"pkgbuild/internal/format/smf"
	"pkgbuild/internal/testing/elftest"
)

func scan(t testing.TB, content []byte) *Facts {
	t.Helper()
	facts, err := Scan(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		t.Fatal(err)
	}
	return facts
}

func TestScanELF(t *testing.T) {
	libc := []string{"libc.so.1"}
	for name, c := range map[string]struct {
		file elftest.File
		want ELF
	}{
		"Go for illumos": {
			elftest.File{Interpreter: "/lib/amd64/ld.so.1", Needed: []string{"libc.so"}},
			ELF{Arch: "i386", Bits: 64, Executable: true, Interpreter: "/lib/amd64/ld.so.1", Needed: []string{"libc.so"}},
		},
		"32-bit big-endian": {
			elftest.File{Machine: elf.EM_SPARC, Soname: "liba.so.1", Needed: libc, Runpath: "/a:$ORIGIN"},
			ELF{Arch: "sparc", Bits: 32, BigEndian: true, Soname: "liba.so.1", Needed: libc, Runpath: []string{"/a", "$ORIGIN"}},
		},
		"the run path beats the old one": {
			elftest.File{Machine: elf.EM_386, Runpath: "/new", Entries: []elftest.Entry{{Tag: elf.DT_RPATH, Text: "/old"}}},
			ELF{Arch: "i386", Bits: 32, Runpath: []string{"/new"}},
		},
		"filters and lazy entries count, deferred and auxiliary ones do not": {
			elftest.File{Machine: elf.EM_SPARCV9, Entries: []elftest.Entry{
				{Tag: elf.DT_FILTER, Text: "a"}, {Tag: 0x6000000f, Text: "b"}, {Tag: elf.DT_AUXILIARY, Text: "c"},
				{Tag: elf.DT_POSFLAG_1, Value: 5}, {Tag: elf.DT_NEEDED, Text: "d"},
				{Tag: elf.DT_POSFLAG_1, Value: 1}, {Tag: elf.DT_NEEDED, Text: "e"},
			}},
			ELF{Arch: "sparc", Bits: 64, BigEndian: true, Needed: []string{"a", "b", "e"}, Filtees: []string{"a", "b"}},
		},
		"musl": {
			elftest.File{Machine: elf.EM_AARCH64, Interpreter: "/lib/ld-musl-aarch64.so.1"},
			ELF{Arch: "aarch64", Bits: 64, Linux: true, System: "Linux", Executable: true, Interpreter: "/lib/ld-musl-aarch64.so.1"},
		},
		"static Go for Linux": {
			elftest.File{Static: true, Sections: map[string]string{".go.buildinfo": "build\tGOOS=linux\n"}},
			ELF{Arch: "i386", Bits: 64, Linux: true, System: "Linux", Executable: true, Static: true},
		},
		"static, of no known system": {elftest.File{Static: true}, ELF{Arch: "i386", Bits: 64, Executable: true, Static: true}},
	} {
		if diff := cmp.Diff(&Facts{ELF: &c.want}, scan(t, c.file.Bytes()), cmpopts.IgnoreTypes(Hardening{})); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func TestEveryCutOfAnELFFileIsNoticed(t *testing.T) {
	whole := elftest.Program("libc.so.1")
	for n := len(elf.ELFMAG); n < len(whole); n++ {
		if facts := scan(t, whole[:n]); facts.ELF != nil || facts.BadELF == "" {
			t.Fatalf("%d of %d bytes: %+v", n, len(whole), facts)
		}
	}
}

type failingReader struct{ *bytes.Reader }

var errDisk = errors.New("disk failure")

func (r failingReader) ReadAt(p []byte, offset int64) (int, error) {
	if offset > 0 {
		return 0, errDisk
	}
	return r.Reader.ReadAt(p, offset)
}

func TestAReadErrorIsNotMalformedContent(t *testing.T) {
	content := elftest.Program("libc.so.1")
	if _, err := Scan(failingReader{bytes.NewReader(content)}, int64(len(content))); !errors.Is(err, errDisk) {
		t.Errorf("got %v", err)
	}
}

func TestScanImports(t *testing.T) {
	for source, want := range map[string]string{
		"import a, b.c as d\nfrom e.f import (g,\n h)\n":            "a b.c e.f",
		"import a; import b\nif x: import c\ndef f():\n\timport d":  "a b c? d?",
		"try:\n  import a\nexcept E:\n  pass\nimport a":             "a",
		"from . import a\nfrom ..b import c\nimport \\\n d":         ". ..b d",
		"# import a\n'''\nimport b\n'''\nx = \"\\\"\"; import c":    "c",
		"x = (yield\n from a)\nraise X from b\nimported = 1":        "",
		"x = f'{d['k']}{{' + rf\"\\{y}\" + f'{z:#x}'\r\nimport a\r": "a",
		"x = {1:\n2}\nimport é":                                     "é",
		"x = (\n":                                                   "line 1: '(' is never closed",
		"\nx = 'a\nimport b":                                        "line 2: a string is never closed",
		"x = (]":                                                    "line 1: ']' closes nothing",
		"import\n":                                                  "line 1: the import statement is malformed",
		"import a.\n":                                               "line 1: the import statement is malformed",
		"from a\n":                                                  "line 1: the import statement is malformed",
	} {
		imports, err := scanImports(source)
		var names []string
		for _, i := range imports {
			names = append(names, i.Module+map[bool]string{true: "?"}[i.Guarded])
		}
		got := strings.Join(names, " ")
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", source, got, want)
		}
	}
}

func TestImportsAreBounded(t *testing.T) {
	var many strings.Builder
	for i := range maxImports + 1 {
		fmt.Fprintf(&many, "import m%d\n", i)
	}
	// Each ends in a mistake that must not be reached.
	for source, want := range map[string]string{
		many.String() + ")": "it imports more than 10000 modules",
		"import " + strings.Repeat("a, ", maxImportWords) + ")": "line 1: the import statement has more than 100000 words",
	} {
		if _, err := scanImports(source); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestSMFEncodings(t *testing.T) {
	method := func(encoding, text string) string {
		facts := scan(t, fmt.Appendf(nil, `<?xml version="1.0" encoding=%q?><service_bundle><service><exec_method exec="%s"/></service></service_bundle>`, encoding, text))
		if facts.SMF == nil {
			return facts.BadXML
		}
		return facts.SMF.Services[0].Methods[0]
	}
	for _, c := range []struct{ encoding, text, want string }{
		{"UTF-8", "é", "é"}, {"utf8", "é", "é"}, {"US-ASCII", "e", "e"}, {"latin1", "\xe9", "é"}, {"ISO_8859-1:1987", "\xe9", "é"},
		{"ISO-8859-15", "\xa4", "€"}, {"windows-1252", "\x80", "€"}, {"cp1251", "\xff", "я"}, {"KOI8-R", "\xd1", "я"}, {"IBM437", "\x82", "é"},
		{"Shift_JIS", `a" note="` + "\x83\x5c", "a"}, {"EUC-JP", `a" note="` + "\xa5\xbd", "a"}, {"GB18030", "a", "a"}, {"Windows-31J", "a", "a"},
	} {
		if got := method(c.encoding, c.text); got != c.want {
			t.Errorf("%s: got %q, want %q", c.encoding, got, c.want)
		}
	}
	for _, encoding := range []string{"UTF-16", "nonsense"} {
		if got := method(encoding, "a"); !strings.Contains(got, "unknown encoding") {
			t.Errorf("%s: %s", encoding, got)
		}
	}
}

func bundle() []byte {
	return fmt.Appendf(nil, `<?xml version="1.0" encoding="ISO-8859-1"?>
<!DOCTYPE service_bundle SYSTEM %q [<!ENTITY n "site/a">]>
<service_bundle type="manifest" name="b">%s</service_bundle>`, smf.DTD, sampleService)
}

const sampleService = "<service name='&n;'><!-- caf\xe9 -->" + `
<dependency type="service" grouping="require_all"><service_fmri value="svc:/b"/></dependency>
<dependency type="service" grouping="optional_all"><service_fmri value="svc:/c"/></dependency>
<dependency type="service" grouping="require_all" delete="true"><service_fmri value="svc:/d"/></dependency>
<dependent grouping="require_all"><service_fmri value="svc:/e"/></dependent>
<create_default_instance/><exec_method exec="/lib/svc/method/a %m"/>
<instance name="x"><dependency type="service" grouping="require_all"><service_fmri value="f:default"/></dependency></instance>
</service>`

func TestScanOtherKinds(t *testing.T) {
	const tooMany = "it has more than 10000 entities, services, instances, methods and needed services"
	padding := strings.Repeat(" ", 64<<10)
	for _, c := range []struct {
		content string
		want    *Facts
	}{
		{string(bundle()), &Facts{SMF: &SMF{Doctype: true, Services: []Service{{
			Name: "site/a", Requires: []string{"svc:/b"}, Methods: []string{"/lib/svc/method/a %m"},
			Instances: []Instance{{Name: "default"}, {Name: "x", Requires: []string{"f:default"}}},
		}}}}},
		{"\xef\xbb\xbf<service_bundle/>", &Facts{SMF: &SMF{}}},
		{"<service_bundle>\n<service>", &Facts{BadXML: "line 2: unexpected EOF"}},
		{"<service_bundle>" + strings.Repeat("<a>", 300), &Facts{BadXML: "line 1: elements are nested more than 256 deep"}},
		{"<!DOCTYPE service_bundle [<!ENTITY e '" + strings.Repeat("x", 10000) + "'>]><service_bundle>" + strings.Repeat("&e;", 10000),
			&Facts{BadXML: "line 1: its entities could add more than 64 MiB"}},
		{"<service_bundle" + strings.Repeat(" a=''", 1001) + ">", &Facts{BadXML: "line 1: an element has more than 1000 attributes"}},
		{"<service_bundle" + strings.Repeat(" a=''", 200_000), &Facts{BadXML: "an element has more than 1000 attributes"}},
		{"<service_bundle><!--" + strings.Repeat("=", 5000) + "--></service_bundle>", &Facts{SMF: &SMF{}}},
		{"<service_bundle><service name='" + strings.Repeat("n", 1025) + "'>", &Facts{BadXML: "line 1: the name of a service is longer than 1024 bytes"}},
		{"<service_bundle><service>" + strings.Repeat("<instance/>", 10_000), &Facts{BadXML: "line 1: " + tooMany}},
		{"<!DOCTYPE service_bundle [" + strings.Repeat("<!ENTITY e ''>", 10_001) + "]>", &Facts{BadXML: "line 1: " + tooMany}},
		{"<?xml version='1.0'?><!-- <a> " + padding + "--><service_bundle/>", &Facts{SMF: &SMF{}}},
		{"<!--" + padding[12:] + "--><service_bundle/>", &Facts{SMF: &SMF{}}},
		{"<!--" + padding + "--><html>", nil},
		{"<!-- --><html>" + padding + "<", nil},
		{string(elftest.File{Needed: slices.Repeat([]string{"a"}, 4097)}.Bytes()), &Facts{BadELF: "it needs more than 4096 libraries"}},
		{string(elftest.File{Needed: slices.Repeat([]string{padding[1:]}, 65)}.Bytes()), &Facts{BadELF: "the names of its libraries come to more than 4 MiB"}},
		{string(elftest.File{Runpath: padding}.Bytes()), &Facts{BadELF: "a name in its string table does not end within 64 KiB"}},
		{"<html>service_bundle", nil},
		{"#! /bin/sh -e\nimport a", &Facts{Script: &Script{Line: " /bin/sh -e", Interpreter: "/bin/sh"}}},
		{"#!", &Facts{Script: &Script{}}},
		{"\xa7\x0d\r\n\x00\x00\x00\x00\x01\x00\x00\x00\x02\x00\x00\x00", &Facts{Bytecode: &Bytecode{Magic: 3495, SourceTime: 1, SourceSize: 2}}},
		{"\xa7\x0d\r\n\x03\x00\x00\x00hashhash", &Facts{Bytecode: &Bytecode{Magic: 3495, Flags: 3}}},
		{"ab\r\nsome plain text here", nil},
		{"", nil},
	} {
		if diff := cmp.Diff(c.want, scan(t, []byte(c.content)), cmpopts.IgnoreFields(SMF{}, "Text")); diff != "" {
			t.Errorf("%.40q:\n%s", c.content, diff)
		}
	}
}

// Whatever is scanned can be generated from, and Interesting never hides it.
func FuzzScan(f *testing.F) {
	f.Add(elftest.File{Needed: []string{"a/b"}, Runpath: "$ORIGIN/${A}:$A/$A", Sections: map[string]string{".note.ABI-tag": "x"}}.Bytes())
	f.Add(bundle())
	f.Add([]byte("#!/usr/bin/python3.11\nimport a.b as c\nfrom d import (e)\nf'{x!r:{y}}'\n"))
	f.Fuzz(func(t *testing.T, content []byte) {
		facts := scan(t, content)
		if facts != nil && !Interesting("a.xml", content[:min(len(content), headSize)]) {
			t.Errorf("not interesting, yet it has %+v", facts)
		}
		for _, dialect := range []Dialect{Classic, Recipe} {
			generate(t, "file path=lib/svc/manifest/a.xml mode=0555", facts, Options{Dialect: dialect, Tokens: map[string][]string{"A": {"1", "2"}}})
		}
	})
}
