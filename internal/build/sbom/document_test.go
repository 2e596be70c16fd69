package sbom

import (
	"bytes"
	"compress/zlib"
	"debug/elf"
	"encoding/binary"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	cdx "github.com/CycloneDX/cyclonedx-go"
	"github.com/google/go-cmp/cmp"

	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
)

// withSection returns an ELF file that has nothing but one section.
func withSection(t *testing.T, name string, data []byte) string {
	t.Helper()
	const headerSize, sectionSize = 64, 64
	names := "\x00" + name + "\x00"
	start := uint64(headerSize + 3*sectionSize)
	header := elf.Header64{
		Type: uint16(elf.ET_EXEC), Machine: uint16(elf.EM_X86_64), Version: 1,
		Shoff: headerSize, Ehsize: headerSize, Shentsize: sectionSize, Shnum: 3, Shstrndx: 1,
	}
	copy(header.Ident[:], elf.ELFMAG+"\x02\x01\x01")
	sections := []elf.Section64{
		{},
		{Type: uint32(elf.SHT_STRTAB), Off: start, Size: uint64(len(names))},
		{Name: 1, Type: uint32(elf.SHT_PROGBITS), Off: start + uint64(len(names)), Size: uint64(len(data))},
	}
	var file bytes.Buffer
	repotest.Must(t, binary.Write(&file, binary.LittleEndian, header))
	repotest.Must(t, binary.Write(&file, binary.LittleEndian, sections))
	return file.String() + names + string(data)
}

// withFiles adds executable files to a package. They alternate between path and content.
func withFiles(p repotest.Package, files ...string) repotest.Package {
	for pair := range slices.Chunk(files, 2) {
		a := manifest.NewAction(manifest.File, "path", pair[0], "owner", "root", "group", "bin", "mode", "0555")
		a.Payload = string(repotest.DigestOf(pair[1]))
		p.Manifest.Actions = append(p.Manifest.Actions, a)
		p.Payloads[repotest.DigestOf(pair[1])] = repotest.Gzip(pair[1], 0)
	}
	return p
}

// documentOf returns the scope of each component but the packages, and what the first package depends on.
func documentOf(t *testing.T, packages ...repotest.Package) (scopes map[string]cdx.Scope, needs []string) {
	t.Helper()
	src := repotest.Repository(t, packages...)
	text, err := CycloneDX(t.Context(), src, "a.p5p", strings.Repeat("0", 64))
	repotest.Must(t, err)
	again, err := CycloneDX(t.Context(), src, "a.p5p", strings.Repeat("0", 64))
	if err != nil || !bytes.Equal(text, again) {
		t.Errorf("a second document differs: %v", err)
	}
	var document cdx.BOM
	repotest.Must(t, cdx.NewBOMDecoder(bytes.NewReader(text), cdx.BOMFileFormatJSON).Decode(&document))
	scopes = map[string]cdx.Scope{}
	for _, c := range (*document.Components)[len(packages):] {
		if c.Evidence != nil && c.PackageURL != c.BOMRef {
			t.Errorf("%s has the purl %q", c.BOMRef, c.PackageURL)
		}
		scopes[c.BOMRef] = c.Scope
	}
	return scopes, *(*document.Dependencies)[0].Dependencies
}

func TestNPMPackagesAndCrates(t *testing.T) {
	var audit bytes.Buffer
	w := zlib.NewWriter(&audit)
	_, err := w.Write([]byte(`{"packages": [{"name": "serde", "version": "1.0.210", "source": "crates.io"}, {"name": "cc", "version": "1.1.0", "kind": "build"}]}`))
	repotest.Must(t, err)
	repotest.Must(t, w.Close())
	program := withSection(t, ".dep-v0", audit.Bytes())
	scopes, needs := documentOf(t, withFiles(repotest.New(t, "app@1"),
		"opt/bin/rusty", program,
		"opt/bin/cut-short", program[:100],
		"opt/bin/rubbish", withSection(t, ".dep-v0", []byte("rubbish")),
		"opt/bin/empty", "",
		"opt/app/package.json", `{"name": "app", "version": "1.0.0"}`,
		"opt/app/node_modules/@scope/a/package.json", "\uFEFF"+`{"name": "@scope/a", "version": "2.0.0", "license": {"type": "MIT"}}`,
		"opt/app/node_modules/b/package.json", `{"name": "b", "version": "3.0.0", "license": "ISC"}`,
		"opt/app/node_modules/c/node_modules/b/package.json", `{"name": "b", "version": "3.0.0"}`,
		"opt/app/node_modules/b/test/package.json", `{"name": "fixture", "version": "0.0.0"}`,
		"opt/app/node_modules/c/package.json", `{"name": "c",`,
		"opt/app/esm/package.json", `{"type": "module"}`,
	))
	want := map[string]cdx.Scope{
		"pkg:cargo/cc@1.1.0": "excluded", "pkg:cargo/serde@1.0.210": "required",
		"pkg:npm/%40scope/a@2.0.0": "required", "pkg:npm/app@1.0.0": "required", "pkg:npm/b@3.0.0": "required",
	}
	if diff := cmp.Diff(want, scopes); diff != "" || len(needs) != len(want) {
		t.Errorf("it depends on %q\n%s", needs, diff)
	}
}

// The test itself is the Go program.
func TestGoModules(t *testing.T) {
	self, err := os.Executable()
	repotest.Must(t, err)
	program, err := os.ReadFile(self)
	repotest.Must(t, err)
	if !bytes.HasPrefix(program, []byte(elf.ELFMAG)) {
		t.Skip("programs of this system are not ELF files")
	}
	scopes, _ := documentOf(t, withFiles(repotest.New(t, "app@1"), "opt/bin/app", string(program)))
	info, _ := debug.ReadBuildInfo()
	wanted := []string{"pkg:golang/stdlib@" + regexp.MustCompile(`\d[\w.]*`).FindString(info.GoVersion), "pkg:golang/pkgbuild"}
	for _, module := range info.Deps {
		wanted = append(wanted, "pkg:golang/"+module.Path+"@"+module.Version)
	}
	for _, purl := range wanted {
		if scopes[purl] != "required" {
			t.Errorf("no %s in %v", purl, scopes)
		}
	}
}

func TestOnlyCertainDependenciesAreRequired(t *testing.T) {
	scopes, needs := documentOf(t, repotest.New(t, "app@1",
		"depend type=require-any fmri=web/curl fmri=web/wget", "depend type=require-any fmri=outside fmri=b fmri=c",
		"depend type=conditional fmri=plugin predicate=editor", "depend type=optional fmri=unrelated",
		"depend type=require fmri=shell", "depend type=require-any fmri=shell fmri=other-shell",
	), repotest.New(t, "b@1"), repotest.New(t, "c@1"))
	want := map[string]cdx.Scope{
		"pkg:/web/curl": "optional", "pkg:/web/wget": "optional", "pkg:/outside": "optional", "pkg:/plugin": "optional",
		"pkg:/other-shell": "optional", "pkg:/shell": "required",
	}
	if diff := cmp.Diff(want, scopes); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff([]string{"pkg://example/b@1,5.11:20200101T000000Z", "pkg:/shell"}, needs); diff != "" {
		t.Error(diff)
	}
}
