package sign_test

import (
	"context"
	"crypto/x509"
	"io"
	"slices"
	"sync"
	"testing"

	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/store/depotclient"
	"pkgbuild/internal/store/sign"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/signtest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func TestPackages(t *testing.T) {
	root := signtest.New(t, "root", nil, signtest.CA)
	mid := signtest.New(t, "mid", root, signtest.CA)
	leaf := signtest.New(t, "leaf", mid)
	signer, err := sign.NewSigner(sign.Config{Key: leaf.KeyPEM(), Certificate: leaf.PEM(), Chain: [][]byte{mid.PEM()}})
	repotest.Must(t, err)
	all, _ := manifest.ParsePattern("*")
	for _, remote := range []bool{false, true} {
		// One publisher ships a certificate already, in other gzip bytes than zlib's.
		holder := repotest.New(t, "pkg://other/certs@1", "file path=mid.pem")
		gzipped := repotest.Gzip(string(mid.PEM()), 0)
		digest := repotest.DigestOf(string(mid.PEM()))
		holder.Manifest.Actions[1], holder.Payloads[digest] = manifest.NewAction(manifest.License, "license", "ca"), gzipped
		holder.Manifest.Actions[1].Payload = string(digest)
		r := repotest.Repository(t, append(repotest.Samples(t), holder)...)
		target := repo.Target(r)
		if remote {
			target = depottest.Client(t, depottest.Start(t, r.Dir(), depot.Options{Mode: depot.Writable}), depotclient.Options{})
		}
		for i, signed := range []int{5, 5, 0} {
			result, err := sign.Packages(t.Context(), signer, target, []manifest.Pattern{all}, sign.Options{DryRun: i == 0})
			repotest.Must(t, err)
			if len(result.Signed) != signed || len(result.Unchanged) != 5-signed {
				t.Fatalf("run %d: got %+v", i, result)
			}
		}
		listed, err := r.Catalog(t.Context())
		repotest.Must(t, err)
		for _, e := range listed.Entries {
			m, err := repo.ReadManifest(t.Context(), r, e)
			repotest.Must(t, err)
			verifier := sign.NewVerifier(sign.VerifierOptions{Policy: sign.RequireSignatures, Anchors: []*x509.Certificate{root.Certificate}})
			repotest.Must(t, verifier.Verify(t.Context(), m, func(ctx context.Context, hash string) (io.ReadCloser, error) {
				return r.Payload(ctx, e.FMRI.Publisher, repo.Digest(hash))
			}))
		}
	}
}

// interrupted lets a rival sign just before, or just after, a manifest is first read.
type interrupted struct {
	repo.Target
	before, after func()
}

func (i interrupted) Manifest(ctx context.Context, f manifest.FMRI) ([]byte, error) {
	i.before()
	defer i.after()
	return i.Target.Manifest(ctx, f)
}

func TestRivalSignersKeepBothSignatures(t *testing.T) {
	all, _ := manifest.ParsePattern("*")
	signWith := func(algorithm string, target repo.Target) {
		signer, err := sign.NewSigner(sign.Config{Algorithm: algorithm})
		if err != nil {
			t.Error(err)
		} else if result, err := sign.Packages(t.Context(), signer, target, []manifest.Pattern{all}, sign.Options{}); err != nil || len(result.Signed) != 1 {
			t.Errorf("%s: got %+v, %v", algorithm, result, err)
		}
	}
	for _, early := range []bool{true, false} {
		r := repotest.Repository(t, repotest.New(t, "a@1"))
		target := interrupted{r, func() {}, sync.OnceFunc(func() { signWith("sha256", r) })}
		if early {
			target.before, target.after = target.after, target.before
		}
		signWith("sha512", target)
		listed, err := r.Catalog(t.Context())
		repotest.Must(t, err)
		m, err := repo.ReadManifest(t.Context(), r, listed.Entries[0])
		repotest.Must(t, err)
		if len(slices.Collect(m.OfType(manifest.Signature))) != 2 {
			t.Errorf("got %s", m.Bytes())
		}
	}
}

func TestDoubledSignatureIsRefused(t *testing.T) {
	signer, err := sign.NewSigner(sign.Config{})
	repotest.Must(t, err)
	m := repotest.New(t, "a@1").Manifest
	signature, err := signer.Sign(m, nil)
	repotest.Must(t, err)
	m.Actions = append(m.Actions, signature, signature)
	if signed, err := signer.Find(m); signed || err == nil {
		t.Errorf("got %t, %v", signed, err)
	}
}
