package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/signtest"
)

// tlsFixture is a folder with a private authority, and the certificates that it has issued.
type tlsFixture struct {
	*testing.T
	dir       string
	ca, host  *signtest.Identity
	trustsCA  map[string]string // an environment
	variables map[string]string // the environment of the next commands
}

func newTLSFixture(t *testing.T) *tlsFixture {
	f := &tlsFixture{T: t, dir: t.TempDir(), ca: signtest.New(t, "ca", nil, signtest.CA)}
	f.host = signtest.New(t, "host", f.ca, func(c *x509.Certificate) { c.IPAddresses = []net.IP{net.IPv4(127, 0, 0, 1)} })
	f.save("ca", f.ca)
	f.save("host", f.host)
	f.trustsCA = map[string]string{"PKGBUILD_TLS_CA": filepath.Join(f.dir, "ca.pem")}
	return f
}

func (f *tlsFixture) write(name string, data []byte) {
	path := filepath.Join(f.dir, name)
	repotest.Must(f, os.MkdirAll(filepath.Dir(path), 0o755))
	repotest.Must(f, os.WriteFile(path, data, 0o600))
}

// save writes NAME.pem and NAME.key.
func (f *tlsFixture) save(name string, id *signtest.Identity) {
	f.write(name+".pem", id.PEM())
	f.write(name+".key", id.KeyPEM())
}

// argv splits a command line, in which ~ stands for the folder.
func (f *tlsFixture) argv(line string) []string {
	words := strings.Fields("pkgbuild " + line)
	for i, word := range words {
		words[i] = strings.ReplaceAll(word, "~", f.dir)
	}
	return words
}

// run expects a command to succeed or, unless failure is "", to fail and say that. It returns the output.
func (f *tlsFixture) run(line, failure string) string {
	f.Helper()
	var output strings.Builder
	status := run(f.Context(), f.argv(line), newEnv(nil, &output, &output, func(name string) string { return f.variables[name] }))
	if (status != 0) != (failure != "") || !strings.Contains(output.String(), failure) {
		f.Errorf("%s: status %d, want %q in:\n%s", line, status, failure, &output)
	}
	return output.String()
}

// web serves the folder over HTTPS, but only to requests whose query is sig=secret.
func (f *tlsFixture) web() string {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.RawQuery != "sig=secret" {
			http.Error(w, "wrong signature", http.StatusForbidden)
			return
		}
		http.FileServer(http.Dir(f.dir)).ServeHTTP(w, r)
	}))
	server.TLS = &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{f.host.Certificate.Raw}, PrivateKey: f.host.Key}}}
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	f.Cleanup(server.Close)
	return server.URL
}

func TestServeOverTLS(t *testing.T) {
	f := newTLSFixture(t)
	f.save("client", signtest.New(t, "client", f.ca))
	f.save("stranger", signtest.New(t, "stranger", signtest.New(t, "ca", nil, signtest.CA)))
	p := repotest.New(t, "a@1", "file path=a")
	source := repotest.Repository(t, p).Dir()
	served := repotest.Repository(t)
	url := startServe(t, func(string) string { return "" },
		f.argv("serve -w --ssl-cert-file ~/host.pem --ssl-key-file ~/host.key --client-ca ~/ca.pem "+served.Dir())...)
	if !strings.HasPrefix(url, "https://127.0.0.1:") {
		t.Fatalf("it listens at %s", url)
	}
	f.run("repo info -s "+url, "unknown authority")

	f.variables = f.trustsCA
	f.run("repo info -s "+url, "") // reading needs no certificate
	publish := "recv -s " + source + " -d " + url
	f.run(publish+" a", "needs a client certificate")
	f.run(publish+" --dcert ~/stranger.pem --dkey ~/stranger.key a", url)
	repotest.Holds(t, served)
	f.run(publish+" --dcert ~/client.pem --dkey ~/client.key a", "")
	repotest.Holds(t, served, p)
}

func TestServeRefusesUnusableTLSFiles(t *testing.T) {
	f := newTLSFixture(t)
	serve := "serve -w --exit-ready ~/repo --ssl-cert-file ~/host.pem "
	f.run(serve+"--ssl-key-file ~/ca.key", "does not match")
	f.run(serve+"--ssl-key-file ~/absent.key", "absent.key")
	f.run(serve+"--ssl-key-file ~/host.key --client-ca ~/host.key", "holds no PEM certificate")
	f.run(serve+"--ssl-key-file ~/host.key --client-ca ~/absent.pem", "absent.pem")
	f.run(serve+"--ssl-key-file ~/host.key --client-ca ~/ca.pem", "")
}

func TestImageTakesOriginsWithAQuery(t *testing.T) {
	f := newTLSFixture(t)
	web := f.web()
	archive := web + "/a.p5p?sig=secret"
	f.run("recv -a -d ~/a.p5p -s "+repotest.Repository(t, repotest.New(t, "a@1")).Dir()+" a", "")
	f.write("a.p5i", fmt.Appendf(nil, `{"version":1,"publishers":[{"name":"example","repositories":[{"origins":[%q]}]}]}`, archive))
	f.run("image create ~/image", "")
	fromP5I := "image -R ~/image set-publisher -p " + web + "/a.p5i?sig=secret"
	messages := f.run(fromP5I, "unknown authority")

	f.variables = f.trustsCA
	f.run("image -R ~/image set-publisher -g "+archive+" example", "")
	messages += f.run("image -R ~/image set-publisher -g "+archive+" example", "is already an origin")
	f.run("image -R ~/image set-publisher -G "+archive+" example", "")
	f.run("image -R ~/image install -n a", "no package")
	f.run("image -R ~/image install -n -g "+web+"/a.p5i?sig=secret a", "")
	f.run(fromP5I, "")
	f.run("image -R ~/image install a", "")
	messages += f.run("repo diff -s "+archive+" -s "+repotest.Repository(t).Dir(), "Repo1: "+web+"/a.p5p\n")
	if strings.Contains(messages, "secret") {
		t.Errorf("the query is shown:\n%s", messages)
	}
}

func TestRevocationListsAreFetchedWithTheTLSSettings(t *testing.T) {
	f := newTLSFixture(t)
	signer := signtest.New(t, "signer", f.ca, func(c *x509.Certificate) { c.CRLDistributionPoints = []string{f.web() + "/ca.crl?sig=secret"} })
	f.save("signer", signer)
	f.write("ca.crl", f.ca.Revoke(t, signer))
	f.write("anchors/ca.pem", f.ca.PEM())
	source := repotest.Repository(t, repotest.New(t, "a@1")).Dir()
	f.run("sign -k ~/signer.key -c ~/signer.pem -s "+source+" a", "")
	f.run("repo set -s "+source+" repository/check-certificate-revocation=True", "")
	f.run("image create -p "+source+" --set-property check-certificate-revocation=True ~/image", "")
	f.run("image -R ~/image set-publisher --approve-ca-cert ~/ca.pem example", "")

	for _, line := range []string{"repo verify --trust-anchors ~/anchors -s " + source, "image -R ~/image install -n a"} {
		f.variables = nil
		f.run(line, "") // as with pkg, a list that cannot be read is ignored
		f.variables = f.trustsCA
		f.run(line, "revoked by its issuer")
		f.variables = map[string]string{"PKGBUILD_TLS_CA": filepath.Join(f.dir, "absent.pem")}
		f.run(line, "PKGBUILD_TLS_CA")
	}
}
