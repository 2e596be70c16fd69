package repo_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pkgbuild/archive"
	"pkgbuild/diag"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
)

// classic runs one of the pkg5 tools, or skips the test if they are not on PATH.
func classic(t *testing.T, tool string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath("pkgrepo"); err != nil {
		t.Skip("the pkg5 tools are not on PATH")
	}
	cmd := exec.CommandContext(t.Context(), tool, args...)
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, output)
	}
	return string(output)
}

func installed(t *testing.T, image, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(filepath.Join(image, path)); err != nil || string(got) != want {
		t.Errorf("%s holds %q, %v; want %q", path, got, err, want)
	}
}

func TestClassicClient(t *testing.T) {
	packages := repotest.Samples(t)
	r := repotest.Repository(t, packages...)
	image := filepath.Join(t.TempDir(), "image")
	classic(t, "pkg", "image-create", "--variant", "variant.arch=i386", "-p", "example="+r.Dir(), image)
	classic(t, "pkg", "-R", image, "install", "c++")
	installed(t, image, "usr/lib/a", "shared")

	// With the parts out of reach, the client can learn of these changes only from the update logs.
	publish(t, r, repotest.New(t, "lib/c++@2-1", "file path=usr/lib/a content=newer", `set name=pkg.summary value="é"`, "depend type=require fmri=base"))
	must(t, r.Remove(t.Context(), []manifest.FMRI{packages[1].FMRI}))
	parts := glob(t, r, "publisher/example/catalog/catalog.*.C")
	for _, part := range parts {
		must(t, os.Rename(part, part+".away"))
	}
	classic(t, "pkg", "-R", image, "refresh")
	for _, part := range parts {
		must(t, os.Rename(part+".away", part))
	}
	if listed := classic(t, "pkg", "-R", image, "list", "-afH", "c++"); !strings.Contains(listed, " 2-1 ") || strings.Contains(listed, "1.9") {
		t.Errorf("after a refresh the client lists:\n%s", listed)
	}
	classic(t, "pkg", "-R", image, "update")
	installed(t, image, "usr/lib/a", "newer")

	path := filepath.Join(t.TempDir(), "a.p5p")
	w, err := archive.Create(path, time.Now())
	must(t, err)
	must(t, repotest.Put(t.Context(), w, repotest.New(t, packages[3].FMRI.Name+"@3", "file path=x content=archived")))
	must(t, w.Commit(t.Context()))
	classic(t, "pkg", "-R", image, "install", "-g", path, "quoted@3")
	installed(t, image, "x", "archived")
}

func TestClassicToolsShareARepository(t *testing.T) {
	packages := repotest.Samples(t)
	r := toOldLayout(t, version3(t, packages...))
	classic(t, "pkgrepo", "list", "-s", r.Dir(), "base")
	_, err := r.Upgrade(t.Context(), false)
	must(t, err)
	classic(t, "pkgrepo", "verify", "-s", r.Dir())
	classic(t, "pkgrepo", "remove", "-s", r.Dir(), "quoted")
	packages[3] = repotest.New(t, "later@1", "file path=x")
	publish(t, r, packages[3])
	verifyFiles(t, r, diag.Error, diag.Warning)

	path := filepath.Join(t.TempDir(), "a.p5p")
	classic(t, "pkgrecv", "-s", r.Dir(), "-a", "-d", path, "*")
	src, err := archive.Open(path)
	must(t, err)
	defer src.Close() //nolint:errcheck // only read
	repotest.Holds(t, src, packages...)

	ours := tree(t, filepath.Join(r.Dir(), "publisher/example/catalog"))
	classic(t, "pkgrepo", "rebuild", "--no-index", "-s", r.Dir())
	for name, theirs := range tree(t, filepath.Join(r.Dir(), "publisher/example/catalog")) {
		signed, _, _ := strings.Cut(theirs, `,"_SIGNATURE"`)
		if strings.HasPrefix(name, "/catalog.") && name != "/catalog.attrs" && !strings.Contains(ours[name], signed[1:]) {
			t.Errorf("%s: pkgrepo wrote\n%s\nand we\n%s", name, theirs, ours[name])
		}
	}
}
