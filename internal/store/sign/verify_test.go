package sign

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/testing/signtest"
	"pkgbuild/manifest"
)

func anchors(id *signtest.Identity) []*x509.Certificate { return []*x509.Certificate{id.Certificate} }

func TestChainRules(t *testing.T) {
	type change = func(*x509.Certificate)
	none := func(*x509.Certificate) {}
	usage := func(u x509.KeyUsage) change { return func(c *x509.Certificate) { c.KeyUsage = u } }
	pathLen := func(n int) change { return func(c *x509.Certificate) { c.MaxPathLen, c.MaxPathLenZero = n, n == 0 } }
	extension := func(critical bool) change {
		return func(c *x509.Certificate) {
			c.ExtraExtensions = []pkix.Extension{{Id: []int{1, 2, 3}, Critical: critical, Value: []byte{5, 0}}}
		}
	}
	root := signtest.New(t, "root", nil, signtest.CA, pathLen(0), extension(true)) // an anchor is not examined
	for name, c := range map[string]struct {
		upper, leaf change
		want        string
	}{
		"plain":              {none, none, ""},
		"expired":            {none, func(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Minute) }, ""},
		"no key usage":       {usage(0), usage(0), ""},
		"encipherment":       {none, usage(x509.KeyUsageDigitalSignature | x509.KeyUsageKeyEncipherment), "key usage that pkg refuses"},
		"cannot sign":        {none, usage(x509.KeyUsageCertSign), "lacks digitalSignature"},
		"cannot issue":       {usage(x509.KeyUsageCRLSign), none, "lacks keyCertSign"},
		"not a CA":           {func(c *x509.Certificate) { c.IsCA = false }, none, "no trust anchor"},
		"path long enough":   {pathLen(1), none, ""},
		"path too long":      {pathLen(0), none, "allows 0 CA"},
		"other extension":    {none, extension(false), ""},
		"critical extension": {extension(true), none, "critical extension 1.2.3"},
		"PSS":                {none, func(c *x509.Certificate) { c.SignatureAlgorithm = x509.SHA256WithRSAPSS }, "no trust anchor"},
	} {
		t.Run(name, func(t *testing.T) {
			upper := signtest.New(t, "upper", root, signtest.CA, c.upper)
			lower := signtest.New(t, "lower", upper, signtest.CA)
			files, m := store{}, parse(t, sample)
			files.sign(t, m, config(signtest.New(t, "leaf", lower, c.leaf), upper, lower))
			wantError(t, NewVerifier(VerifierOptions{Anchors: anchors(root)}).Verify(t.Context(), m, files.fetch), c.want)
		})
	}
}

func TestPolicies(t *testing.T) {
	root := signtest.New(t, "root", nil, signtest.CA)
	mid := signtest.New(t, "mid", root, signtest.CA)
	leaf, files := signtest.New(t, "leaf", mid), store{}
	signed := func(c Config, set ...string) *manifest.Manifest {
		m := parse(t, sample)
		files.sign(t, m, c)
		if set != nil {
			m.Actions[2].Set(set[0], set[1])
		}
		return m
	}
	good, altered := signed(config(leaf, mid)), signed(config(leaf, mid))
	altered.Actions[1].Set("mode", "777")
	trust := func(p Policy, names ...string) VerifierOptions {
		return VerifierOptions{Policy: p, RequiredNames: names, Anchors: anchors(root)}
	}
	for name, c := range map[string]struct {
		m    *manifest.Manifest
		opts VerifierOptions
		want string
	}{
		"ignored":           {altered, trust(Ignore), ""},
		"altered":           {altered, trust(Verify), "has changed"},
		"unsigned":          {parse(t, sample), trust(Verify), ""},
		"no anchor":         {good, VerifierOptions{}, "no trust anchor"},
		"impostor":          {good, VerifierOptions{Anchors: anchors(signtest.New(t, "root", nil, signtest.CA))}, "no trust anchor"},
		"delivered root":    {signed(config(leaf, mid, root)), VerifierOptions{}, "self-signed"},
		"anchor midway":     {signed(config(leaf)), VerifierOptions{Anchors: anchors(mid)}, ""},
		"gap":               {signed(config(leaf)), trust(Verify), "no trust anchor"},
		"known earlier":     {signed(config(leaf)), VerifierOptions{Anchors: anchors(root), Known: anchors(mid)}, ""},
		"revoked by user":   {good, VerifierOptions{Anchors: anchors(root), Revoked: []string{Hash(mid.Certificate)}}, "revoked"},
		"digest":            {signed(Config{}), trust(Verify), ""},
		"wrong digest":      {signed(Config{}, "value", "00"), trust(Verify), "has changed"},
		"digest required":   {signed(Config{}), trust(RequireSignatures), "no signature by a certificate"},
		"digest called RSA": {signed(Config{}, "algorithm", "rsa-sha256"), trust(Verify), "malformed"},
		"later version":     {signed(config(leaf, mid), "version", "1"), trust(RequireSignatures), "no signature by"},
		"unknown algorithm": {signed(Config{}, "algorithm", "md5"), trust(Verify), ""},
		"variant":           {signed(Config{}, "variant.arch", "i386"), trust(Verify), ""},
		"recompressed":      {signed(config(leaf, mid), "chain.csizes", "1"), trust(Verify), "other compressed bytes"},
		"path as hash":      {signed(config(leaf, mid), "chain", "../x"), trust(Verify), "not a payload hash"},
		"names":             {good, trust(RequireNames, "leaf", "mid", "root"), ""},
		"missing name":      {good, trust(RequireNames, "leaf", "other"), `the name "other"`},
	} {
		t.Run(name, func(t *testing.T) { wantError(t, NewVerifier(c.opts).Verify(t.Context(), c.m, files.fetch), c.want) })
	}
	if Stricter(Ignore, "") == Ignore || Stricter(RequireNames, Verify) != RequireNames {
		t.Error("the stricter policy does not win")
	}
}

func TestRevocationLists(t *testing.T) {
	var served []byte
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(served) }))
	defer server.Close()
	root := signtest.New(t, "root", nil, signtest.CA)
	leaf := signtest.New(t, "leaf", root, func(c *x509.Certificate) { c.CRLDistributionPoints = []string{server.URL} })
	files, m := store{}, parse(t, sample)
	files.sign(t, m, config(leaf))
	check := func(opts VerifierOptions, want string) {
		t.Helper()
		opts.Anchors = anchors(root)
		wantError(t, NewVerifier(opts).Verify(t.Context(), m, files.fetch), want)
	}
	fetchCRL, err := NewCRLFetcher(origin.Options{Getenv: func(string) string { return "" }})
	wantError(t, err, "")
	forged := signtest.New(t, "root", nil, signtest.CA).Revoke(t, leaf)
	for list := range slices.Values([][]byte{[]byte("junk"), forged, root.Revoke(t, root)}) {
		served = list
		check(VerifierOptions{FetchCRL: fetchCRL}, "")
	}
	served = root.Revoke(t, leaf)
	check(VerifierOptions{}, "")
	check(VerifierOptions{FetchCRL: fetchCRL}, "revoked by its issuer")
	list, _ := ParseCRL(served)
	check(VerifierOptions{CRLs: []*x509.RevocationList{list}}, "revoked by its issuer")
}
