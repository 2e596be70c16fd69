package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/store/sign"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/signtest"
	"pkgbuild/repo"
)

func TestImageScripts(t *testing.T) {
	ca := signtest.New(t, "Test CA", nil, signtest.CA)
	signer := signtest.New(t, "Test Signer", ca, func(c *x509.Certificate) { c.IPAddresses = []net.IP{net.IPv4(127, 0, 0, 1)} })
	files := map[string][]byte{"ca.pem": ca.PEM(), "signer.pem": signer.PEM(), "signer.key": signer.KeyPEM(), "revoked.crl": ca.Revoke(t, signer)}
	runScripts(t, "../../testdata/script/image", scriptCommands{
		// certificates writes an authority, a signer, and a list that revokes the signer.
		"certificates": func(ts *testscript.TestScript, _ bool, _ []string) {
			for name, data := range files {
				ts.Check(os.WriteFile(ts.MkAbs(name), data, 0o600))
			}
			ts.Setenv("SIGNER", sign.Hash(signer.Certificate))
		},
		// publish REPO FILE publishes each paragraph of FILE: an FMRI, then actions as repotest takes them.
		"publish": func(ts *testscript.TestScript, _ bool, args []string) {
			target, err := repo.OpenOrCreate(ts.MkAbs(args[0]), "example")
			ts.Check(err)
			var packages []repotest.Package
			for paragraph := range strings.SplitSeq(strings.TrimSpace(ts.ReadFile(args[1])), "\n\n") {
				lines := strings.Split(paragraph, "\n")
				packages = append(packages, repotest.New(t, lines[0], lines[1:]...))
			}
			ts.Check(repotest.Publish(context.Background(), target, repo.TransactionOptions{}, packages...))
			ts.Check(target.Close())
		},
		// accounts IMAGE gives an image the owners that test packages use, whatever the host has.
		"accounts": func(ts *testscript.TestScript, _ bool, args []string) {
			etc := ts.MkAbs(filepath.Join(args[0], "etc"))
			ts.Check(os.MkdirAll(etc, 0o755))
			for name, text := range map[string]string{"passwd": "root:x:0:0::/:\n", "group": "root::0:\nbin::2:\nsys::3:\n", "shadow": ""} {
				ts.Check(os.WriteFile(filepath.Join(etc, name), []byte(text), 0o644))
			}
		},
		// depot VARIABLE REPO [mutual-tls] serves a repository on loopback.
		"depot": func(ts *testscript.TestScript, _ bool, args []string) {
			var opts depot.Options
			if len(args) > 2 {
				pair := tls.Certificate{Certificate: [][]byte{signer.Certificate.Raw}, PrivateKey: signer.Key}
				opts.TLS = &tls.Config{Certificates: []tls.Certificate{pair}, ClientAuth: tls.RequireAnyClientCert}
			}
			ts.Setenv(args[0], depottest.Start(t, ts.MkAbs(args[1]), opts))
		},
	})
}
