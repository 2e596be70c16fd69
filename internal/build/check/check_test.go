package check

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// project makes packages p0, p1, ... of manifests, filling in what a build would.
func project(t testing.TB, manifests ...string) Input {
	t.Helper()
	in := Input{Project: &lang.Project{Platform: lang.Illumos}, Platform: loadPlatform(t, "illumos")}
	for i, text := range manifests {
		name := fmt.Sprint("p", i)
		m, err := manifest.Parse(name, strings.ReplaceAll(text, "; ", "\n")+"\nset name=pkg.fmri value=pkg://x/"+name+"@1")
		if err != nil {
			t.Fatal(err)
		}
		p := &build.Package{Manifest: m, Files: map[*manifest.Action]*build.File{}}
		p.Name = name
		p.Depth = build.Publish
		p.Recipe = &lang.Package{FMRI: manifest.FMRI{Name: name}}
		for a := range m.OfType(manifest.File, manifest.Dir) {
			modes := map[manifest.Type]string{manifest.File: "0644", manifest.Dir: "0755"}
			for name, value := range map[string]string{"owner": "root", "group": "bin", "mode": modes[a.Type]} {
				if !a.Has(name) {
					a.Set(name, value)
				}
			}
			if strings.HasSuffix(a.Key(), ".pyc") {
				p.Files[a] = &build.File{Facts: &depend.Facts{Bytecode: &depend.Bytecode{Flags: uint32(len(a.Get("hashed"))), SourceTime: 60, SourceSize: 3}}}
			}
		}
		in.Packages = append(in.Packages, p)
		in.Project.Packages = append(in.Project.Packages, p.Recipe)
	}
	return in
}

func loadPlatform(t testing.TB, name string) *platform.Facts {
	t.Helper()
	facts, err := platform.Load(name)
	if err != nil {
		t.Fatal(err)
	}
	return facts
}

func outline(list diag.List) string {
	var found []string
	for _, d := range list {
		found = append(found, strings.TrimSpace(string(d.Severity)+" "+d.ID))
	}
	return strings.Join(found, ", ")
}

func TestFindings(t *testing.T) {
	const requireP1 = "; depend type=require fmri=p1"
	expectFindings(t, map[string]string{
		"file path=opt/a | file path=opt/a":                                                                           "error path-conflict",
		"file path=opt/a; dir path=opt/a":                                                                             "error path-conflict",
		"dir path=opt/a mode=755 | dir path=opt/a":                                                                    "",
		"dir path=opt/a | dir path=opt/a | dir path=opt/a group=sys":                                                  "error path-conflict",
		"link path=a target=usr | link path=a target=usr":                                                             "",
		"link path=a target=usr | link path=a target=opt":                                                             "error path-conflict",
		"file path=a; set variant.arch=i386 | file path=a; set variant.arch=sparc":                                    "",
		"file path=a variant.debug.x=true; file path=a variant.debug.x=false":                                         "",
		"file path=a variant.debug.x=true; file path=a":                                                               "error path-conflict",
		"file path=a overlay=allow preserve=true | file path=a overlay=true":                                          "",
		"file path=a overlay=allow | file path=a overlay=true":                                                        "error path-conflict",
		"link path=a target=usr mediator=m mediator-version=1 | link path=a target=opt mediator=m mediator-version=2": "",
		"link path=a target=usr mediator=m mediator-version=1 | link path=a target=opt mediator=m mediator-version=1": "error path-conflict",
		"dir path=usr group=sys":                                                                                      "",
		"dir path=usr":                                                                                                "error platform-conflict",
		"file path=usr/bin/ls":                                                                                        "error platform-conflict",
		"file path=etc/motd overlay=true":                                                                             "",
		"file path=bin/tool":                                                                                          "error under-link",
		"file path=opt/a/b/c | link path=opt/a target=.":                                                              "error under-link",
		"dir path=var/run/a":                                                                                          "error reserved-path",
		"file path=var/pkg/state/x":                                                                                   "error reserved-path",
		"file path=var/tmpfile":                                                                                       "",

		"legacy pkg=L desc=a | legacy pkg=L desc=b": "error legacy-conflict",
		"legacy pkg=L desc=a | legacy pkg=L desc=a": "",
		"file path=.org.opensolaris,pkg/pkg5.image": "error reserved-path",

		"dir path=etc/sudoers.d":                                    "error platform-conflict",
		"dir path=etc/ssh":                                          "warning platform-conflict",
		"dir path=var/svc/manifest/own":                             "warning platform-conflict",
		"file path=usr/share/locale/locale.alias":                   "",
		"file path=usr/bin/curl":                                    "warning platform-conflict",
		"file path=usr/bin/curl; depend type=require fmri=web/curl": "error platform-conflict",
		"file path=a owner=webservd":                                "warning unknown-owner",
		"file path=a owner=chrony":                                  "error unknown-owner",
		"file path=a owner=chrony; depend type=require fmri=service/network/chrony": "",

		"file path=a owner=u": "error unknown-owner",
		"file path=a owner=u; depend type=require fmri=system/library":                           "error unknown-owner",
		"file path=a owner=u; depend type=require fmri=unseen":                                   "warning unknown-owner",
		"file path=a owner=u group=g; user username=u group=g; group groupname=g":                "",
		"file path=a group=g | group groupname=g":                                                "error unknown-owner",
		"file path=a group=g" + requireP1 + " | depend type=require fmri=p2 | group groupname=g": "",
		"user username=u group=g":                                                                "error unknown-owner",
		"group groupname=staff":                                                                  "warning account-conflict",
		"user username=u group=bin uid=71":                                                       "warning account-conflict",
		"user username=u group=bin":                                                              "",
		"group groupname=g | group groupname=g":                                                  "error pkglint.dupaction005.1",

		"file path=etc/a.conf":                                       "warning missing-preserve",
		"file path=usr/kernel/drv/a.conf":                            "warning missing-preserve",
		"file path=etc/a preserve=true; file path=etc/user_attr.d/a": "",
		"file path=etc/a preserve=false":                             "warning unknown-preserve",
		"file path=a mode=0666":                                      "warning world-writable",
		"dir path=a mode=1777; dir path=b mode=2775":                 "",
		"file path=a mode=4555":                                      "warning set-id",

		"link path=usr/bin/a target=../opt/a; file path=opt/a":                                   "warning dangling-link",
		"link path=usr/bin/a target=../../opt/l/f | link path=opt/l target=d; file path=opt/d/f": "",
		"link path=a target=/bin/sh; link path=b target=/dev/null; link path=c target=/":         "",
		"link path=a target=b; link path=b target=a":                                             "warning dangling-link",
		"link path=a target=/usr/bin/x; depend type=require fmri=unseen":                         "",
		"link path=opt/x/a target=b; depend type=require fmri=unseen":                            "warning dangling-link",
		"hardlink path=a target=b":                                                               "error dangling-link",

		"file path=m.py; file path=__pycache__/m.cpython-311.pyc":               "warning stale-pyc",
		"file path=m.py timestamp=19700101T000100Z pkg.size=3; file path=m.pyc": "",
		"file path=m.py timestamp=19700101T000100Z pkg.size=4; file path=m.pyc": "warning stale-pyc",
		"file path=m.py; file path=m.pyc hashed=y; file path=alone.pyc":         "",

		"depend type=incorporate fmri=a":                        "warning pkglint.action011",
		"file path=a facet.x=yes pkg.linted=true":               "",
		"dir path=a" + requireP1 + " | set pkg.obsolete=true":   "error pkglint.action005, warning pkglint.manifest001.3",
		"set pkg.renamed=true; depend type=require fmri=unseen": "",
	})
}

func TestFindingsOfDependencies(t *testing.T) {
	expectFindings(t, map[string]string{
		"depend type=require fmri=p1@2 | dir path=a":                                                                  "warning unmet-dependency",
		"depend type=require fmri=p1@1 | depend type=incorporate fmri=pkg:/p0@2":                                      "warning unmet-dependency",
		"depend type=exclude fmri=p1 | dir path=a":                                                                    "",
		"depend type=require fmri=p1@2 variant.arch=sparc; set name=variant.arch value=i386 value=sparc | dir path=a": "",
		"depend type=require fmri=librar/zlib":                                                                        "warning unknown-package",
		"depend type=require fmri=vendor/thing":                                                                       "",
	})
}

func TestAnArchiveNeedsEveryRequirementToBeKnown(t *testing.T) {
	for _, c := range []struct {
		archive lang.Archive
		assume  platform.Assumptions
		want    string
	}{
		{archive: lang.Archive{Dependencies: true}, want: "warning unknown-package"},
		{archive: lang.Archive{Dependencies: true, Packages: []string{"p0"}}, want: "warning unknown-package"},
		{archive: lang.Archive{Dependencies: true, Packages: []string{"p2"}}},
		{archive: lang.Archive{Dependencies: true}, assume: platform.Assumptions{"vendor/*"}},
		{archive: lang.Archive{}},
	} {
		in := project(t, "depend type=require fmri=p1", "depend type=require fmri=vendor/thing", "depend type=require fmri=library/zlib")
		in.Project.Archives = []lang.Archive{c.archive}
		in.Assume = c.assume
		if found := Run(t.Context(), in); outline(found) != c.want {
			t.Errorf("%+v: got %v", c, found)
		}
	}
}

func expectFindings(t *testing.T, byManifests map[string]string) {
	t.Helper()
	for manifests, want := range byManifests {
		if found := Run(t.Context(), project(t, strings.Split(manifests, " | ")...)); outline(found) != want {
			t.Errorf("%s\nwant %q, got %q:\n%v", manifests, want, outline(found), found)
		}
	}
}

func TestWhatSolarisCannotHaveSigned(t *testing.T) {
	in := project(t, `dir path=opt/a; set name=a value=$(x); set name=b value="a $(x)"`)
	in.Project.Signing = &lang.Signing{}
	for name, want := range map[string]string{"solaris": "error bad-value", "omnios": ""} {
		in.Platform = loadPlatform(t, name)
		if found := Run(t.Context(), in); outline(found) != want {
			t.Errorf("%s: got %v", name, found)
		}
	}
}

func TestOtherPlatformsAndAll(t *testing.T) {
	in := project(t, "file path=var/run/a owner=u a_b=c")
	for _, c := range []struct {
		platform lang.Platform
		all      bool
		want     string
	}{
		{lang.Solaris, false, "error unknown-owner, error under-link"},
		{lang.NoPlatform, false, ""},
		{lang.NoPlatform, true, "warning missing-license, warning pkglint.action001.1, warning pkglint.manifest010.2, " +
			"warning opensolaris.manifest001.1, warning opensolaris.manifest001.1"},
	} {
		in.Project.Platform = c.platform
		in.Platform = loadPlatform(t, string(c.platform))
		in.All = c.all
		found := Run(t.Context(), in)
		for part := range strings.SplitSeq(c.want, ", ") {
			if got := outline(found); !strings.Contains(got, part) || len(got) != len(c.want) {
				t.Errorf("%s: want %q, got:\n%v", c.platform, c.want, found)
			}
		}
	}
}

func TestUnderLinkNamesTheRealDirectory(t *testing.T) {
	found := Run(t.Context(), project(t, "dir path=bin; file path=bin/sub/tool"))
	if want := "Deliver it under usr/bin/sub."; !strings.Contains(found.Error(), want) {
		t.Errorf("want %q in:\n%v", want, found)
	}
}

func TestWaiversAndFolding(t *testing.T) {
	var text string
	for i := range 9 {
		text += fmt.Sprintf("file path=opt/%d mode=4555; ", i)
	}
	in := project(t, text+"file path=opt/same facet.x=yes", "file path=opt/same")
	in.Untaken = []build.Untaken{{Proto: lang.Path{Name: "proto"}, Path: "a"}, {Proto: lang.Path{Name: "proto"}, Path: "b.la"}}
	in.Project.Waivers = []lang.Waiver{{ID: "pkglint.action012"}, {ID: "untaken-file", Paths: []lang.Glob{{Pattern: "**/*.la"}}}}
	in.Packages[0].Recipe.Waivers = []lang.Waiver{{ID: "path-conflict"}, {ID: "set-id", Paths: []lang.Glob{{Pattern: "opt/0"}}}}
	in.Packages[1].Recipe.Waivers = []lang.Waiver{{ID: "set-id"}, {ID: "setid"}}
	found := Run(t.Context(), in)
	if got, want := outline(found), "warning untaken-file, error, warning set-id"; got != want {
		t.Fatalf("want %q, got %q:\n%v", want, got, found)
	}
	for _, want := range []string{
		"no package takes a from proto\n", `Did you mean "set-id"?`,
		"opt/1 is set-id (mode 4555) (and 7 more)\nAlso: opt/2, opt/3, opt/4, opt/5, opt/6, ...",
	} {
		if !strings.Contains(found.Error(), want) || found[2].Position.Line != 2 {
			t.Errorf("want %q in:\n%v", want, found)
		}
	}
}

func TestEveryCheckIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../../../docs/reference/checks.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, id := range IDs() {
		if !strings.Contains(string(page), "| `"+id+"` |") {
			t.Errorf("docs/reference/checks.md has no row for %s", id)
		}
	}
}

func BenchmarkRun(b *testing.B) {
	var text strings.Builder
	for i := range 15_000 {
		if i%10 == 0 {
			fmt.Fprintf(&text, "dir path=opt/go/src/%d\n", i/10)
		}
		fmt.Fprintf(&text, "file path=opt/go/src/%d/%d.go chash=a pkg.csize=1 pkg.size=1 pkg.content-hash=a pkg.content-hash=b\n", i/10, i)
	}
	in := project(b, text.String())
	for b.Loop() {
		if found := Run(b.Context(), in); len(found) > 0 {
			b.Fatal(found)
		}
	}
}
