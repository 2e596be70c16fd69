package depot_test

import (
	"bufio"
	"compress/gzip"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/store/depotclient"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/zlib"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/signtest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// uploader takes the steps of publication one by one, as the classic clients do.
type uploader struct {
	t       *testing.T
	url, id string
}

func begin(t *testing.T, url, op, fmri string) uploader {
	t.Helper()
	got := ask(t, http.MethodGet, url+op+"/0/"+manifest.Escape(fmri), "", "Client-Release", "5.11").want(t, 200, "")
	return uploader{t, url, got.header.Get(protocol.HeaderTransaction)}
}

func (u uploader) file(name repo.Digest, gzipped []byte) reply {
	return ask(u.t, http.MethodPost, u.url+"file/1/"+u.id, string(gzipped), "X-IPkg-SetAttr0", "basename="+string(name))
}

func (u uploader) manifest(text string) reply {
	return ask(u.t, http.MethodPut, u.url+"manifest/1/"+u.id, string(repotest.Gzip(text, 1)))
}

func (u uploader) end(op string) reply { return ask(u.t, http.MethodGet, u.url+op+"/0/"+u.id, "") }

func leftovers(r *repo.Repository, below string) []string {
	paths, _ := filepath.Glob(filepath.Join(r.Dir(), scratch.Prefix+"*", below))
	return paths
}

func TestRefusals(t *testing.T) {
	r := repotest.Repository(t)
	url := depottest.Start(t, r.Dir(), depot.Options{Mode: depot.Writable, MaxUpload: 1000})
	a, gzipped := repotest.DigestOf("a"), repotest.Gzip("a", 1)
	file := "file " + string(a) + " path=a mode=0644 owner=root group=bin "
	for text, want := range map[string]string{
		file + "chash=" + string(a): "do not describe", file + "pkg.size=2": "does not describe",
		file + "pkg.content-hash=file:sha512t_256:00": "does not describe",
		"license ../../x license=x":                   "not a payload hash", "dir path=a": "mode",
		"license " + string(repotest.DigestOf("b")) + " license=x": "not uploaded", "set name=pkg.renamed value=true": "replaces it",
	} {
		u := begin(t, url, "open", "a@1:20200101T000000Z")
		u.file(a, gzipped).want(t, 200, "")
		u.manifest(text).want(t, 200, "")
		u.end("close").want(t, 400, want)
		u.end("abandon").want(t, 200, "")
	}
	u := begin(t, url, "open", "a@1")
	u.file(a, []byte("junk")).want(t, 400, "damaged")
	u.file(a, repotest.Gzip("b", 1)).want(t, 400, "has the hash")
	u.file(a, append(repotest.Gzip("", 1), gzipped...)).want(t, 400, "more than one gzip member")
	u.file(a, repotest.Gzip(string(make([]byte, 16_001)), 9)).want(t, 400, "too large")
	u.file("../a", gzipped).want(t, 400, "not a payload hash")
	u.file(a, make([]byte, 1001)).want(t, 413, "at most 1000")
	u.manifest("nonsense").want(t, 400, "")
	u.manifest("set name=pkg.fmri value=b@1").want(t, 400, "itself")
	u.manifest("set name=pkg.obsolete value=true\n"+file).want(t, 400, "obsolete")
	ask(t, http.MethodPost, url+"manifest/1/"+u.id, "set name=a value=b").want(t, 400, "gzip")
	ask(t, http.MethodPost, url+"add/0/"+u.id+"/set", "", "X-IPkg-SetAttr0", "name=a", "X-IPkg-SetAttr1", `value=['a\nb']`).want(t, 400, "")
	ask(t, http.MethodHead, url+"abandon/0/"+u.id, "").want(t, 405, "")
	u.end("abandon").want(t, 200, "")
	u.end("close").want(t, 400, "no transaction")
	repotest.Holds(t, r)
	if leftovers(r, "") != nil {
		t.Errorf("left behind: %v", leftovers(r, ""))
	}
}

func TestStoredBytesAreKept(t *testing.T) {
	first := repotest.New(t, "first@1", "file path=a")
	r := repotest.Repository(t, first)
	second := repotest.New(t, "second@1", "file path=a")
	url := depottest.Start(t, r.Dir(), depot.Options{Mode: depot.Writable})
	other := repotest.Recompressed(t, second)
	upload := func(more string) uploader {
		u := begin(t, url, "open", second.FMRI.String())
		u.file(repotest.DigestOf("a"), other.Payloads[repotest.DigestOf("a")]).want(t, 200, "")
		u.manifest(other.Manifest.Actions[1].String()+more).want(t, 200, "")
		return u
	}
	signed := upload("\nsignature algorithm=sha256 value=00")
	signed.end("close").want(t, 400, "could not be installed")
	signed.end("abandon").want(t, 200, "")
	upload("").end("close").want(t, 200, "")
	repotest.Holds(t, r, first, second)
}

// The classic pkgsign uploads a chain certificate uncompressed, and signs zlib's hashes for it.
func TestChainCertificates(t *testing.T) {
	p, text := repotest.New(t, "a@1"), string(signtest.New(t, "mid", nil).PEM())
	url := depottest.Start(t, repotest.Repository(t, p).Dir(), depot.Options{Mode: depot.Writable})
	appendSignature := func(gzipped []byte) uploader {
		u := begin(t, url, "append", p.FMRI.String())
		ask(t, http.MethodPost, url+"file/1/"+u.id, text).want(t, 200, "")
		u.manifest("set name=a value=b").want(t, 400, "only signatures")
		u.manifest(fmt.Sprintf("signature algorithm=rsa-sha256 value=00 chain=%s chain.chashes=%s", repotest.DigestOf(text), repotest.StoredOf(gzipped).SHA1)).want(t, 200, "")
		return u
	}
	u := appendSignature(repotest.Gzip(text, gzip.BestCompression))
	u.end("close").want(t, 400, "sign it with pkgbuild sign")
	u.end("abandon").want(t, 200, "")
	zlib, _ := zlib.Compress([]byte(text))
	appendSignature(zlib).end("close").want(t, 200, "")
}

func TestOpenWaitsForAnUnusedSecond(t *testing.T) {
	t.Parallel()
	url := depottest.Start(t, repotest.Repository(t).Dir(), depot.Options{Mode: depot.Writable})
	first := begin(t, url, "open", "pkg://new.example/a@1-2")
	second := begin(t, url, "open", "pkg://new.example/a@1-2")
	if first.id == second.id || !strings.Contains(first.id, "a%401%2C5.11-2%3A") {
		t.Errorf("got %s and %s", first.id, second.id)
	}
	ask(t, http.MethodHead, url+"new.example/file/2/"+string(repotest.DigestOf("a")), "").want(t, 404, "")
}

// startUpload sends half of a payload of two bytes, and waits until the server has begun on it.
func startUpload(t *testing.T, r *repo.Repository, u uploader) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", strings.Trim(u.url[len("http:"):], "/"))
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	fmt.Fprintf(conn, "POST /file/1/%s HTTP/1.1\r\nHost: depot\r\nContent-Length: 2\r\n\r\na", u.id)
	for start := time.Now(); leftovers(r, "*/payload*") == nil; time.Sleep(time.Millisecond) {
		if time.Since(start) > 20*time.Second {
			t.Fatal("the upload did not start")
		}
	}
	return conn
}

func TestStalledUploadLeavesNothing(t *testing.T) {
	t.Parallel()
	r := repotest.Repository(t)
	conn := startUpload(t, r, begin(t, depottest.Start(t, r.Dir(), depot.Options{Mode: depot.Writable, Timeout: time.Second}), "open", "a@1"))
	if answer, _ := io.ReadAll(conn); !strings.Contains(string(answer), "did not arrive whole") || leftovers(r, "*/*") != nil {
		t.Errorf("got %q, and %v is left", answer, leftovers(r, "*/*"))
	}
}

func TestShutdownFinishesRequests(t *testing.T) {
	r, done := repotest.Repository(t), make(chan error)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	loc := repotest.Location(t, r.Dir())
	go func() { done <- depot.Serve(ctx, listener, loc, depot.Options{Mode: depot.Writable}) }()
	conn := startUpload(t, r, begin(t, "http://"+listener.Addr().String()+"/", "open", "a@1"))
	stop()
	time.Sleep(50 * time.Millisecond)
	fmt.Fprint(conn, "b")
	status, _ := bufio.NewReader(conn).ReadString('\n')
	must(t, <-done)
	if !strings.Contains(status, "200") || leftovers(r, "") != nil {
		t.Errorf("got %q, and %v is left", status, leftovers(r, ""))
	}
}

func TestAccess(t *testing.T) {
	dir := repotest.Repository(t).Dir()
	for name, c := range map[string]struct {
		opts    depot.Options
		headers []string
		want    int
	}{
		"this host":     {want: 200},
		"a proxy":       {headers: []string{"X-Forwarded-For", "192.0.2.1"}, want: 403},
		"a known proxy": {opts: depot.Options{PublicURL: "https://example.com/"}, want: 403},
		"a browser":     {depot.Options{Anyone: true}, []string{"Sec-Fetch-Site", "cross-site"}, 403},
		"anyone":        {depot.Options{Anyone: true}, []string{"Via", "proxy"}, 200},
		"no token":      {opts: depot.Options{Token: "s"}, want: 401},
		"a wrong token": {depot.Options{Token: "s"}, []string{"Authorization", "Bearer t"}, 401},
		"the token":     {depot.Options{Token: "s"}, []string{"Authorization", "Bearer s", "Via", "proxy"}, 200},
		"as a password": {depot.Options{Token: "s"}, []string{"Authorization", "Basic dTpz"}, 200},
	} {
		t.Run(name, func(t *testing.T) {
			c.opts.Mode = depot.Writable
			url := depottest.Start(t, dir, c.opts)
			ask(t, http.MethodGet, url+"admin/0?cmd=refresh", "", c.headers...).want(t, c.want, "")
			ask(t, http.MethodPost, url+"manifest/1/id", "", c.headers...).want(t, max(c.want, 400), "")
			ask(t, http.MethodGet, url+"catalog/1/catalog.attrs", "").want(t, 200, "")
		})
	}
}

func TestClientCertificates(t *testing.T) {
	ca, pool := signtest.New(t, "ca", nil, signtest.CA), x509.NewCertPool()
	pool.AddCert(ca.Certificate)
	id := signtest.New(t, "host", ca, func(c *x509.Certificate) { c.IPAddresses = []net.IP{net.IPv4(127, 0, 0, 1)} })
	pair := []tls.Certificate{{Certificate: [][]byte{id.Certificate.Raw}, PrivateKey: id.Key}}
	url := depottest.Start(t, repotest.Repository(t).Dir(), depot.Options{
		Mode: depot.Writable, TLS: &tls.Config{Certificates: pair, ClientCAs: pool, ClientAuth: tls.VerifyClientCertIfGiven},
	})
	for _, certificates := range [][]tls.Certificate{nil, pair} {
		c := depottest.Client(t, url, depotclient.Options{HTTP: depotclient.NewHTTP(&tls.Config{RootCAs: pool, Certificates: certificates})})
		if err := repotest.Publish(t.Context(), c, repo.TransactionOptions{}, repotest.New(t, "a@1", "file path=a")); (err == nil) != (certificates != nil) {
			t.Errorf("with %d certificates: %v", len(certificates), err)
		}
	}
}
