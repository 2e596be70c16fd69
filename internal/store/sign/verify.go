package sign

import (
	"bytes"
	"context"
	"crypto/rsa"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/manifest"
)

// maxSignatures bounds the signatures of one package, each of which costs a pass over it.
const maxSignatures = 64

// ErrUntrusted means that a signature is sound, but its certificate leads to no trust anchor.
var ErrUntrusted = errors.New("no trust anchor vouches for it")

// Fetch opens the stored gzip file of a certificate. The hash is 40 lower-case hex digits.
type Fetch func(ctx context.Context, hash string) (io.ReadCloser, error)

// VerifierOptions say whom and what a [Verifier] trusts.
type VerifierOptions struct {
	Policy        Policy
	RequiredNames []string               // for RequireNames
	Anchors       []*x509.Certificate    // the trust anchors, and the publisher's approved certificates
	Known         []*x509.Certificate    // delivered earlier: neither fetched again nor trusted as such
	Revoked       []string               // the [Hash] of each certificate that the user has revoked
	CRLs          []*x509.RevocationList // consulted whatever a certificate's distribution points
	FetchCRL      FetchCRL               // nil leaves a certificate's distribution points unread
}

// Verifier checks the packages of one publisher, and remembers the certificates that they deliver.
// It is safe for concurrent use.
type Verifier struct {
	opts VerifierOptions

	mu        sync.Mutex
	delivered map[string]delivered            // by hash
	crls      map[string]*x509.RevocationList // by URL; nil if it could not be had
}

// delivered is a certificate that came with a package.
type delivered struct {
	certificate *x509.Certificate
	stored      payloadfile.Sums // zero if it was not fetched
}

// NewVerifier returns a verifier that has fetched nothing yet.
func NewVerifier(opts VerifierOptions) *Verifier {
	v := &Verifier{opts: opts, delivered: map[string]delivered{}, crls: map[string]*x509.RevocationList{}}
	for _, c := range opts.Known {
		v.delivered[Hash(c)] = delivered{certificate: c}
	}
	return v
}

// Certificates returns all that were known or have been fetched, for a later [VerifierOptions.Known].
func (v *Verifier) Certificates() []*x509.Certificate {
	v.mu.Lock()
	defer v.mu.Unlock()
	var certificates []*x509.Certificate
	for _, hash := range slices.Sorted(maps.Keys(v.delivered)) {
		certificates = append(certificates, v.delivered[hash].certificate)
	}
	return certificates
}

// Verify says why the policy refuses m, which must be the whole manifest with every variant.
// The error does not name the package.
func (v *Verifier) Verify(ctx context.Context, m *manifest.Manifest, fetch Fetch) error {
	if v.opts.Policy == Ignore {
		return nil
	}
	signatures := slices.DeleteFunc(slices.Collect(m.OfType(manifest.Signature)), passedOver)
	if len(signatures) > maxSignatures {
		return fmt.Errorf("it has more than %d signatures", maxSignatures)
	}
	// All are fetched first, because one signature's chain may complete another's.
	for _, a := range signatures {
		if err := v.fetchAll(ctx, a, fetch); err != nil {
			return err
		}
	}
	var chains []*x509.Certificate
	for _, a := range signatures {
		chain, err := v.check(ctx, m, a)
		if err != nil {
			return err
		}
		chains = append(chains, chain...)
	}
	if err := ctx.Err(); err != nil { // a revocation list may have been missed
		return err
	}
	return v.checkPolicy(chains)
}

// passedOver reports whether a signature is of a kind that neither fails nor counts.
func passedOver(a *manifest.Action) bool {
	version, _ := strconv.Atoi(a.Get("version"))
	return version > 0 || algorithm(a.Get("algorithm")).hash() == 0 || len(a.Tags()) > 0
}

// checkPolicy takes the certificates of the chains of all valid signatures.
func (v *Verifier) checkPolicy(chains []*x509.Certificate) error {
	if v.opts.Policy == RequireSignatures && len(chains) == 0 {
		return errors.New("the policy is require-signatures, and it has no signature by a certificate")
	}
	if v.opts.Policy != RequireNames {
		return nil
	}
	var missing []string
	for _, name := range v.opts.RequiredNames {
		if !slices.ContainsFunc(chains, func(c *x509.Certificate) bool { return hasCommonName(c, name) }) {
			missing = append(missing, strconv.Quote(name))
		}
	}
	if missing != nil {
		return fmt.Errorf("the policy is require-names, and no signature's chain has the name %s", strings.Join(missing, " or "))
	}
	return nil
}

// check returns the chain of a valid signature, which is empty for a bare digest.
func (v *Verifier) check(ctx context.Context, m *manifest.Manifest, a *manifest.Action) ([]*x509.Certificate, error) {
	alg := algorithm(a.Get("algorithm"))
	digest := sum(alg.hash(), signedText(m, a))
	value, err := hex.DecodeString(a.Get("value"))
	if err != nil {
		return nil, fmt.Errorf("the value of its %s signature is not hexadecimal", alg)
	}
	if alg.usesKey() != (a.Payload != "") {
		return nil, fmt.Errorf("its %s signature is malformed: RSA signatures, and no others, name a certificate", alg)
	}
	if !alg.usesKey() {
		if !bytes.Equal(value, digest) {
			return nil, fmt.Errorf("its %s signature does not match: the manifest has changed since it was signed", alg)
		}
		return nil, nil
	}
	signer, _ := v.lookup(a.Payload)
	key, ok := signer.certificate.PublicKey.(*rsa.PublicKey)
	if !ok || rsa.VerifyPKCS1v15(key, alg.hash(), digest, value) != nil {
		return nil, fmt.Errorf("its signature by %s does not match: the manifest has changed since it was signed", describe(signer.certificate))
	}
	chain, err := v.chain(ctx, signer.certificate)
	if err != nil {
		return nil, fmt.Errorf("its signature by %s is not accepted: %w", describe(signer.certificate), err)
	}
	return chain, nil
}

func (v *Verifier) lookup(hash string) (delivered, bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	d, ok := v.delivered[hash]
	return d, ok
}

func (v *Verifier) fetchAll(ctx context.Context, a *manifest.Action, fetch Fetch) error {
	claims, err := payloadfile.Claims(a)
	if err != nil {
		return fmt.Errorf("a certificate of its signature: %w", err)
	}
	if len(claims) > maxChain+1 {
		return fmt.Errorf("its signature names more than %d chain certificates", maxChain)
	}
	for _, claim := range claims {
		d, ok := v.lookup(claim.Digest)
		if !ok {
			d, err = fetchCertificate(ctx, claim.Digest, fetch)
			if err != nil {
				return fmt.Errorf("the certificate %.60s of its signature: %w", claim.Digest, err)
			}
			v.mu.Lock()
			v.delivered[claim.Digest] = d
			v.mu.Unlock()
		}
		if d.stored != (payloadfile.Sums{}) && !claim.Stored.Describes(d.stored) {
			return fmt.Errorf("the certificate %s is stored with other compressed bytes than its signature names", describe(d.certificate))
		}
	}
	return nil
}

func fetchCertificate(ctx context.Context, hash string, fetch Fetch) (delivered, error) {
	r, err := fetch(ctx, hash)
	if err != nil {
		return delivered{}, err
	}
	defer r.Close()
	text, stored, err := unpack(ctx, r, hash)
	if err != nil {
		return delivered{}, err
	}
	certificates, err := ParseCertificates(text)
	if err != nil {
		return delivered{}, err
	}
	return delivered{certificates[0], stored}, nil
}
