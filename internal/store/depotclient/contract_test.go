package depotclient_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pkgbuild/archive"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/store/depotclient"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/zlib"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

var must = repotest.Must

func serve(t *testing.T, opts depot.Options, packages ...repotest.Package) *depotclient.Client {
	t.Helper()
	return depottest.Client(t, depottest.Start(t, repotest.Repository(t, packages...).Dir(), opts), depotclient.Options{})
}

func TestSourceOverAFolder(t *testing.T) {
	repotest.Contract(t, func(t *testing.T, packages []repotest.Package) repo.Source {
		return serve(t, depot.Options{}, packages...)
	})
}

func TestSourceOverAnArchive(t *testing.T) {
	repotest.Contract(t, func(t *testing.T, packages []repotest.Package) repo.Source {
		path := filepath.Join(t.TempDir(), "a.p5p")
		w, err := archive.Create(path, time.Unix(0, 0))
		must(t, err)
		must(t, errors.Join(repotest.Put(t.Context(), w, packages...), w.Commit(t.Context())))
		return depottest.Client(t, depottest.Start(t, path, depot.Options{}), depotclient.Options{})
	})
}

// staticTree serves the smallest tree that works: one publisher, and not even publisher/0.
func staticTree(t *testing.T, packages []repotest.Package) repo.Source {
	files := map[string][]byte{"versions/0/index.html": []byte("pkg-server static\ncatalog 1\nmanifest 0\nfile 0\n")}
	var listed []catalog.Package
	for _, p := range packages {
		listed = append(listed, catalog.Package{Entry: catalog.Entry(repo.NewEntry(p.FMRI, p.Manifest))})
		files["manifest/0/"+p.FMRI.Name+"@"+p.FMRI.Version.String()] = p.Manifest.Bytes()
		for d, gzipped := range p.Payloads {
			files["file/0/"+string(d)] = gzipped
		}
	}
	for _, f := range catalog.New(time.Now(), listed...).Encode() {
		files["catalog/1/"+f.Name] = f.Data
	}
	dir := t.TempDir()
	for name, data := range files {
		path := filepath.Join(dir, "sub", name)
		must(t, errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, data, 0o644)))
	}
	server := httptest.NewServer(http.FileServer(http.Dir(dir)))
	t.Cleanup(server.Close)
	return depottest.Client(t, server.URL+"/sub", depotclient.Options{})
}

func TestSourceOverAStaticTree(t *testing.T) { repotest.ContractOfOnePublisher(t, staticTree) }

func TestTarget(t *testing.T) {
	for name, disabled := range map[string]protocol.Versions{"together": nil, "one by one": {protocol.OpCloseAll: {0}, protocol.OpFile: {2}}} {
		t.Run(name, func(t *testing.T) {
			repotest.TargetContract(t, func(t *testing.T) repo.Target {
				return serve(t, depot.Options{Mode: depot.Writable, Disabled: disabled})
			})
		})
	}
}

func TestPackagesAppearTogether(t *testing.T) {
	c := serve(t, depot.Options{Mode: depot.Writable})
	broken := repotest.New(t, "z@1", "file path=z")
	clear(broken.Payloads)
	if repotest.Publish(t.Context(), c, repo.TransactionOptions{}, repotest.New(t, "a@1"), broken) == nil {
		t.Error("a package without its payload was published")
	}
	repotest.Holds(t, c)
}

func TestPublishActionByAction(t *testing.T) {
	c := serve(t, depot.Options{Mode: depot.Writable, Disabled: protocol.Versions{protocol.OpManifest: {1}}})
	p := repotest.New(t, "a@1", `set name=tags value="it's" value="[é]"`, "file path=a content=text")
	must(t, repotest.Publish(t.Context(), c, repo.TransactionOptions{}, p))
	text, err := c.Manifest(t.Context(), p.FMRI)
	must(t, err)
	if !strings.Contains(string(text), p.Manifest.Actions[1].String()+"\nfile "+string(repotest.DigestOf("text"))) {
		t.Errorf("got %s", text)
	}
}

func TestActionByActionKeepsOnlySignaturesThatSurvive(t *testing.T) {
	for name, survives := range map[string]bool{"zlib": true, "other": false} {
		c := serve(t, depot.Options{Mode: depot.Writable, Disabled: protocol.Versions{protocol.OpManifest: {1}}})
		p := repotest.New(t, "a@1", "file path=a content=text", "signature algorithm=sha256 value=00")
		gzipped := repotest.Gzip("text", 0)
		if survives {
			gzipped, _ = zlib.Compress([]byte("text"))
		}
		p.Payloads[repotest.DigestOf("text")] = gzipped
		repotest.StoredOf(gzipped).Apply(p.Manifest.Actions[1])
		err := repotest.Publish(t.Context(), c, repo.TransactionOptions{}, p)
		if survives != (err == nil) || err != nil && !strings.Contains(err.Error(), "break the signature") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestActionByActionTakesTheStoredGzipFile(t *testing.T) {
	first := repotest.New(t, "a@1", "file path=a content=text")
	c := serve(t, depot.Options{Mode: depot.Writable, Disabled: protocol.Versions{protocol.OpManifest: {1}}}, first)
	second := repotest.New(t, "b@1", "file path=b content=text")
	must(t, repotest.Publish(t.Context(), c, repo.TransactionOptions{}, second))
	text, err := c.Manifest(t.Context(), second.FMRI)
	must(t, err)
	if want := "chash=" + first.Manifest.Actions[1].Get("chash"); !strings.Contains(string(text), want) {
		t.Errorf("got %s, want %s", text, want)
	}
}

func TestLeftoverTransactionIsAbandoned(t *testing.T) {
	url := depottest.Start(t, repotest.Repository(t).Dir(), depot.Options{Mode: depot.Writable})
	c, p := depottest.Client(t, url, depotclient.Options{}), repotest.New(t, "a@1")
	must(t, depottest.Client(t, url, depotclient.Options{}).Leave(t.Context(), p.FMRI))
	must(t, repotest.Publish(t.Context(), c, repo.TransactionOptions{NoCatalog: true}, p))
	_, err := c.Refresh(t.Context(), "example")
	must(t, err)
	repotest.Holds(t, c, p)
}

func TestSearchSeesAnotherProcess(t *testing.T) {
	r := repotest.Repository(t)
	url := strings.TrimSuffix(depottest.Start(t, r.Dir(), depot.Options{}), "/")
	for want, name := range []string{"a@1", "b@1", "c@1"} {
		response, err := http.Get(url + "/example/search/1/False_2_None_None_tool")
		must(t, err)
		text, err := io.ReadAll(response.Body)
		response.Body.Close()
		must(t, err)
		if response.StatusCode > http.StatusNoContent || strings.Count(string(text), "\n0 2 pkg:/") != want {
			t.Errorf("got %s, %q, want %d hits", response.Status, text, want)
		}
		must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, repotest.New(t, name, "file path=bin/tool")))
	}
}
