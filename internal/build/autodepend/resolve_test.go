package autodepend

import (
	"debug/elf"
	"fmt"
	"strings"
	"testing"

	"pkgbuild/internal/build"
	"pkgbuild/internal/testing/elftest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/lang"
)

const (
	x86   = "set name=variant.arch value=i386"
	amd64 = "elfarch=i386 elfbits=64"
)

func service(name, needs string) []byte {
	return fmt.Appendf(nil, `<service_bundle><service name=%q><create_default_instance/>
<dependency type="service" grouping="require_all"><service_fmri value=%q/></dependency></service></service_bundle>`, name, needs)
}

func TestThePlatformMeetsOrdinaryNeeds(t *testing.T) {
	const defined = "set name=org.opensolaris.smf.fmri value=svc:/site/a value=svc:/site/a:default; "
	for _, c := range []struct {
		path             string
		content          []byte
		illumos, solaris string
	}{
		{"usr/bin/go", elftest.Program("libsendfile.so", "libsocket.so", "libc.so"), "system/library", "system/library"},
		{"usr/bin/c", elftest.File{Machine: elf.EM_386, Needed: []string{"libm.so.2"}}.Bytes(), "system/library/math", "system/library/math"},
		{"kernel/drv/amd64/d", elftest.Library("", "misc/mac"), "system/kernel", "system/kernel"},
		{"usr/bin/s", []byte("#!/bin/sh\n"), "shell/ksh93", "system/core-os"},
		{"usr/bin/s", []byte("#!/sbin/sh\n"), "shell/ksh93", "system/core-os"},
		{"usr/bin/s", []byte("#!/bin/bash\n"), "shell/bash", "shell/bash"},
		{"usr/bin/s", []byte("#!/usr/bin/perl -w\n"), "runtime/perl", ""},
		{"usr/bin/s", []byte("#!/usr/bin/env python3\nimport a\n"), "SUNWcs", "system/core-os"},
		{"usr/bin/s", []byte("#!/usr/bin/python3\nimport a\n"), "", ""},
		{"lib/svc/manifest/a.xml", service("site/a", "svc:/milestone/network:default"), defined + "SUNWcs", defined + "system/core-os"},
		{"lib/svc/manifest/a.xml", service("site/a", "system/filesystem/local"), defined + "SUNWcs", defined + "system/core-os"},
	} {
		for platform, want := range map[lang.Platform]string{lang.Illumos: c.illumos, lang.Solaris: c.solaris} {
			f := newFixture(t)
			f.project.Platform = platform
			f.file(f.add("app@1"), c.path, c.content)
			f.equal(f.resolve(), want)
		}
	}
}

func TestSiblingsFollowTheFloor(t *testing.T) {
	for floor, want := range map[lang.Floor]string{lang.FloorNone: "lib", lang.FloorRelease: "lib@1.2", lang.FloorExact: "lib@1.2-3"} {
		f := newFixture(t)
		app := f.add("app@1", x86)
		app.Recipe.AutoDepend.Floor = floor
		f.file(app, "usr/bin/app", elftest.Program("liba.so.1"))
		lib := f.add("lib@1.2-3", x86)
		lib.Depth = build.Skim // so its own need is no error
		f.file(lib, "usr/lib/amd64/liba.so.1", elftest.Library("liba.so.1", "libgone.so.1"))
		f.equal(f.resolve(), want+"; system/library")
	}
}

func TestFloors(t *testing.T) {
	exceptions := map[string]lang.Floor{"library/*": lang.FloorNone, "library/a": lang.FloorExact}
	for _, c := range []struct {
		provider string
		settings lang.AutoDepend
		want     string
	}{
		{"a@1.2-3", lang.AutoDepend{}, "a@1.2"},
		{"a@0.5.11-151054.0", lang.AutoDepend{Floor: lang.FloorAuto}, "a@0.5.11-151054.0"},
		{"a@0.5.11-151054.0", lang.AutoDepend{Floor: lang.FloorRelease}, "a@0.5.11"},
		{"a@11.4-11.4.42.0", lang.AutoDepend{}, "a@11.4-11.4.42.0"},
		{"a@11.4-1", lang.AutoDepend{}, "a@11.4"},
		{"library/a@1-2", lang.AutoDepend{Floors: exceptions}, "library/a@1-2"},
		{"library/b@1-2", lang.AutoDepend{Floors: exceptions}, "library/b"},
		{"other@1-2", lang.AutoDepend{Floors: exceptions}, "other@1"},
	} {
		f := newFixture(t)
		app := f.add("app@1")
		app.Recipe.AutoDepend = c.settings
		app.Recipe.AutoDepend.Enabled = true
		f.file(app, "opt/run", []byte("#!/opt/shell\n"))
		f.add(c.provider, "file path=opt/shell")
		f.equal(f.resolve(), c.want)
	}
}

// The runtime linker passes over a library of the other width, and goes on to the default directories.
func TestALibraryOfTheWrongWidthIsPassedOver(t *testing.T) {
	f := newFixture(t)
	f.project.Platform = lang.OpenIndiana
	app := f.add("app@1", x86)
	f.file(app, "usr/bin/app", elftest.File{Needed: []string{"libgcc_s.so.1"}, Runpath: "/usr/gcc/14/lib"}.Bytes())
	f.equal(f.resolve(), "system/library; system/library/gcc-13-compat-links")

	f.file(app, "usr/bin/other", elftest.File{Needed: []string{"libgfortran.so.5"}, Runpath: "/usr/gcc/14/lib"}.Bytes())
	f.contains(f.resolve(), "but /usr/gcc/14/lib/libgfortran.so.5 of system/library/gfortran-14-runtime is 32-bit, not 64-bit",
		"-R /usr/gcc/14/lib/amd64")
}

func TestReasons(t *testing.T) {
	f := newFixture(t)
	app := f.add("app@1", x86, "hardlink path=usr/bin/alias target=app")
	f.file(app, "usr/bin/app", elftest.Program("liba.so.1", "libc.so.1"))
	f.publish("extra", repotest.New(t, "lib@1", "file path=usr/lib/amd64/liba.so.1 "+amd64))
	f.equal(f.build(func(sources *Sources) (lines []string, err error) {
		results, problems := Resolve(t.Context(), f.project, f.platform(), sources, f.packages)
		for _, r := range results[0].Reasons {
			lines = append(lines, fmt.Sprint(r, " ", r.Involves("system/library"), r.Involves("lib")))
		}
		return lines, problems.Err()
	}), "usr/bin/app needs liba.so.1, through usr/lib/64 -> amd64 of system/library: usr/lib/amd64/liba.so.1 is in lib (source extra) true true; "+
		"usr/bin/app needs libc.so.1, through lib/64 -> amd64: lib/amd64/libc.so.1 is in system/library (platform) true false")
}

func TestAnUnmetNeedSaysHowToMeetIt(t *testing.T) {
	f := newFixture(t)
	app := f.add("app@1", x86)
	settings := &app.Recipe.AutoDepend
	program := elftest.File{Needed: []string{"liba.so.1"}, Runpath: "/opt/$HWCAP"}.Bytes()
	f.file(app, "usr/bin/one", program)
	f.file(app, "usr/bin/two", program)
	f.contains(f.resolve(), "error: usr/bin/one needs liba.so.1, which no package provides (and 1 more file)",
		"sought in /lib/64, /usr/lib/64.", "the project, the illumos platform", `bypass = ["liba.so.1"]`, "Give HWCAP a value")

	settings.Bypass = []string{"liba.so.*"}
	f.equal(f.resolve(), "")

	settings.Bypass = nil
	f.add("lib@2", "file path=opt/amd64/liba.so.1")
	f.contains(f.resolve(), "lib has it in /opt/amd64", `runpath = ["/opt/amd64"]`)
	settings.Tokens = map[string][]string{"HWCAP": {"amd64"}}
	f.equal(f.resolve(), "lib@2")

	settings.Tokens, settings.Runpath = nil, []string{"/opt/amd64"}
	f.file(app, "usr/bin/three", elftest.Program("libc.so.1"))
	f.equal(f.resolve(), "lib@2; system/library")
}

func TestBypassOfADirectoryKeepsOtherNeeds(t *testing.T) {
	f := newFixture(t)
	app := f.add("app@1", x86)
	app.Recipe.AutoDepend.Bypass = []string{"opt/vendor/**"}
	f.file(app, "usr/bin/app", elftest.File{Needed: []string{"libv.so", "libc.so.1"}, Runpath: "/opt/vendor/lib"}.Bytes())
	f.equal(f.resolve(), "system/library")
}

func TestPythonOfAGivenVersion(t *testing.T) {
	f := newFixture(t)
	app := f.add("app@1")
	f.file(app, "usr/bin/a", []byte("#!/usr/bin/python3.13\nimport os.path\ntry:\n  import maybe\nexcept: pass\n"))
	f.contains(f.resolve(), "warning: usr/bin/a needs the interpreter /usr/bin/python3.13", `"usr/bin/python3.13" = "runtime/python-313"`)

	f.file(app, "usr/bin/b", []byte("#!/usr/bin/python3.13\nfrom yaml.loader import x\n"))
	f.contains(f.resolve(), "error: usr/bin/b needs the Python module yaml.loader")

	f.publish("os", repotest.New(t, "python@3.13", "file path=usr/bin/python3.13"),
		repotest.New(t, "yaml@6", "file path=usr/lib/python3.13/vendor-packages/yaml/loader.py"))
	f.equal(f.resolve(), "python@3.13; yaml@6")
}

func TestServicesOfSiblingsAndSources(t *testing.T) {
	f := newFixture(t)
	app := f.add("app@1", "set name=org.opensolaris.smf.fmri value=written")
	f.file(app, "lib/svc/manifest/a.xml", service("a", "svc:/b:default"))
	f.contains(f.resolve(), "error: lib/svc/manifest/a.xml needs svc:/b:default")

	f.file(f.add("sibling@2"), "lib/svc/manifest/b.xml", service("b", "svc:/a"))
	f.file(app, "lib/svc/manifest/a2.xml", service("a2", "svc:/c"))
	f.publish("os", repotest.New(t, "unlisted@3",
		`file path=lib/svc/manifest/c.xml content="<service_bundle><service name='c'/></service_bundle>"`))
	f.equal(f.resolve(), "sibling@2; unlisted@3")
}

func TestALargeServiceOfASourceIsNotCut(t *testing.T) {
	for size, want := range map[int]string{17 << 20: "big@1", (64 << 20): "big@1: the SMF manifest lib/svc/manifest/c.xml: it is larger than 64 MiB"} {
		f := newFixture(t)
		f.file(f.add("app@1"), "lib/svc/manifest/a.xml", service("a", "svc:/c"))
		f.publish("os", repotest.New(t, "big@1",
			`file path=lib/svc/manifest/c.xml content="<service_bundle>`+strings.Repeat(" ", size)+`<service name='c'/></service_bundle>"`))
		f.contains(f.resolve(), want)
	}
}

// BenchmarkResolve is a rebuild of a large package.
func BenchmarkResolve(b *testing.B) {
	f := newFixture(b)
	app := f.add("app@1", x86)
	for i := range 15000 {
		var content []byte
		if i%100 == 0 {
			content = elftest.Program("libsocket.so", "libc.so")
		}
		f.file(app, fmt.Sprintf("opt/app/d%d/f%d", i%500, i), content)
	}
	for b.Loop() {
		f.equal(f.resolve(), "system/library")
	}
}
