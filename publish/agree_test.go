package publish

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"pkgbuild/internal/testing/elftest"
)

// fragment draws one block of a package from few paths and names, so that packages often meet.
func fragment(t *rapid.T, others []string) string {
	pick := func(choices ...string) string { return rapid.SampledFrom(choices).Draw(t, "choice") }
	path := pick("opt/a", "opt/a/b", "opt/b", "opt/lib/libq.so.1", "opt/sh", "usr/bin/curl", "etc/sudoers.d", "bin/x", "var/tmp/x", "var/pkg", "usr/man/x")
	account := func() string { return pick("root", "root", "bin", "svc", "chrony", "webservd") }
	switch rapid.IntRange(0, 9).Draw(t, "kind") {
	case 0:
		return fmt.Sprintf("dir %q {\nowner = %q\nmode = %q\n}", path, account(), pick("0755", "0750"))
	case 1:
		return fmt.Sprintf("file %q {\ncontent = \"x\"\ngroup = %q\npreserve = true\noverlay = %s\n}", path, account(), pick("false", "true", `"allow"`))
	case 2:
		return fmt.Sprintf("file %q {\nsource = %q\nmode = %q\n}", path, pick("program", "library", "script", "linux", "zlib"), pick("0755", "0644"))
	case 3:
		return fmt.Sprintf("link %q {\ntarget = %q\n%s\n}", path, pick("b", "/opt/a", "/opt/lib"), pick("", "mediator = \"m\"\nmediator_version = \"1\"", "mediator = \"m\"\nmediator_version = \"2\""))
	case 4:
		return fmt.Sprintf("hardlink %q { target = %q }", path, pick("/opt/a", "/opt/b", "/usr/lib/isaexec", "/usr/bin/curl"))
	case 5:
		return fmt.Sprintf("user %q {\ngroup = %q\ngroup_list = %q\ngcos_field = %q\n}", pick("svc", "chrony", "other"), account(), account(), pick("a", "a", "a:b"))
	case 6:
		return fmt.Sprintf("group %q {}", pick("svc", "other"))
	case 7:
		return fmt.Sprintf("legacy \"L\" { desc = %q }", pick("a", "b"))
	case 8:
		return `driver "d" {}`
	}
	return fmt.Sprintf("depend %q { fmri = %q }", pick("require", "require", "optional", "incorporate", "exclude"),
		pick(append(others, "web/curl", "service/network/chrony", "vendor/x")...)+pick("@1", "@1", "@2"))
}

// Whatever verify refuses, a build has already warned of.
func TestCheckReportsWhatVerifyRefuses(t *testing.T) {
	pinRapid(t, 150)
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		must(t, os.RemoveAll(dir))
		w := newWorkspace(t, dir,
			"program", string(elftest.File{Interpreter: linker, Runpath: "/opt/lib", Needed: []string{"libq.so.1"}}.Bytes()),
			"library", string(elftest.Library("libq.so.1")), "zlib", string(elftest.Program("libz.so.1")),
			"script", "#!/opt/sh\n", "linux", string(elftest.LinuxProgram()))
		recipe := "project {\npublisher = \"x\"\nassume = [\"vendor/*\"]\n}\n"
		names := []string{"p", "q"}
		for i, name := range names {
			recipe += fmt.Sprintf("package %q {\nversion = \"1\"\ndir \"opt/%[1]s\" {}\n", name)
			for range rapid.IntRange(0, 3).Draw(t, "blocks") {
				recipe += fragment(t, []string{names[1-i]}) + "\n"
			}
			recipe += "}\n"
		}
		w.write("a.pkg.hcl", recipe)
		project, err := w.load()
		must(t, err)
		result, _ := Build(t.Context(), project, Options{Repositories: []string{w.path("repo")}, Verify: true})
		for _, o := range result.Outputs {
			if !o.Verified.OK() && len(result.Warnings) == 0 {
				var report strings.Builder
				must(t, o.Verified.Write(&report))
				t.Fatalf("nothing warns of:\n%s\n%s", &report, recipe)
			}
		}
	})
}

func TestAFailedVerificationPublishesNothing(t *testing.T) {
	w := newWorkspace(t, t.TempDir(), "app.pkg.hcl", strings.Replace(oneTree, `"1"`, `"1.2.1"`, 1), "proto/opt/a", "a")
	opts := Options{Repositories: []string{w.path("out/repo")}, Archives: []string{w.path("out/a.p5p")}, Verify: true, Time: epoch}
	w.build(opts)
	before := w.contents("out")

	// As a pattern, this version would also match the sound one, which has the same timestamp.
	w.write("app.pkg.hcl", strings.Replace(oneTree, `"1"`, `"1.2"`+"\nfile \"opt/a\" { owner = \"who\" }\nwaive \"unknown-owner\" {}", 1))
	result, err := w.try(t.Context(), opts)
	if err == nil || len(result.Outputs) != 2 || result.Outputs[0].Verified.OK() || result.Changed() || len(result.Packages) > 0 {
		t.Fatalf("the build gives %v and %+v", err, result)
	}
	if diff := cmp.Diff(before, w.contents("out")); diff != "" {
		t.Errorf("the outputs have changed:\n%s", diff)
	}
}
