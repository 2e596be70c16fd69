package install

import (
	"bytes"
	"context"
	"encoding/xml"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pkgbuild/internal/image"
	"pkgbuild/internal/testing/elftest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// source publishes packages written as "name@1; action; action". A file with needs=LIBRARY is a
// program that needs it.
func source(t *testing.T, specs ...string) *repo.Repository {
	t.Helper()
	var packages []repotest.Package
	for _, spec := range specs {
		parts := strings.Split(spec, "; ")
		p := repotest.New(t, parts[0], parts[1:]...)
		for a := range p.Manifest.OfType(manifest.File) {
			if needed := a.Values("needs"); needed != nil {
				content := string(elftest.Program(needed...))
				gzipped := repotest.Gzip(content, 1)
				*a = *manifest.NewAction(manifest.File, "path", a.Key(), "owner", "root", "group", "bin", "mode", "0555")
				a.Payload = string(repotest.DigestOf(content))
				p.Payloads[repotest.DigestOf(content)] = gzipped
			}
		}
		packages = append(packages, p)
	}
	return repotest.Repository(t, packages...)
}

func reportText(t *testing.T, src repo.Source, opts VerifyOptions) (string, *Report) {
	t.Helper()
	report, err := Verify(t.Context(), src, opts)
	repotest.Must(t, err)
	var text strings.Builder
	repotest.Must(t, report.Write(&text))
	return text.String(), report
}

type verifyCase struct {
	name     string
	packages []string
	old      []string
	opts     VerifyOptions
	ok       bool
	says     string
}

func TestVerify(t *testing.T) {
	const app, lib = "app@1; file path=opt/app needs=libc.so.1 needs=libfoo.so.1", "lib@1; file path=usr/lib/amd64/libfoo.so.1 elfarch=i386 elfbits=64"
	runCases(t, []verifyCase{
		{name: "a whole service", ok: true, says: "note: not run: restart_fmri=svc:/app:default", packages: []string{
			app + "; depend type=require fmri=lib; depend type=require fmri=system/library; group groupname=app" +
				"; user username=app group=app group-list=staff ftpuser=false; dir path=var/app owner=app group=app mode=0700" +
				"; file path=etc/app.conf preserve=true restart_fmri=svc:/app:default; hardlink path=usr/bin/app target=../lib/isaexec" +
				`; file path=opt/run mode=0555 content="#!/bin/sh"; license license=MIT must-accept=true; legacy pkg=EXapp; driver name=app`, lib,
		}},
		{name: "missing dependency", packages: []string{"app@1", "app@2; depend type=require fmri=lib@2"}, says: "no source has lib"},
		{name: "assumed dependency", packages: []string{app + "; depend type=require fmri=library/foo; file path=opt/x owner=foo"},
			opts: VerifyOptions{Assume: []string{"library/*"}}, ok: true, says: "libfoo.so.1, which is taken to come from library/foo"},
		{name: "missing library", packages: []string{app}, says: "opt/app needs libfoo.so.1, which is not in the image"},
		{name: "way round a missing library", packages: []string{app}, says: "verify --bypass libfoo.so.1."},
		{name: "bypassed library", packages: []string{app}, opts: VerifyOptions{Bypass: []string{"libfoo*"}}, ok: true, says: "1 need of"},
		{name: "inference off", packages: []string{app}, opts: VerifyOptions{AutoDepend: map[string]lang.AutoDepend{"app": {}}}, ok: true, says: "0 needs"},
		{name: "library of a sibling", packages: []string{app, lib}, says: "which is in lib, on which it does not depend"},
		{name: "library of a far dependency", ok: true, says: "2 needs of", packages: []string{
			app + "; depend type=require fmri=a", "a@1; depend type=require fmri=b", "b@1; depend type=require fmri=app; depend type=require fmri=lib", lib,
		}},
		{name: "link of a sibling", says: "libfoo.so.1, which is ", packages: []string{
			app + "; depend type=require fmri=lib", "lib@1; file path=opt/foo", "links@1; link path=usr/lib/amd64/libfoo.so.1 target=/opt/foo",
		}},
		{name: "library that is none", packages: []string{app + "; file path=usr/lib/amd64/libfoo.so.1"}, says: "is not an ELF object"},
		{name: "library of the system", packages: []string{"app@1; file path=opt/app needs=libz.so.1; depend type=require fmri=library/zlib"}, ok: true},
		{name: "library that the system may lack", packages: []string{"app@1; file path=opt/app needs=libz.so.1"}, says: "in library/zlib, on which it does not"},
		{name: "file of a dependency", packages: []string{"app@1; file path=usr/bin/curl; depend type=require fmri=web/curl"}, says: "the file of web/curl"},
		{name: "file of a package that need not be there", packages: []string{"app@1; file path=usr/bin/curl"}, ok: true},
		{name: "account of a dependency", opts: VerifyOptions{Platform: "openindiana"}, ok: true,
			packages: []string{"app@1; file path=opt/x owner=postgres; depend type=require fmri=database/postgres-common"}},
		{name: "unknown owner beside a known package", packages: []string{"app@1; file path=opt/x owner=who; depend type=require fmri=library/zlib"}, says: `"who" is not in`},
		{name: "missing interpreter", packages: []string{`app@1; file path=opt/run mode=0555 content="#!/opt/bin/ruby"`}, says: "needs /opt/bin/ruby"},
		{name: "system directory", packages: []string{"app@1; dir path=usr owner=root group=bin mode=0755"}, says: "group=bin against sys"},
		{name: "system directory by pattern", packages: []string{"app@1; dir path=usr/share/locale/de group=bin"}, says: "group=bin against other"},
		{name: "beneath a system link", packages: []string{"app@1; file path=bin/app"}, says: "beneath bin, which is a link in SUNWcs"},
		{name: "volatile directory", packages: []string{"app@1; file path=var/tmp/x"}, says: "beneath var/tmp"},
		{name: "no platform", packages: []string{"app@1; file path=bin/app owner=who"}, opts: VerifyOptions{Platform: "none"}, ok: true},
		{name: "unknown owner", packages: []string{"app@1; file path=opt/x owner=who"}, says: `the owner "who" is not in`},
		{name: "siblings conflict", packages: []string{"a@1; file path=opt/x", "b@1; file path=opt/x"}, says: "conflicts with the file of a@1"},
		{name: "alternatives", packages: []string{"a@1; file path=opt/x; depend type=exclude fmri=b", "b@1; file path=opt/x"}, ok: true, says: "b@1 on i386"},
		{name: "each architecture", says: "app@1 on sparc\n  FAIL  solve", packages: []string{
			"app@1; set name=variant.arch value=i386 value=sparc; depend type=require fmri=boot variant.arch=sparc",
		}},
		{name: "install-only stays", packages: []string{"app@1; file path=opt/app/db preserve=install-only"}, ok: true, says: "opt/app/db is not deleted"},
		{name: "retired", packages: []string{"gone@2; set name=pkg.obsolete value=true"}, old: []string{"gone@1; file path=opt/x"}, ok: true, says: "1 package changed"},
		{name: "unsigned", packages: []string{"app@1"}, opts: VerifyOptions{Signatures: Signatures{Policy: "require-signatures"}}, says: "FAIL  install"},
	})
}

func TestUpgrades(t *testing.T) {
	const conf = "app@1; file path=etc/app.conf preserve=true"
	const whole, part = "app@1; file path=opt/libq.so", "lib@2; file path=opt/libq.so"
	preceding := VerifyOptions{UpgradeFromPreceding: true}
	runCases(t, []verifyCase{
		{name: "edit kept", old: []string{conf}, packages: []string{"app@2; file path=etc/app.conf preserve=renamenew mode=0600 content=new"}, ok: true, says: "1 edited file"},
		{name: "edit follows", old: []string{conf}, ok: true, says: "an edited etc/app.conf becomes etc/app/app.conf",
			packages: []string{"app@2; file path=etc/app/app.conf preserve=true original_name=app:etc/app.conf"}},
		{name: "edit overwritten", old: []string{conf}, packages: []string{"app@2; file path=etc/app.conf content=new"}, says: "an edit to etc/app.conf is lost"},
		{name: "edit left out of a move", old: []string{conf}, packages: []string{"app@2; file path=etc/app/app.conf preserve=true"}, says: "original_name=app:etc/app.conf"},
		{name: "edit dropped", old: []string{conf}, packages: []string{"app@2"}, ok: true, says: "the update deletes it"},
		{name: "not newer", old: []string{"app@2"}, packages: []string{"app@1"}, says: "pkg update would not take it"},
		{name: "nothing upgraded", old: []string{"app@1"}, packages: []string{"app@1", "new@1"}, ok: true, says: "skip  upgrade    the old release has the same"},
		{name: "nothing earlier", packages: []string{"app@1"}, opts: preceding, ok: true, says: "skip  upgrade    there is no earlier version"},
		{name: "preceding version", packages: []string{"app@0", conf, "app@2; file path=etc/app.conf content=new"}, opts: preceding, says: "an edit to etc/app.conf is lost"},
		{name: "preceding versions that do not go together", opts: preceding, ok: true, says: "upgrade    1 package changed, 0 edited files\n  ok    upgrade ",
			packages: []string{"app@1; depend type=require fmri=lib@2", "app@2; depend type=require fmri=lib@2", "lib@1", "lib@2"}},
		{name: "preceding version is broken", packages: []string{"app@1; depend type=require fmri=lost", "app@2"}, opts: preceding, ok: true, says: "skip  upgrade    the earlier"},
		{name: "named old release is broken", old: []string{"app@1; depend type=require fmri=lost"}, packages: []string{"app@2"}, says: "the old release: "},
		{name: "file moves", old: []string{whole}, packages: []string{"app@2", part}, says: `Add to lib: depend "optional" { fmri = "app@2" }`},
		{name: "file moves from a package that is not verified", packages: []string{whole, "app@2", part}, says: "lib cannot be installed where app@1 is",
			opts: VerifyOptions{UpgradeFromPreceding: true, Packages: []string{"lib"}}},
		{name: "file moves to a dependency", opts: preceding, ok: true, says: "upgrade    2 packages changed", packages: []string{
			whole + "; depend type=require fmri=lib", "lib@1", "app@2; depend type=require fmri=lib@2", part + "; depend type=optional fmri=app@2",
		}},
		{name: "account moves", old: []string{"app@1; group groupname=app"}, packages: []string{"app@2", "lib@2; group groupname=app"}, says: "FAIL  moves"},
		{name: "move with its cure", old: []string{whole}, packages: []string{"app@2", part + "; depend type=optional fmri=app@2"}, ok: true, says: "ok    moves      1 package"},
		{name: "move that is waived", old: []string{whole}, packages: []string{"app@2", part}, ok: true, says: "note: lib cannot be installed",
			opts: VerifyOptions{Waivers: map[string][]lang.Waiver{"lib": {{ID: "moved-file"}}}}},
		{name: "new name without a rename", old: []string{whole}, packages: []string{part}, says: "Publish a renamed or obsolete version of app"},
		{name: "upgrade in steps", old: []string{"app@1"}, packages: []string{"app@3; depend type=origin fmri=app@2"}, says: "can only be installed over app@2"},
	})
}

func runCases(t *testing.T, cases []verifyCase) {
	t.Helper()
	for _, tt := range cases {
		t.Run(tt.name, func(t *testing.T) {
			t.Parallel()
			if tt.old != nil {
				tt.opts.UpgradeFrom = source(t, tt.old...)
			}
			if text, report := reportText(t, source(t, tt.packages...), tt.opts); report.OK() != tt.ok || !strings.Contains(text, tt.says) {
				t.Errorf("want OK %v and %q in:\n%s", tt.ok, tt.says, text)
			}
		})
	}
}

func TestDamagedPayload(t *testing.T) {
	p := repotest.New(t, "app@1", "file path=opt/x content=good")
	p.Payloads[repotest.DigestOf("good")] = repotest.Gzip("evil", 1)
	text, report := reportText(t, memory{Source: repotest.Repository(t, repotest.New(t, "app@1", "file path=opt/x content=good")), payloads: p.Payloads}, VerifyOptions{UpgradeFromPreceding: true})
	if report.OK() || !strings.Contains(text, "its content has another hash") {
		t.Error(text)
	}
	var junit bytes.Buffer
	var parsed junitSuites
	repotest.Must(t, report.WriteJUnit(&junit))
	repotest.Must(t, xml.Unmarshal(junit.Bytes(), &parsed))
	if suite := parsed.Suites[0]; suite.Tests != 2 || suite.Failures != 1 || suite.Cases[1].Failure == nil {
		t.Error(junit.String())
	}
}

func TestKeptImageIsSound(t *testing.T) {
	_, report := reportText(t, source(t, "app@1; file path=opt/x; depend type=require fmri=SUNWcs"), VerifyOptions{Keep: t.TempDir()})
	img, err := image.Open(t.Context(), report.Runs[0].Images[0], image.Options{})
	repotest.Must(t, err)
	defer img.Close()
	if faults, err := img.Check(t.Context(), nil); err != nil || len(faults) > 0 || len(img.Installed()) != 1 {
		t.Error(faults, err, img.Installed())
	}
}

func TestLeftoversFail(t *testing.T) {
	ctx, src := t.Context(), source(t, "app@1; file path=opt/app/x")
	_, report := reportText(t, src, VerifyOptions{Keep: t.TempDir(), Platform: "none"})
	dir := report.Runs[0].Images[0]
	repotest.Must(t, os.WriteFile(filepath.Join(dir, "opt/app/stray"), nil, 0o644))
	s := &scratchImage{system: &system{files: map[string]string{"etc/passwd": ""}}}
	var err error
	s.Image, err = image.Open(ctx, dir, image.Options{Write: true})
	repotest.Must(t, err)
	s.root, err = os.OpenRoot(dir)
	repotest.Must(t, err)
	defer s.close()
	packages, err := s.Packages(ctx)
	repotest.Must(t, err)
	var step Step
	repotest.Must(t, s.uninstall(ctx, &step, packages))
	for _, want := range []string{"opt/app is left behind", "opt/app/stray is left behind", "etc/group is left behind", "etc/passwd still has the line root:"} {
		if !strings.Contains(strings.Join(step.Failures, "\n"), want) {
			t.Errorf("no %q in %q", want, step.Failures)
		}
	}
}

// memory serves other payloads than its source has.
type memory struct {
	repo.Source
	payloads map[repo.Digest][]byte
}

func (m memory) Payload(_ context.Context, _ string, d repo.Digest) (io.ReadCloser, error) {
	return io.NopCloser(bytes.NewReader(m.payloads[d])), nil
}
