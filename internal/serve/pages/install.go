package pages

import (
	"bytes"
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"io"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"pkgbuild/internal/base/closure"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/store/sign"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const maxCertificate = 1 << 20

// terms is what pkg asks of someone who installs one package.
type terms struct {
	licenses   []string // that must be accepted
	signatures []signature
}

type signature struct {
	algorithm string
	signer    string // "" if there is no certificate, or it cannot be read
	anchor    string // the name of the certificate at which its chain ends
}

// instructions say how to install a package with all that it needs from the site.
type instructions struct {
	Publishers []string // its own first
	Anchors    []anchor
	Licenses   []fact // the name of each that must be accepted, and its package
	Operand    string
}

// anchor is a certificate that an image must trust before it takes the packages of a publisher.
type anchor struct{ Name, File, Publisher string }

var unsafeInFileName = regexp.MustCompile(`[^a-z0-9]+`)

func (s *Site) instructionsFor(ctx context.Context, f frame, root repo.Entry) (instructions, error) {
	var in instructions
	needs := func(n *node) []*node { return n.needs() }
	for _, n := range closure.New(needs, s.Index.nodeOf(root)).All() {
		needed := n.FMRI
		if !slices.Contains(in.Publishers, needed.Publisher) {
			in.Publishers = append(in.Publishers, needed.Publisher)
		}
		t := n.terms.Load()
		if t == nil {
			read, err := s.termsOf(ctx, n.Entry)
			if err != nil {
				return in, err
			}
			t = &read
			n.terms.Store(t)
		}
		for _, name := range t.licenses {
			in.Licenses = append(in.Licenses, fact{Name: name, Value: needed.Name, Link: f.link(versionPath(needed)) + "#licenses"})
		}
		for _, sig := range t.signatures {
			stem := strings.Trim(unsafeInFileName.ReplaceAllString(strings.ToLower(sig.anchor), "-"), "-")
			a := anchor{Name: sig.anchor, File: cmp.Or(stem, "anchor") + ".pem", Publisher: needed.Publisher}
			if sig.anchor != "" && !slices.Contains(in.Anchors, a) {
				in.Anchors = append(in.Anchors, a)
			}
		}
	}
	return in, nil
}

func (s *Site) termsOf(ctx context.Context, e repo.Entry) (terms, error) {
	return s.Index.terms.get(e, func() (terms, error) {
		m, err := s.readOther(ctx, e, manifest.License, manifest.Signature)
		if err != nil {
			return terms{}, err
		}
		var t terms
		for a := range m.OfType(manifest.License) {
			if mustAccept(a) && !slices.Contains(t.licenses, a.Key()) {
				t.licenses = append(t.licenses, strings.Clone(a.Key()))
			}
		}
		for a := range m.OfType(manifest.Signature) {
			certificates, err := s.readCertificates(ctx, e.FMRI.Publisher, a)
			if err != nil {
				return terms{}, err
			}
			t.signatures = append(t.signatures, describeSignature(a, certificates))
		}
		return t, nil
	})
}

func mustAccept(license *manifest.Action) bool {
	return strings.EqualFold(license.Get("must-accept"), "true")
}

// readCertificates returns the signer's and then the chain, or none if one is missing or damaged.
func (s *Site) readCertificates(ctx context.Context, publisher string, a *manifest.Action) ([]*x509.Certificate, error) {
	claims, _ := payloadfile.Claims(a) // with a bad digest there are none
	var certificates []*x509.Certificate
	for _, claim := range claims {
		text, err := s.readCertificate(ctx, publisher, claim)
		if _, damaged := errors.AsType[payloadfile.Damage](err); err != nil && !damaged && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		parsed, _ := sign.ParseCertificates(text)
		if err != nil || len(parsed) == 0 {
			return nil, nil //nolint:nilerr // it is for repo verify to report
		}
		certificates = append(certificates, parsed[0])
	}
	return certificates, nil
}

func (s *Site) readCertificate(ctx context.Context, publisher string, claim payloadfile.Claim) ([]byte, error) {
	gzipped, err := s.Source.Payload(ctx, publisher, repo.Digest(claim.Digest))
	if err != nil {
		return nil, err
	}
	defer gzipped.Close()
	content := payloadfile.Open(gzipped, claim)
	defer content.Close()
	return io.ReadAll(io.LimitReader(content, maxCertificate))
}

// describeSignature reads the names that the certificates give. It does not check the signature.
func describeSignature(a *manifest.Action, certificates []*x509.Certificate) signature {
	sig := signature{algorithm: strings.Clone(a.Get("algorithm"))}
	if len(certificates) == 0 {
		return sig
	}
	top := certificates[0]
	for range certificates { // the chain may be in any order, and may even be a loop
		issuer := slices.IndexFunc(certificates, func(c *x509.Certificate) bool { return bytes.Equal(c.RawSubject, top.RawIssuer) })
		if issuer >= 0 {
			top = certificates[issuer]
		}
	}
	sig.signer = cmp.Or(certificates[0].Subject.CommonName, certificates[0].Subject.String())
	sig.anchor = cmp.Or(top.Issuer.CommonName, top.Issuer.String())
	return sig
}

func (sig signature) String() string {
	if sig.signer == "" {
		return sig.algorithm + ", without a certificate that says by whom"
	}
	return "Signed by " + sig.signer + " (" + sig.algorithm + "), under the trust anchor " + sig.anchor
}
