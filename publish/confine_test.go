package publish_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"pkgbuild/internal/store/repack"
	"pkgbuild/lang"
	"pkgbuild/publish"
)

// enterCheckout makes a project with links that lead out of it, beside a folder of secrets, and goes there.
func enterCheckout(t *testing.T, top, inPackage string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"outside/secret": "hunter2\n", "outside/r.pkg.hcl": "hunter2\n", "project/proto/opt/a": "a", "project/empty/.keep": "",
		"project/include.p5m": "<include ../outside/secret>\n", "project/payload.p5m": "file ../outside/secret path=opt/s\n",
		"project/a.pkg.hcl": fmt.Sprintf("package \"a\" {\npublisher = \"p\"\nversion = \"1\"\nproto = \"proto\"\n%s\n}\n%s\n", inPackage, top),
	} {
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir("project")
	for name, target := range map[string]string{
		"folder": "../outside", "file": "folder/secret", "dangling.p5p": "../outside/new.p5p", "b.p5p.sha256": "../outside/secret",
		repack.LockPath("c.p5p"): "../outside/secret", "empty/publisher": "../../outside", "within": "proto/opt",
	} {
		if err := os.Symlink(target, name); err != nil {
			t.Fatal(err)
		}
	}
}

func loadAndBuild(t *testing.T, load lang.Options, build publish.Options) error {
	t.Helper()
	project, err := lang.Load(nil, load)
	if err == nil {
		_, err = publish.Build(t.Context(), project, build)
	}
	return err
}

func TestConfinement(t *testing.T) {
	for name, c := range map[string]struct{ top, inPackage, archive string }{
		"file":                  {inPackage: `summary = file("../outside/secret")`},
		"file through a link":   {inPackage: `summary = file("file")`},
		"templatefile":          {inPackage: `summary = templatefile("folder/secret")`},
		"fileexists":            {inPackage: `summary = fileexists("../outside/secret")`},
		"fileset":               {inPackage: `summary = join(" ", fileset("..", "**"))`},
		"fileset below a link":  {inPackage: `summary = join(" ", fileset(".", "folder/*"))`},
		"source":                {inPackage: `file "opt/s" { source = "file" }`},
		"from":                  {inPackage: `files { from = "folder" }`},
		"manifests":             {inPackage: `manifests = "file"`},
		"include":               {inPackage: `manifests = "include.p5m"`},
		"payload":               {inPackage: `manifests = "payload.p5m"`},
		"payload_dirs":          {inPackage: "payload_dirs = \"folder\"\nlicense \"l\" { payload = \"secret\" }"},
		"recipes":               {top: `project { recipes = "../outside" }`},
		"recipe, a link":        {top: `project { recipes = "file" }`},
		"platform":              {top: `project { platform = "folder/a.platform" }`},
		"key":                   {top: "signing {\nkey = \"file\"\ncertificate = \"file\"\n}"},
		"local source":          {top: `source "s" { origin = "../outside" }`},
		"file address":          {top: `source "s" { origin = "file:///" }`},
		"remote source":         {top: `source "s" { origin = "http://user:hunter2@127.0.0.1:1/" }`},
		"remote repository":     {top: `repository "r" { path = "http://127.0.0.1:1/" }`},
		"repository":            {top: `repository "r" { path = "folder/repo" }`},
		"link in a repository":  {top: `repository "r" { path = "empty" }`},
		"archive":               {top: `archive "a" { path = "../outside/a.p5p" }`},
		"named archive, a link": {archive: "dangling.p5p"},
		"checksum, a link":      {archive: "b.p5p"},
		"lock, a link":          {archive: "c.p5p"},
	} {
		t.Run(name, func(t *testing.T) {
			enterCheckout(t, c.top, c.inPackage)
			err := loadAndBuild(t, lang.Options{Confine: true}, publish.Options{Archives: strings.Fields(c.archive)})
			if err == nil || !strings.Contains(err.Error(), "confined") || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("got %v, want a refusal without the secret", err)
			}
			if entries, _ := os.ReadDir("../outside"); len(entries) != 2 {
				t.Errorf("the folder outside has %v", entries)
			}
		})
	}
}

func TestConfinementAllowsWhatIsNamed(t *testing.T) {
	enterCheckout(t, `repository "replaced" { path = "http://127.0.0.1:1/" }`,
		"summary = file(\"file\")\nfile \"opt/b\" { source = \"${path.root}/within/a\" }")
	load := lang.Options{Confine: true, Allow: []string{"../outside/secret"}}
	if err := loadAndBuild(t, load, publish.Options{Archives: []string{"../a.p5p"}, Repositories: []string{"../repo"}, Checksum: true}); err != nil {
		t.Error(err)
	}
}

func TestKernelFilesAreNeverRead(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the paths are Linux's")
	}
	for _, inPackage := range []string{
		`summary = file("/proc/self/environ")`, `summary = templatefile("/proc/self/status")`, `summary = file("/proc/self/cwd/proto/opt/a")`,
		`file "opt/s" { source = "/proc/self/environ" }`, `files { from = "/proc/self/attr" }`, `manifests = "/proc/self/environ"`,
		`file "opt/s" { payload = "../../../../../../../../../../proc/self/environ" }`,
	} {
		t.Run("", func(t *testing.T) {
			enterCheckout(t, "", inPackage)
			if err := loadAndBuild(t, lang.Options{}, publish.Options{}); err == nil || !strings.Contains(err.Error(), "of the kernel") {
				t.Errorf("%s gives %v", inPackage, err)
			}
		})
	}
}

func TestConfinedLockFile(t *testing.T) {
	enterCheckout(t, "", "")
	if err := os.Symlink("file", lang.LockFile); err != nil {
		t.Fatal(err)
	}
	if _, err := lang.Load(nil, lang.Options{Confine: true}); err == nil || !strings.Contains(err.Error(), "confined") {
		t.Errorf("got %v, want a refusal", err)
	}
}
