package sign

import (
	"bytes"
	"context"
	"crypto"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pkgbuild/internal/store/zlib"
	"pkgbuild/internal/testing/signtest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func parse(t testing.TB, text string) *manifest.Manifest {
	t.Helper()
	m, err := manifest.Parse("test", text)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// store holds gzip files by the hash of their content.
type store map[string][]byte

func (s store) fetch(_ context.Context, hash string) (io.ReadCloser, error) {
	if s[hash] == nil {
		return nil, fs.ErrNotExist
	}
	return io.NopCloser(bytes.NewReader(s[hash])), nil
}

func (s store) sign(t testing.TB, m *manifest.Manifest, c Config) *Signer {
	t.Helper()
	signer, err := NewSigner(c)
	if err != nil {
		t.Fatal(err)
	}
	var files []repo.Stored
	for _, text := range signer.Certificates() {
		hash := hex.EncodeToString(sum(crypto.SHA1, text))
		s[hash], _ = zlib.Compress(text)
		_, file, _ := unpack(t.Context(), bytes.NewReader(s[hash]), hash)
		files = append(files, repo.Stored(file))
	}
	a, err := signer.Sign(m, files)
	if err != nil {
		t.Fatal(err)
	}
	m.Actions = append(m.Actions, a)
	return signer
}

func config(signer *signtest.Identity, chain ...*signtest.Identity) Config {
	c := Config{Key: signer.KeyPEM(), Certificate: signer.PEM()}
	for _, id := range chain {
		c.Chain = append(c.Chain, id.PEM())
	}
	return c
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want %q", err, want)
	}
}

const sample = "set name=pkg.fmri value=pkg://p/a@1,5.11:20200101T000000Z\ndir path=a mode=755 owner=root group=bin\n"

func TestSignedText(t *testing.T) {
	m := parse(t, `# comment
set name=b value=z value="a b" value=$(X) value=B
set name=authority value='say "hi"'
dir path=/a opensolaris.zone=global
signature algorithm=sha512 value=00
`)
	want := `dir opensolaris.zone=global path=a variant.opensolaris.zone=global
set name=b value="$(X)" value=B value="a b" value=z
set name=publisher value='say "hi"'
signature algorithm=sha256 value="" version=0`
	if got := signedText(m, parse(t, "signature algorithm=sha256 value=11").Actions[0]); string(got) != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestFind(t *testing.T) {
	root := signtest.New(t, "root", nil, signtest.CA)
	leaf, m := signtest.New(t, "leaf", root), parse(t, sample)
	signer := store{}.sign(t, m, config(leaf, root))
	m = parse(t, string(m.Bytes()))
	if !signer.Signed(m) {
		t.Error("the signer does not know its own signature")
	}
	otherChain, _ := NewSigner(config(leaf))
	if _, err := otherChain.Find(m); !errors.Is(err, errOtherSignature) {
		t.Errorf("another chain: %v", err)
	}
	digest, _ := NewSigner(Config{})
	if signed, err := digest.Find(m); signed || err != nil {
		t.Errorf("another algorithm: %v, %v", signed, err)
	}
	m.Actions[1].Set("mode", "777")
	if signer.Signed(m) {
		t.Error("a changed manifest counts as signed")
	}
	if printed := fmt.Sprintf("%v %+v", signer, signer); printed != "rsa-sha256 signer rsa-sha256 signer" {
		t.Errorf("a signer prints as %s", printed)
	}
}

func TestNewSigner(t *testing.T) {
	a, b := signtest.New(t, "a", nil), signtest.New(t, "b", nil)
	der, _ := x509.MarshalPKCS8PrivateKey(a.Key)
	block := func(kind string, data []byte) []byte { return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data}) }
	windows := append([]byte("\ufeff"), bytes.ReplaceAll(a.PEM(), []byte("\n"), []byte("\r\n"))...)
	for want, c := range map[string]Config{
		"":                    {Key: block("PRIVATE KEY", der), Certificate: windows},
		"does not belong":     {Key: a.KeyPEM(), Certificate: b.PEM()},
		"encrypted":           {Key: block("ENCRYPTED PRIVATE KEY", der), Certificate: a.PEM()},
		"damaged":             {Key: block("PRIVATE KEY", der[:50]), Certificate: a.PEM()},
		"not a PEM private":   {Key: a.PEM(), Certificate: a.PEM()},
		"chain certificate 1": {Key: a.KeyPEM(), Certificate: a.PEM(), Chain: [][]byte{a.KeyPEM()}},
		"needs both":          {Key: a.KeyPEM()},
		"needs a key":         {Algorithm: "rsa-sha384"},
		"takes no key":        {Key: a.KeyPEM(), Certificate: a.PEM(), Algorithm: "sha256"},
		"unknown":             {Algorithm: "sha1"},
	} {
		_, err := NewSigner(c)
		wantError(t, err, want)
	}
}

func TestLoadAnchors(t *testing.T) {
	dir, a := t.TempDir(), signtest.New(t, "a", nil)
	err := errors.Join(
		os.WriteFile(filepath.Join(dir, "two.pem"), append(a.PEM(), a.PEM()...), 0o600),
		os.WriteFile(filepath.Join(dir, "README"), []byte("text"), 0o600),
		os.Symlink("two.pem", filepath.Join(dir, "link.0")))
	if err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]int{dir: 2, filepath.Join(dir, "absent"): 0} {
		if anchors, err := LoadAnchors(path); len(anchors) != want || err != nil {
			t.Errorf("%s: %d anchors, %v", path, len(anchors), err)
		}
	}
}

// No change to a signed manifest's text may leave another package that still verifies.
func FuzzVerify(f *testing.F) {
	id := signtest.New(f, "a", nil)
	files := store{}
	signed := parse(f, sample)
	files.sign(f, signed, config(id, id))
	f.Add(string(signed.Bytes()))
	f.Add(`signature x algorithm=rsa-sha256 chain="a b" chain.csizes=-1 value=zz`)
	f.Fuzz(func(t *testing.T, text string) {
		m, err := manifest.Parse("fuzz", text)
		if err != nil {
			return
		}
		v := NewVerifier(VerifierOptions{Policy: RequireSignatures, Anchors: []*x509.Certificate{id.Certificate}})
		if own := signed.Actions[2]; v.Verify(t.Context(), m, files.fetch) == nil && !bytes.Equal(signedText(m, own), signedText(signed, own)) {
			t.Errorf("accepted %q", text)
		}
	})
}
