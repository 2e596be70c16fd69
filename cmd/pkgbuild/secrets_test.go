package main

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
)

const secret = "hunter2"

// secretCommands has a line for each way to give an address, which stands at URL.
const secretCommands = `
build --repo URL
build --repo URL --json
build --repo URL --dry-run --json
build --repo URL --keep 1 --json
build --repo URL --repo URL
build --repo URL --verify
build --archive URL
build URL
build --var origin=URL --archive a.p5p --sbom --json sourced
check --var origin=URL --json sourced
check literal
verify URL --junit report.xml
verify repo --upgrade-from URL --mirror URL --json
recv -s URL -d copy -v *
recv -s repo -d URL *
recv -s URL -d copy --clone -p * --json
recv -s URL -a -d URL *
recv -s URL --newest
repo create URL
repo info -s URL
repo list -s URL absent
repo contents -s URL
repo publisher -s URL
repo get -s URL
repo set -s URL a/b=c
repo get -s repo -p ex
repo diff -s URL -s copy
repo diff -v --json -s URL -s copy
repo verify -s URL
repo fix -s URL
repo refresh -s URL
repo rebuild -s URL
repo remove -s URL app
repo prune --keep 1 -s URL
repo export -s URL site
repo export -s repo URL
repo export -s repo --origin URL site
send publish -s URL m.p5m
send create-repository -s URL
sign -s URL -a sha256 app
merge -s arch=i386,URL -d URL app
diff --from URL --to repo
lint -c ../lintcache -r URL m.p5m
platform snapshot URL
image create -F -p ex=URL img
image -R img set-publisher -m URL ex
image -R img set-publisher -g URL ex
image -R img set-publisher -p URL
image -R img publisher
image -R img publisher --json
image -R img refresh
image -R img install -g URL app
image -R img install URL
image -R img info -r app
image -R img list -g URL
image -R img history -l
image -R img history --json
URL
`

// An image keeps its addresses in order to use them again, in a file that only its owner may read.
const imageSettings = "img/var/pkg/pkg5.image"

func TestNoCommandShowsOrWritesAPassword(t *testing.T) {
	served := repotest.Repository(t, repotest.New(t, "pkg://ex/lib@1"))
	working := depottest.Start(t, served.Dir(), depot.Options{Mode: depot.Writable, Token: secret})
	refusing := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) }))
	defer refusing.Close()
	withPassword := func(url, password string) string { return strings.Replace(url, "://", "://ci:"+password+"@", 1) }
	for name, url := range map[string]string{
		"a depot":              withPassword(working, secret),
		"a server that denies": withPassword(refusing.URL, secret),
		"a signed address":     refusing.URL + "/a.p5p?signature=" + secret,
		"a malformed address":  withPassword(refusing.URL, "a/"+secret),
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			writeSecretFixtures(t, url)
			for line := range strings.Lines(strings.TrimSpace(secretCommands)) {
				if _, output := runForSecrets(t, strings.ReplaceAll(line, "URL", url)); strings.Contains(output, secret) {
					t.Errorf("%s printed:\n%s", strings.TrimSpace(line), output)
				}
			}
			checkFilesForSecret(t)
		})
	}
	if listed := repotest.Listed(t, served); len(listed) < 3 {
		t.Errorf("the password was of no use: the depot has only %q", listed)
	}
}

func runForSecrets(t *testing.T, line string) (status int, output string) {
	var out strings.Builder
	variables := map[string]string{"PKGBUILD_CACHE": "cache", "PKG_CLIENT_MAX_TIMEOUT": "1", "GITHUB_ACTIONS": "true"}
	e := newEnv(strings.NewReader(""), &out, &out, func(name string) string { return variables[name] })
	status = run(t.Context(), append([]string{"pkgbuild"}, strings.Fields(line)...), e)
	return status, out.String()
}

func writeSecretFixtures(t *testing.T, url string) {
	t.Helper()
	const recipe = `project { publisher = "ex" }
package "app" {
  version = "1"
  summary = "App"
  file "opt/a" { content = "a" }
  %s
}
`
	needsLib := fmt.Sprintf(recipe, `depend "require" { fmri = "lib" }`)
	for name, text := range map[string]string{
		"app.pkg.hcl":         fmt.Sprintf(recipe, ""),
		"sourced/app.pkg.hcl": needsLib + "variable \"origin\" {}\nsource \"s\" { origin = var.origin }\n",
		"literal/app.pkg.hcl": needsLib + fmt.Sprintf("source \"s\" { origin = %q }\n", url),
		"m.p5m":               "set name=pkg.fmri value=pkg://ex/sent@1\n",
	} {
		repotest.Must(t, errors.Join(os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, []byte(text), 0o644)))
	}
	for _, line := range []string{"build --repo repo", "repo create copy"} {
		if status, output := runForSecrets(t, line); status != 0 {
			t.Fatalf("%s: %s", line, output)
		}
	}
}

func checkFilesForSecret(t *testing.T) {
	t.Helper()
	repotest.Must(t, filepath.Walk(".", func(path string, info fs.FileInfo, err error) error {
		if err != nil || path == "literal/app.pkg.hcl" {
			return err
		}
		data, _ := os.ReadFile(path) // a folder has none
		if strings.Contains(path+string(data), secret) && (path != imageSettings || info.Mode()&0o077 != 0) {
			t.Errorf("%s, of mode %v, holds the password", path, info.Mode())
		}
		return nil
	}))
}
