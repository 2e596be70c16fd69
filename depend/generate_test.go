package depend

import (
	"debug/elf"
	"slices"
	"strings"
	"testing"

	"pkgbuild/internal/testing/elftest"
	"pkgbuild/manifest"
)

func parse(t testing.TB, text string) *manifest.Manifest {
	t.Helper()
	m, err := manifest.Parse("m", strings.NewReplacer("; ", "\n", " @", " "+debugPrefix).Replace(text))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// generate gives the first file of a manifest the facts. It returns the candidates of each external
// need with its tags, and then the problems.
func generate(t testing.TB, text string, facts *Facts, opts Options) string {
	t.Helper()
	m := parse(t, text)
	opts.Facts = func(*manifest.Action) *Facts {
		defer func() { facts = nil }()
		return facts
	}
	opts.ServiceFiles = func(*manifest.Action, string) []string { return nil }
	g, err := Generate(m, opts)
	if err != nil {
		return err.Error()
	}
	needs, err := External(m, g.Needs)
	var lines []string
	for _, n := range needs {
		lines = append(lines, strings.TrimSpace(strings.Join(n.Candidates(), " ")+" "+n.Tags.String()))
	}
	for _, p := range g.Problems {
		lines = append(lines, string(p.Severity)+": "+p.Summary)
	}
	if err != nil {
		lines = append(lines, err.Error())
	}
	return strings.Join(lines, "; ")
}

func TestGenerate(t *testing.T) {
	needsA := func(runpath string) string {
		return string(elftest.File{Machine: elf.EM_386, Needed: []string{"a"}, Runpath: runpath}.Bytes())
	}
	const file = "file path=opt/bin/x mode=0555"
	recipe := Options{Dialect: Recipe}
	for _, c := range []struct {
		name, manifest, content string
		opts                    Options
		want                    string
	}{
		{"64 bits", file, string(elftest.Program("a")), Options{}, "lib/64/a usr/lib/64/a"},
		{"origin", file, needsA("$ORIGIN/../lib:/lib"), Options{}, "opt/bin/../lib/a lib/a usr/lib/a"},
		{"braces", file, needsA("${ORIGIN}"), recipe, "lib/a usr/lib/a"},
		{"a token by its beginning", file, needsA("$ORIGIN.libs"), recipe, "opt/bin.libs/a lib/a usr/lib/a"},
		{"the system's tokens", file, needsA("/o/$OSREL"), recipe, "o/5.11/a lib/a usr/lib/a"},
		{"relative run path", file, needsA("opt/lib"), recipe, "lib/a usr/lib/a"},
		{"braces, classic", file, needsA("${ORIGIN}"), Options{}, "lib/a usr/lib/a; error: the run path of opt/bin/x has ${ORIGIN}, which has no value"},
		{"tokens", file, needsA("/$A/$A"), Options{Tokens: map[string][]string{"A": {"1", "2"}}}, "1/1/a 1/2/a 2/1/a 2/2/a lib/a usr/lib/a"},
		{"too many tokens", file, needsA(strings.Repeat("/$A", 40)), Options{Tokens: map[string][]string{"A": {"1", "2"}}},
			"error: opt/bin/x searches more than 1024 directories for libraries"},
		{"too many paths", file, string(elftest.File{Needed: slices.Repeat([]string{"a"}, 4000), Runpath: strings.Repeat("/dir:", 1000)}.Bytes()), Options{},
			"error: the paths at which opt/bin/x seeks its libraries come to more than 4 MiB"},
		{"too long a directory", "file path=" + strings.Repeat("d", 20) + "/x", needsA(strings.Repeat("$ORIGIN/", 8000)), Options{},
			"error: dddddddddddddddddddd/x searches a directory whose name is longer than 64 KiB"},
		{"override", file + " pkg.depend.runpath=b:$PKGDEPEND_RUNPATH", needsA(""), Options{Runpath: []string{"k"}}, "b/a lib/a usr/lib/a"},
		{"kernel", "file path=platform/p/kernel/drv/x", string(elftest.Library("", "misc/a")), Options{},
			"platform/p/kernel/misc/amd64/a kernel/misc/amd64/a usr/kernel/misc/amd64/a"},
		{"bypass", file + " pkg.depend.bypass-generate=usr/.*", needsA(""), Options{}, "lib/a"},
		{"bypass by name", "set name=pkg.depend.bypass-generate value=a; " + file, needsA(""), Options{}, ""},
		{"internal", file + "; link path=lib target=/opt/l; file path=opt/l/a", needsA(""), Options{}, ""},
		{"internal for some", file + "; set name=variant.a value=1 value=2; set name=variant.b value=1 value=2; file path=lib/a variant.a=1 variant.b=1",
			needsA(""), Options{}, "lib/a usr/lib/a variant.a=1 variant.b=2; lib/a usr/lib/a variant.a=2"},
		{"loop", file + "; link path=lib target=l; link path=l target=lib", needsA(""), Options{},
			"lib/a usr/lib/a; m:1:1: opt/bin/x needs a, but the links on the way form a loop: lib -> l, l -> lib"},
		{"script", file, "#!/bin/sh -e\n", Options{}, "usr/bin/sh"},
		{"script that is data", "file path=x mode=0444", "#!/bin/sh\n", Options{}, ""},
		{"bare script", file, "#!\n", Options{}, `error: the script opt/bin/x does not name its interpreter by an absolute path: "#!"`},
		{"env python", file, "#!/usr/bin/env python3\nimport a\n", recipe, "usr/bin/env"},
		{"python", file, "#!/usr/bin/python3.13\nimport sys, json, a\n", Options{Dialect: Recipe, Runpath: []string{"p"}, Triplet: "t"},
			"usr/bin/python3.13; p/a.py p/a.pyc p/a.pyo p/a/__init__.py p/a.so p/a.abi3.so p/a.cpython-313-t.so"},
		{"too many directories for Python", file, "#!/usr/bin/python3.13\nimport a\n", Options{Runpath: make([]string, 2000)},
			"usr/bin/python3.13; error: opt/bin/x searches more than 1024 directories for modules"},
		{"too many paths for Python", file, "#!/usr/bin/python3.13\nimport a\n", Options{Runpath: slices.Repeat([]string{strings.Repeat("d", 10_000)}, 1000)},
			"usr/bin/python3.13; error: the paths at which opt/bin/x seeks its modules come to more than 64 MiB"},
		{"too long a module", file, "#!/usr/bin/python3.13\nimport " + strings.Repeat("a", maxModuleName+1), recipe,
			"usr/bin/python3.13; error: opt/bin/x imports a module whose name is longer than 1024 bytes, on line 2"},
		{"the longest first line", file, "#!" + strings.Repeat(" ", maxInterpreterLine-3) + "/sh\nexit", Options{}, "sh"},
		{"too long a first line", file, "#!" + strings.Repeat(" ", maxInterpreterLine-3) + "/shell\n", Options{},
			"error: the first line of the script opt/bin/x is longer than 4096 bytes, so the system will not run it"},
		{"hard link", "hardlink path=a/b target=../c/d", "", Options{}, "c/d"},
		{"service", "file path=lib/svc/manifest/a.xml", string(bundle()), recipe, "svc:/f:default; svc:/b"},
		{"service elsewhere", "file path=opt/a.xml", string(bundle()), recipe, ""},
		{"bad XML", "file path=var/svc/manifest/a.xml", "<service_bundle>", recipe,
			"error: the SMF manifest var/svc/manifest/a.xml is not well-formed XML: line 1: unexpected EOF"},
		{"not ELF", file, "\x7fELF", recipe,
			"warning: opt/bin/x only looks like an ELF file (it ends before the end of its header), so it is packaged as plain data"},
	} {
		if got := generate(t, c.manifest, scan(t, []byte(c.content)), c.opts); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}
