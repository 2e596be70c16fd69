package publish

import (
	"debug/elf"
	"encoding/binary"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pkgbuild/diag"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/testing/elftest"
)

// staged is an entry of a proto area. Its path may end in a slash for a directory.
type staged struct {
	path    string
	mode    fs.FileMode
	content string // or the target of a link
}

func plain(path string) staged                  { return staged{path, 0o644, "text\n"} }
func script(path, line string) staged           { return staged{path, 0o755, line + "\n"} }
func symlink(path, target string) staged        { return staged{path, fs.ModeSymlink, target} }
func object(path string, f elftest.File) staged { return staged{path, 0o755, string(f.Bytes())} }

func (s staged) withMode(mode fs.FileMode) staged {
	s.mode = mode
	return s
}

func (w workspace) stage(s staged) {
	name := w.path("proto/" + s.path)
	must(w.t, os.MkdirAll(filepath.Dir(name), 0o755))
	switch {
	case s.mode == fs.ModeSymlink:
		must(w.t, os.Symlink(strings.ReplaceAll(s.content, "$WORK", w.dir), name))
		return
	case strings.HasSuffix(s.path, "/"):
		must(w.t, os.MkdirAll(name, 0o755))
	default:
		must(w.t, os.WriteFile(name, []byte(s.content), 0o644))
	}
	must(w.t, os.Chmod(name, s.mode))
}

// sample is a project of one package, with the one finding that it must draw.
type sample struct {
	name   string
	files  []staged
	recipe string // further lines of the package
	want   string // a regular expression for "SEVERITY[ID]: SUMMARY\nHINT"; "" for no finding
}

func (s sample) write(t *testing.T, pasted ...string) workspace {
	var project, pkg []string
	for _, line := range pasted {
		if strings.HasPrefix(line, "platform =") || strings.HasPrefix(line, "assume =") {
			project = append(project, line)
		} else {
			pkg = append(pkg, line)
		}
	}
	w := newWorkspace(t, t.TempDir(), "app.pkg.hcl", fmt.Sprintf(
		"project {\npublisher = \"x\"\n%s\n}\npackage \"app\" {\nversion = \"1\"\nsummary = \"App\"\nproto = \"proto\"\n%s\n%s\n}\n",
		strings.Join(project, "\n"), s.recipe, strings.Join(pkg, "\n")))
	for _, entry := range append(s.files, plain("opt/app/README")) {
		w.stage(entry)
	}
	return w
}

func (w workspace) findings(t *testing.T, all bool) diag.List {
	project, err := w.load()
	if err != nil {
		return diag.From(err)
	}
	p, err := plan.Evaluate(t.Context(), project, plan.Selection{}, plan.Options{AllChecks: all})
	return append(diag.From(err), p.Warnings...)
}

func describeFinding(d *diag.Diagnostic) string {
	return fmt.Sprintf("%s[%s]: %s\n%s", d.Severity, d.ID, d.Summary, d.Hint)
}

// testSamples also pastes each recipe line of the hint, and the waiver, and sees that the finding goes.
func testSamples(t *testing.T, samples []sample) {
	for _, s := range samples {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			found := s.write(t).findings(t, false)
			if s.want == "" && len(found) == 0 {
				return
			}
			if s.want == "" || len(found) != 1 || !regexp.MustCompile("(?s)"+s.want).MatchString(describeFinding(found[0])) {
				t.Fatalf("want %q, got:\n%v", s.want, found)
			}
			for line := range strings.Lines(found[0].Hint) {
				if pasted, ok := strings.CutPrefix(line, "  "); ok {
					s.checkPasted(t, strings.TrimSpace(pasted), found[0])
				}
			}
			if found[0].ID != "" {
				if left := s.write(t, fmt.Sprintf("waive %q {}", found[0].ID)).findings(t, false); len(left) > 0 {
					t.Errorf("the waiver leaves:\n%v", left)
				}
			}
		})
	}
}

func (s sample) checkPasted(t *testing.T, line string, mended *diag.Diagnostic) {
	w := s.write(t, line)
	result, err := w.try(t.Context(), Options{Archives: []string{w.path("app.p5p")}, Verify: true})
	if err != nil {
		var report strings.Builder
		for _, o := range result.Outputs {
			_ = o.Verified.Write(&report)
		}
		t.Fatalf("with %s the build fails:\n%v\n%s", line, err, &report)
	}
	if slices.ContainsFunc(result.Warnings, func(d *diag.Diagnostic) bool { return d.Summary == mended.Summary }) {
		t.Errorf("%s leaves the finding", line)
	}
}

const (
	command = "opt/app/bin/app"
	linker  = "/usr/lib/amd64/ld.so.1"
)

func program(runpath string, needed ...string) staged {
	return object(command, elftest.File{Interpreter: linker, Runpath: runpath, Needed: needed})
}

func TestFindingsOfTheRuntimeLinker(t *testing.T) {
	const path = "opt/app/lib/libq.so.1"
	lib := object(path, elftest.File{Soname: "libq.so.1", DefinedVersions: []string{"Q_1"}})
	needsVersion := func(v elftest.Version, stripped bool) staged {
		return object(command, elftest.File{
			Interpreter: linker, Runpath: "/opt/app/lib", Needed: []string{"libq.so.1"}, NeededVersions: []elftest.Version{v}, NoSections: stripped,
		})
	}
	newer := elftest.Version{Library: "libq.so.1", Name: "Q_2"}
	usesQ := program("$ORIGIN/../lib", "libq.so.1")
	filter := func(filtees string) staged {
		return object("opt/app/lib/libf.so.1", elftest.File{Soname: "libf.so.1", Entries: []elftest.Entry{{Tag: elf.DT_FILTER, Text: filtees}}})
	}
	testSamples(t, []sample{
		{name: "sound", files: []staged{lib, usesQ}},
		{name: "missing", files: []staged{usesQ}, want: "error.*libq.so.1, which no package provides.*provided_by"},
		{name: "of a named system", files: []staged{program("", "libssl.so.3")}, want: `platform = "omnios"`},
		{name: "outside the run path", files: []staged{lib, program("", "libq.so.1")}, want: "app has it in /opt/app/lib"},
		{name: "other class", files: []staged{object(path, elftest.File{Machine: elf.EM_386}), usesQ}, want: "is 32-bit, not 64-bit"},
		{name: "linker script", files: []staged{plain(path), usesQ}, want: "is not an ELF object"},
		{name: "version", files: []staged{lib, needsVersion(newer, false)}, want: "error.*does not define the version Q_2; it has Q_1"},
		{name: "version, without sections", files: []staged{lib, needsVersion(newer, true)}, want: "does not define the version Q_2"},
		{name: "weak version", files: []staged{lib, needsVersion(elftest.Version{Library: "libq.so.1", Name: "Q_2", Weak: true}, false)}},
		{name: "library without versions", files: []staged{object(path, elftest.File{}), needsVersion(newer, false)}},
		{name: "origin in a needed name", files: []staged{lib, program("", "$ORIGIN/../lib/libq.so.1")}},
		{name: "list of filtees", files: []staged{lib, filter("libgone.so.1:$ORIGIN/libq.so.1")}},
		{name: "list of missing filtees", files: []staged{filter("libgone.so.1:liblost.so.1")}, want: "no package provides"},
		{name: "filtees by processor", files: []staged{filter("$ORIGIN/hw/$CAPABILITY")}},
		{name: "instruction sets", files: []staged{object("opt/app/amd64/libq.so.1", elftest.File{}), program("/opt/app/$ISALIST", "libq.so.1")}},
		{name: "no soname", files: []staged{lib, program("", "build/libq.so.1")}, want: "error.*has no SONAME"},
		{name: "no soname, absolute", files: []staged{lib, program("", "/src/libq.so.1")}, want: "error.*has no SONAME"},
		{name: "braces", files: []staged{program("${ORIGIN}/../lib")}, want: `warning\[run-path\].*no braces`},
		{name: "relative", files: []staged{program("lib")}, want: `run-path.*working directory`},
		{name: "build tree", files: []staged{lib, program("/srv/ci/7/proto/opt/app/lib")}, want: "run-path.*-R /opt/app/lib, without DESTDIR"},
		{name: "another's folder", files: []staged{program("/opt/vendor/lib:/usr/gcc/14/lib/amd64")}},
		{
			name: "set-id", files: []staged{program("$ORIGIN")}, recipe: `file "opt/app/bin/app" { mode = "2555" }` + "\n" + `waive "set-id" {}`,
			want: `run-path.*may not use \$ORIGIN`,
		},
		{name: "unknown linker", files: []staged{object(command, elftest.File{Interpreter: "/lib/loader"})}, want: "missing-interpreter.*/lib/loader"},
	})
}

func portableExecutable(subsystem uint16, managed bool) string {
	data := make([]byte, 512)
	copy(data, "MZ")
	data[0x3c] = 64
	copy(data[64:], "PE\x00\x00")
	binary.LittleEndian.PutUint16(data[64+24:], 0x10b)
	binary.LittleEndian.PutUint16(data[64+92:], subsystem)
	if managed {
		data[64+232] = 1
	}
	return string(data)
}

func TestFindingsOfOtherSystems(t *testing.T) {
	pad := strings.Repeat("\x00", 32)
	machO := "\xcf\xfa\xed\xfe\x0c\x00\x00\x01\x00\x00\x00\x00\x02\x00\x00\x00" + pad
	note := func(owner string) map[string]string {
		return map[string]string{".note.tag": "\x08\x00\x00\x00\x04\x00\x00\x00\x01\x00\x00\x00" + (owner + pad)[:12]}
	}
	as := func(f elftest.File) []staged { return []staged{object(command, f)} }
	linux := elftest.File{Interpreter: "/lib64/ld-linux-x86-64.so.2", Needed: []string{"libc.so.6"}}
	testSamples(t, []sample{
		{name: "glibc", files: as(linux), want: `error\[foreign-program\].*a Linux binary.*GOOS=illumos`},
		{name: "musl", files: as(elftest.File{Interpreter: "/lib/ld-musl-x86_64.so.1", Needed: []string{"libc.so"}}), want: "error.*Linux"},
		{name: "static glibc", files: as(elftest.File{Static: true, Sections: note("GNU")}), want: "error.*a Linux binary"},
		{name: "static musl", files: as(elftest.File{Static: true}), want: "warning.*static binary, probably for Linux"},
		{name: "static PIE", files: as(elftest.File{Entries: []elftest.Entry{{Tag: elf.DT_FLAGS_1, Value: 1 << 27}}}), want: "static binary"},
		{name: "ARM", files: as(elftest.File{Machine: elf.EM_ARM, Interpreter: "/lib/ld-linux-armhf.so.3"}), want: "error.*Linux binary for another"},
		{name: "FreeBSD", files: as(elftest.File{Static: true, OSABI: elf.ELFOSABI_FREEBSD}), want: "error.*FreeBSD"},
		{name: "NetBSD", files: as(elftest.File{Static: true, Sections: note("NetBSD")}), want: "error.*NetBSD"},
		{name: "Go for OpenBSD", files: as(elftest.File{Static: true, Sections: map[string]string{".go.buildinfo": "\tGOOS=openbsd\n"}}), want: "OpenBSD"},
		{name: "macOS", files: []staged{{command, 0o755, machO}}, want: "error.*macOS"},
		{name: "Windows", files: []staged{{command, 0o755, portableExecutable(3, false)}}, want: "error.*Windows"},
		{name: "vendored", files: []staged{object("opt/app/node_modules/x/bin/x", linux), {"opt/app/node_modules/y", 0o755, machO}}, want: "warning.*files { exclude ="},
		{name: "musl", files: []staged{object("opt/app/a.so", elftest.File{Needed: []string{"libc.so"}, Sections: map[string]string{".gnu.hash": "x"}})}, want: "Linux"},
		{name: "download", files: []staged{{"opt/app/share/agent", 0o644, machO}}, want: "warning.*macOS"},
		{name: "GNU's linker for illumos", files: []staged{object("opt/app/liba.so", elftest.File{OSABI: elf.ELFOSABI_LINUX, Needed: []string{"libc.so.1"}})}},
		{name: "firmware", files: []staged{object("opt/app/fw", elftest.File{Machine: elf.EM_ARM, Static: true}).withMode(0o644)}},
		{name: "boot loader", files: []staged{{"opt/app/boot.efi", 0o644, portableExecutable(10, false)}}},
		{name: "assembly", files: []staged{{"opt/app/a.dll", 0o644, portableExecutable(3, true)}}},
		{name: "Java class", files: []staged{{"opt/app/A.class", 0o644, "\xca\xfe\xba\xbe\x00\x00\x00\x34" + pad}}},
	})
}

func TestFindingsOfScriptsAndModes(t *testing.T) {
	shell := script(command, "#!/bin/sh")
	testSamples(t, []sample{
		{name: "not executable", files: []staged{program("").withMode(0o644)}, want: "not-executable.*opt/app/bin/app"},
		{
			name: "linked from bin", want: "not-executable.*cli.js",
			files: []staged{symlink(command, "../node_modules/x/cli.js"), script("opt/app/node_modules/x/cli.js", "#!/bin/sh").withMode(0o644)},
		},
		{name: "vendored script", files: []staged{script("opt/app/node_modules/x/bin/x", "#!/usr/bin/env coffee").withMode(0o644)}},
		{name: "byte-order mark", files: []staged{script(command, "\ufeff#!/bin/sh")}, want: "byte-order-mark"},
		{name: "env of the system", files: []staged{script(command, "#!/usr/bin/env bash")}},
		{name: "env of a package", files: []staged{script(command, "#!/usr/bin/env zsh")}, want: `missing-interpreter.*fmri = "shell/zsh"`},
		{name: "env of nothing", files: []staged{script(command, "#!/usr/bin/env -S A=1 coffee")}, want: "run by coffee"},
		{name: "env of its own", files: []staged{script(command, "#!/usr/bin/env own"), script("usr/bin/own", "#!/bin/sh")}},
		{name: "interpreter", files: []staged{script(command, "#!/opt/ruby/bin/ruby")}, want: "error.*the interpreter"},
		{name: "bypassed script", files: []staged{script(command, "#!/opt/ruby/bin/ruby")}, recipe: `auto_depend { bypass = "opt/app/bin/app" }`},
		{name: "relative interpreter", files: []staged{script("opt/app/${a}[1]", "#!ruby")}, want: "absolute path"},
		{name: "misspelt package", recipe: `depend "require" { fmri = "librar/zlib" }`, want: `unknown-package.*\n.*"library/zlib"`},
		{name: "a version of Python", files: []staged{script(command, "#!/usr/bin/python3.13")}, want: "warning.*python3.13"},

		{name: "private file", files: []staged{plain("opt/app/key").withMode(0o600)}, want: "staged-mode.*0600.*everyone can read"},
		{name: "private program", files: []staged{shell.withMode(0o700)}, want: "staged-mode.*0700"},
		{name: "private directory", files: []staged{{"opt/app/keys/", 0o700, ""}}, want: `dir "opt/app/keys"`},
		{name: "set-id", files: []staged{shell.withMode(0o755 | fs.ModeSetuid)}, want: "staged-mode.*4755"},
		{name: "sticky", files: []staged{{"opt/app/tmp/", 0o777 | fs.ModeSticky, ""}}, want: "staged-mode.*1777"},
		{name: "said by the recipe", files: []staged{plain("opt/app/key").withMode(0o600)}, recipe: `file "opt/app/key" { mode = "0644" }`},
		{name: "a umask", files: []staged{{"opt/", 0o700, ""}, {"opt/app/", 0o700, ""}, {"opt/app/bin/", 0o700, ""}, shell.withMode(0o700)}},
		{name: "group-writable", files: []staged{plain("opt/app/a").withMode(0o664), shell.withMode(0o744)}},
	})
}

func TestFindingsOfTreesAndValues(t *testing.T) {
	core := object("opt/app/core", elftest.File{Type: elf.ET_CORE}).withMode(0o644)
	exclude := func(glob string) string { return fmt.Sprintf("files { exclude = %q }", glob) }
	attribute := func(name string) string { return fmt.Sprintf(`dir "opt/app" { attributes = { %q = "true" } }`, name) }
	la := []staged{plain("opt/app/lib/a.la")}
	testSamples(t, []sample{
		{name: "litter", want: "litter.*and 7 more", files: []staged{
			plain("opt/app/.git/HEAD"), plain("opt/app/.DS_Store"), plain("opt/app/._a"), plain("opt/app/a~"), plain("opt/app/.a.swp"), plain("opt/app/#a#"), core,
		}},
		{name: "no litter", files: []staged{plain("opt/app/.gitignore"), plain("opt/app/core"), plain("opt/app/a.swf"), plain("opt/app/a.git/x")}},
		{name: "link into this build", files: []staged{symlink("opt/app/doc", "$WORK/proto/opt/app/README")}, want: `build-path.*target = "README"`},
		{name: "link into another build", files: []staged{symlink("opt/app/doc", "/tmp/x/opt/app/README")}, want: "build-path"},
		{name: "link into a home", files: []staged{symlink("opt/app/doc", "/Users/me/src/doc")}, want: "build-path"},
		{name: "link to a log", files: []staged{symlink("opt/app/log", "/var/log/opt/app"), symlink("opt/app/sock", "/tmp/app.sock")}},

		{name: "exclude by a suffix", files: la, recipe: exclude("lib/*.la"), want: `missed-exclude.*Write "\*\*/lib/\*.la"`},
		{name: "exclude with one star", files: la, recipe: exclude("opt/*.la"), want: `Write "opt/\*\*/\*.la"`},
		{name: "exclude on disk", files: la, recipe: exclude("proto/opt/app/lib"), want: `Write "opt/app/lib/\*\*"`},
		{name: "exclude by an expression", files: la, recipe: exclude(`.*\.la$`), want: `Write "\*\*/\*.la"`},
		{name: "exclude misspelt", files: la, recipe: exclude("opt/app/lbi/**"), want: `Write "opt/app/lib/\*\*"`},
		{name: "exclude of nothing", files: la, recipe: exclude("**/*.pyc")},
		{name: "brackets", files: []staged{plain("opt/app/[id]/a~"), plain("opt/app/i/b~")}, recipe: exclude("opt/app/[id]/**"), want: "litter.*opt/app/i/b~ looks"},

		{name: "macro", recipe: `dir "$(PREFIX)/x" {}`, want: `undefined-macro.*\$\(PREFIX\)`},
		{name: "no macro", files: []staged{plain("opt/app/$(A)")}, recipe: `description = "Run $(app) first"`},
		{name: "misspelt", recipe: `file "opt/app/README" { attributes = { presrve = "true" } }`, want: `misspelt-attribute.*"preserve"`},
		{name: "dash", recipe: attribute("restart-fmri"), want: `"restart_fmri"`},
		{name: "facets", recipe: attribute("facets.doc"), want: `"facet.doc"`},
		{name: "of the package", recipe: `attributes = { "pkg.descripton" = "x" }`, want: `"pkg.description"`},
		{name: "of its own", recipe: attribute("com.example.note")},
		{name: "colon", recipe: "user \"u\" {\ngroup = \"bin\"\ngcos_field = \"a: b\"\n}", want: `error\[bad-value\].*colon`},
		{name: "id", recipe: `group "g" { gid = "4294967296" }`, want: "bad-value.*not a number from"},
		{name: "long name", recipe: fmt.Sprintf(`dir "opt/%s" {}`, strings.Repeat("n", 256)), want: "bad-value.*255 bytes"},

		{name: "preserve", files: []staged{plain("etc/app.conf")}, want: "missing-preserve"},
		{name: "owner", recipe: `dir "opt/app" { owner = "app" }`, want: "unknown-owner"},
		{name: "group", recipe: `dir "opt/app" { group = "app" }`, want: "unknown-owner"},
		{name: "owner of a package", recipe: `dir "opt/app" { owner = "chrony" }`, want: "service/network/chrony does"},
		{name: "owner of some systems", recipe: `dir "opt/app" { owner = "webservd" }`, want: `warning.*platform = "openindiana"`},
		{name: "zones", recipe: `dir "opt/app" { attributes = { "variant.opensolaris.zone" = "global" } }`, want: `\["global", "nonglobal"\]`},
	})
}

func TestFindingsForDistributions(t *testing.T) {
	s := sample{files: []staged{
		object("opt/app/lib/liba.so", elftest.File{
			Needed: []string{"libc.so.1"}, Entries: []elftest.Entry{{Tag: elf.DT_TEXTREL}}, Sections: map[string]string{".debug_info": "x"},
		}),
		object(command, elftest.File{Machine: elf.EM_386, Interpreter: "/usr/lib/ld.so.1"}),
		object("opt/app/lib/libb.so", elftest.File{Soname: "libb.so", Needed: []string{"libc.so.1"}, Sections: map[string]string{"__stack_chk_fail": ""}}),
	}}
	w := s.write(t)
	if found := w.findings(t, false); len(found) > 0 {
		t.Errorf("without asking:\n%v", found)
	}
	var got []string
	for _, d := range w.findings(t, true) {
		if !strings.Contains(d.ID, ".") {
			got = append(got, d.ID+" "+filepath.Base(strings.Fields(d.Summary)[0])+strings.Repeat("+", strings.Count(d.Summary, "more)")))
		}
	}
	slices.Sort(got)
	want := []string{
		"debug-data liba.so", "executable-stack app", "missing-license app", "missing-soname liba.so", "no-stack-protector liba.so", "text-relocations liba.so",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestALibraryOfASourceMustDefineTheVersions(t *testing.T) {
	vendor := sample{files: []staged{object("usr/lib/amd64/libq.so.1", elftest.File{Soname: "libq.so.1", DefinedVersions: []string{"Q_1"}})}}.write(t)
	vendor.build(Options{Repositories: []string{vendor.path("repo")}})
	for version, want := range map[string]string{"Q_1": "", "Q_2": "does not define the version Q_2; it has Q_1"} {
		needs := []elftest.Version{{Library: "libq.so.1", Name: version}}
		w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", strings.Replace(oneTree, `"app"`, `"user"`, 1)+fmt.Sprintf("\nsource \"v\" { origin = %q }\n", vendor.path("repo")))
		w.stage(object("opt/user/run", elftest.File{Interpreter: linker, Needed: []string{"libq.so.1"}, NeededVersions: needs}))
		for range 2 { // the lock file and the cache answer the second build
			_, err := w.try(t.Context(), Options{Repositories: []string{w.path("repo")}, CacheDir: w.path("cache")})
			if (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("%s: got %v, want %q", version, err, want)
			}
		}
	}
}
