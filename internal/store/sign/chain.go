package sign

import (
	"bytes"
	"context"
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"fmt"
	"slices"
)

const (
	oidCommonName       = "2.5.4.3"
	oidKeyUsage         = "2.5.29.15"
	oidBasicConstraints = "2.5.29.19"

	// maxChainSteps bounds the search among certificates that share their names.
	maxChainSteps = 1000
)

// chainSearch looks for a way from a signer to a trust anchor.
type chainSearch struct {
	*Verifier
	candidates []*x509.Certificate
	steps      int
}

// chain returns the certificates from signer up to an anchor.
func (v *Verifier) chain(ctx context.Context, signer *x509.Certificate) ([]*x509.Certificate, error) {
	search := chainSearch{Verifier: v, candidates: v.Certificates()}
	return search.extend(ctx, []*x509.Certificate{signer})
}

// extend completes a path of certificates, each of which has issued the one before it.
func (s *chainSearch) extend(ctx context.Context, path []*x509.Certificate) ([]*x509.Certificate, error) {
	c := path[len(path)-1]
	if err := s.checkLink(c, len(path)-1); err != nil {
		return nil, err
	}
	for _, anchor := range s.opts.Anchors {
		if issued(anchor, c) {
			// Only now are the distribution points known to come from someone trusted.
			chain := append(slices.Clone(path), anchor)
			return chain, s.checkRevocation(ctx, chain)
		}
	}
	if bytes.Equal(c.RawSubject, c.RawIssuer) {
		return nil, fmt.Errorf("%w: %s is self-signed and is not an anchor", ErrUntrusted, describe(c))
	}
	failure := fmt.Errorf("%w: the issuer %q is neither an anchor nor a CA certificate of the publisher", ErrUntrusted, c.Issuer.String())
	for _, next := range s.candidates {
		if !next.IsCA || !bytes.Equal(next.RawSubject, c.RawIssuer) || slices.Contains(path, next) {
			continue
		}
		s.steps++
		if s.steps > maxChainSteps || len(path) > maxChain {
			return nil, fmt.Errorf("%w within %d steps", ErrUntrusted, maxChainSteps)
		}
		if !issued(next, c) {
			continue
		}
		chain, err := s.extend(ctx, append(path, next))
		if err == nil {
			return chain, nil
		}
		failure = err
	}
	return nil, failure
}

// checkLink checks a certificate that has the given number below it in a chain.
func (s *chainSearch) checkLink(c *x509.Certificate, below int) error {
	if err := checkExtensions(c, below > 0); err != nil {
		return err
	}
	if limited := c.MaxPathLen > 0 || c.MaxPathLenZero; limited && below-1 > c.MaxPathLen {
		return fmt.Errorf("%s allows %d CA certificates below it, and the chain has %d", describe(c), c.MaxPathLen, below-1)
	}
	if slices.Contains(s.opts.Revoked, Hash(c)) {
		return fmt.Errorf("%s has been revoked for this publisher", describe(c))
	}
	return nil
}

// checkExtensions applies pkg's rules, which are narrower than those of X.509.
func checkExtensions(c *x509.Certificate, asCA bool) error {
	const understood = x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign | x509.KeyUsageCRLSign
	needed := x509.KeyUsageDigitalSignature
	neededName := "digitalSignature"
	if asCA {
		needed = x509.KeyUsageCertSign
		neededName = "keyCertSign"
		if !c.IsCA {
			return fmt.Errorf("%s is not a CA certificate", describe(c))
		}
	}
	for _, extension := range c.Extensions {
		switch id := extension.Id.String(); {
		case id == oidKeyUsage && c.KeyUsage&^understood != 0:
			return fmt.Errorf("%s has a key usage that pkg refuses; only digitalSignature, keyCertSign and cRLSign may be set", describe(c))
		case id == oidKeyUsage && c.KeyUsage&needed == 0:
			return fmt.Errorf("the key usage of %s lacks %s", describe(c), neededName)
		case id != oidKeyUsage && id != oidBasicConstraints && extension.Critical:
			return fmt.Errorf("%s has the critical extension %s, which pkg refuses; only keyUsage and basicConstraints may be critical", describe(c), id)
		}
	}
	return nil
}

func issued(issuer, c *x509.Certificate) bool {
	return bytes.Equal(issuer.RawSubject, c.RawIssuer) && signedBy(issuer, c.SignatureAlgorithm, c.RawTBSCertificate, c.Signature)
}

var rsaHashes = map[x509.SignatureAlgorithm]crypto.Hash{
	x509.SHA1WithRSA:   crypto.SHA1,
	x509.SHA256WithRSA: crypto.SHA256,
	x509.SHA384WithRSA: crypto.SHA384,
	x509.SHA512WithRSA: crypto.SHA512,
}

// signedBy checks an RSA PKCS #1 v1.5 signature, the only kind that pkg accepts.
func signedBy(issuer *x509.Certificate, algorithm x509.SignatureAlgorithm, data, signature []byte) bool {
	hash, known := rsaHashes[algorithm]
	key, isRSA := issuer.PublicKey.(*rsa.PublicKey)
	return known && isRSA && rsa.VerifyPKCS1v15(key, hash, sum(hash, data), signature) == nil
}

// hasCommonName looks at every CN of the subject; pkix.Name.CommonName is only the last.
func hasCommonName(c *x509.Certificate, name string) bool {
	for _, part := range c.Subject.Names {
		if part.Type.String() == oidCommonName && part.Value == name {
			return true
		}
	}
	return false
}
