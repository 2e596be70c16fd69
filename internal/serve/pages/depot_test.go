package pages_test

import (
	"html"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

func get(t *testing.T, address string, headers ...string) (status int, body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
	must(t, err)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	answer, err := http.DefaultClient.Do(request)
	must(t, err)
	defer answer.Body.Close()
	data, err := io.ReadAll(answer.Body)
	must(t, err)
	return answer.StatusCode, string(data)
}

func TestOnADepot(t *testing.T) {
	r, _ := shop(t)
	address := depottest.Start(t, r.Dir(), depot.Options{})
	for _, c := range []struct {
		path    string
		headers []string
		status  int
		says    string
	}{
		{path: "admin", status: 200, says: "text/phrases"},
		{path: "info/package/greet-incorporation@latest.html", status: 200, says: "Holds greet"},
		{path: "info/0/app/greet@2.1,5.11:20260301T093040Z", status: 200, says: "Build Release: 5.11"},
		{path: "status/index.html", status: 400, says: "not a number"},
		{path: "a/b/c", status: 404, says: "Back to all packages"},
		{path: "example/package/app/greet@9_20200101T000000Z.html", status: 404, says: "See the newest version of app/greet."},
		{path: "?q=depend:require:text/phrases", status: 200, says: "Results 1 app/greet 2.1 example Says good day depend require: text/phrases@2"},
		{path: "?q=greet.conf", status: 200, says: "No package or file matches."}, // only old versions have it
		{path: "", status: 200, says: "set-publisher -p " + address + " "},
		{path: "", status: 200, says: "set-publisher -p https://example.com/pkg/ ",
			headers: []string{"X-Forwarded-Proto: https", "X-Forwarded-Host: example.com", "X-Forwarded-Prefix: /pkg"}},
		{path: "", status: 200, says: "set-publisher -p URL ", headers: []string{"X-Forwarded-Prefix: /a b"}},
	} {
		if status, page := get(t, address+c.path, c.headers...); status != c.status || !strings.Contains(textOf(page), c.says) {
			t.Errorf("%s: want %d and %q, got %d:\n%s", c.path, c.status, c.says, status, textOf(page))
		}
	}

	must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, repotest.New(t, "app/greet@3", "file path=etc/greet.conf")))
	if _, page := get(t, address+"?q=greet.conf"); !strings.Contains(textOf(page), "app/greet 3") {
		t.Errorf("a new version is not found:\n%s", textOf(page))
	}
}

// The package needs one of a second publisher, which is signed and has a license to accept.
func TestTheCommandsWorkWithTheRealClient(t *testing.T) {
	if _, err := exec.LookPath("pkg"); err != nil {
		t.Skip("the pkg5 tools are not on PATH")
	}
	r, root := shop(t)
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "example-root-ca.pem"), root.PEM(), 0o644))
	_, page := get(t, depottest.Start(t, r.Dir(), depot.Options{})+"example/package/app/greet@latest.html")
	commands := regexp.MustCompile(`(?s)<pre class="command">(.*?)</pre>`).FindStringSubmatch(page)[1]
	script := "pkg image-create -F image\nexport PKG_IMAGE=$PWD/image\n" + html.UnescapeString(tags.ReplaceAllString(commands, "")) + "\npkg list app/greet@2.1"
	shell := exec.CommandContext(t.Context(), "sh", "-exc", script)
	shell.Dir = dir
	if out, err := shell.CombinedOutput(); err != nil {
		t.Errorf("%v:\n%s", err, out)
	}
}
