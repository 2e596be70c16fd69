package image

import (
	"context"
	"crypto/x509"
	"errors"
	"io"
	"slices"
	"strings"

	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/image/journal"
	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/sign"
	"pkgbuild/repo"
)

// certificateHash takes a hash, or the file of a certificate.
func certificateHash(name string) (string, error) {
	if hash, err := repo.ParseDigest(strings.ToLower(name)); err == nil {
		return string(hash), nil
	}
	certificates, err := sign.ReadCertificates(name)
	if err != nil {
		return "", err
	}
	return sign.Hash(certificates[0]), nil
}

func (img *Image) certificateDir(publisher string) string {
	return img.state(layout.Publisher(publisher), "certs")
}

func (img *Image) writeCertificates(tree *journal.Tree, publisher string, certificates []*x509.Certificate) {
	for _, c := range certificates {
		if name := img.certificateDir(publisher) + "/" + sign.Hash(c); tree.Lookup(name) == nil {
			tree.WriteBytes(name, sign.Encode(c))
		}
	}
}

// verifiers holds a verifier for each publisher whose packages have been checked.
type verifiers map[string]*sign.Verifier

func (img *Image) newVerifier(publisher string) (*sign.Verifier, error) {
	p := img.Config.publisher(publisher)
	properties := img.Config.Properties
	system := img.opts.System
	imagePolicy, imageErr := sign.ParsePolicy(properties.Get(SignaturePolicy))
	ownPolicy, ownErr := sign.ParsePolicy(p.Properties.Get(SignaturePolicy))
	anchors, anchorErr := sign.LoadAnchors(img.abs(properties.Get(anchorDirectory)))
	known, knownErr := sign.LoadAnchors(img.abs(img.certificateDir(publisher)))
	if err := errors.Join(imageErr, ownErr, anchorErr, knownErr); err != nil {
		return nil, err
	}
	for _, c := range known {
		if slices.Contains(p.Approved, sign.Hash(c)) {
			anchors = append(anchors, c)
		}
	}
	opts := sign.VerifierOptions{
		Policy:        sign.Stricter(imagePolicy, ownPolicy),
		RequiredNames: append(properties.requiredNames(), p.Properties.requiredNames()...),
		Anchors:       append(anchors, system.Anchors...),
		Known:         known,
		Revoked:       p.Revoked,
		CRLs:          system.CRLs,
	}
	if parseBool(properties.Get(CheckRevocation)) {
		// The publisher's client certificate is for its origins, so it is not shown to an issuer's server.
		fetch, err := sign.NewCRLFetcher(origin.Options{Getenv: img.opts.Remote.Getenv})
		if err != nil {
			return nil, err
		}
		opts.FetchCRL = fetch
	}
	return sign.NewVerifier(opts), nil
}

// checkSignatures says why the policy refuses a package.
func (img *Image) checkSignatures(ctx context.Context, all verifiers, pkg *plan.Package) (err error) {
	publisher := pkg.FMRI.Publisher
	if all[publisher] == nil {
		all[publisher], err = img.newVerifier(publisher)
		if err != nil {
			return err
		}
	}
	err = all[publisher].Verify(ctx, pkg.Manifest, func(ctx context.Context, hash string) (io.ReadCloser, error) {
		return fromAny(ctx, img, publisher, "the certificate "+hash, func(source repo.Source) (io.ReadCloser, error) {
			return source.Payload(ctx, publisher, repo.Digest(hash))
		})
	})
	switch {
	case !errors.Is(err, sign.ErrUntrusted):
		return err
	case img.opts.System.Untrusted != nil:
		return img.opts.System.Untrusted(pkg.FMRI, err)
	}
	return errorf("%v", err).Hintf("Put the certificate of its authority in %s, or use set-publisher --approve-ca-cert.",
		img.abs(img.Config.Properties.Get(anchorDirectory)))
}

func (e *publisherEdit) editTrust(p *Publisher, c PublisherChange) error {
	forget := func(hash string) {
		same := func(have string) bool { return have == hash }
		p.Approved = slices.DeleteFunc(p.Approved, same)
		p.Revoked = slices.DeleteFunc(p.Revoked, same)
	}
	for _, file := range c.Approve {
		certificates, err := sign.ReadCertificates(file)
		if err != nil {
			return err
		}
		forget(sign.Hash(certificates[0]))
		p.Approved = append(p.Approved, sign.Hash(certificates[0]))
		e.certificates[p.Name] = append(e.certificates[p.Name], certificates[0])
	}
	for _, name := range c.Revoke {
		hash, err := certificateHash(name)
		if err != nil {
			return err
		}
		forget(hash)
		p.Revoked = append(p.Revoked, hash)
	}
	for _, name := range c.Forget {
		hash, err := certificateHash(name)
		if err != nil {
			return err
		}
		forget(hash)
	}
	return nil
}
