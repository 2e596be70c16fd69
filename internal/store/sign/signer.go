package sign

import (
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// errOtherSignature means that a package has a signature by the same certificate and algorithm
// that is not the one it would be given now.
var errOtherSignature = errors.New("it already has a different signature by the same certificate and algorithm")

// Config describes a signer. Without Key and Certificate it signs with a bare digest.
type Config struct {
	Key, Certificate []byte   // PEM; only the first certificate counts
	Passphrase       string   // of an encrypted key
	Chain            [][]byte // PEM, one intermediate certificate each
	Algorithm        string   // "" is rsa-sha256 with a key and sha256 without
}

// Signer signs manifests. It is safe for concurrent use.
type Signer struct {
	algorithm    algorithm
	key          *rsa.PrivateKey
	certificates []*x509.Certificate // the signer's, then the chain
}

// CheckAlgorithm says why the named algorithm cannot sign with, or without, a key.
func CheckAlgorithm(name string, haveKey bool) error {
	switch a := algorithm(name); {
	case name == "":
	case a.hash() == 0:
		return fmt.Errorf("unknown signature algorithm %q; use one of %s", name, strings.Join(Algorithms(), ", "))
	case a.usesKey() && !haveKey:
		return fmt.Errorf("the algorithm %s needs a key and a certificate", name)
	case !a.usesKey() && haveKey:
		return fmt.Errorf("the algorithm %s is a bare digest and takes no key; use rsa-%[1]s", name)
	}
	return nil
}

// NewSigner checks the configuration, including that the key fits the certificate.
func NewSigner(c Config) (*Signer, error) {
	haveKey := len(c.Key) > 0
	switch {
	case haveKey != (len(c.Certificate) > 0):
		return nil, errors.New("signing needs both a key and its certificate, and one of them is empty")
	case !haveKey && len(c.Chain) > 0:
		return nil, errors.New("chain certificates need a key and its certificate")
	case len(c.Chain) > maxChain:
		return nil, fmt.Errorf("a signature can have at most %d chain certificates", maxChain)
	}
	if err := CheckAlgorithm(c.Algorithm, haveKey); err != nil {
		return nil, err
	}
	s := &Signer{algorithm: algorithm(c.Algorithm)}
	if c.Algorithm == "" {
		s.algorithm = "sha256"
		if haveKey {
			s.algorithm = "rsa-sha256"
		}
	}
	if !haveKey {
		return s, nil
	}
	var err error
	s.key, err = parseKey(c.Key, c.Passphrase)
	if err != nil {
		return nil, err
	}
	for i, text := range slices.Concat([][]byte{c.Certificate}, c.Chain) {
		certificates, err := ParseCertificates(text)
		what := "the signing certificate"
		if i > 0 {
			what = fmt.Sprintf("chain certificate %d", i)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", what, err)
		}
		if len(Encode(certificates[0])) > maxCertificateSize {
			return nil, fmt.Errorf("%s: it is larger than %d bytes", what, maxCertificateSize)
		}
		s.certificates = append(s.certificates, certificates[0])
	}
	if !s.key.PublicKey.Equal(s.certificates[0].PublicKey) {
		return nil, fmt.Errorf("the key does not belong to the certificate %s", describe(s.certificates[0]))
	}
	return s, nil
}

// String keeps the key out of anything that prints a signer.
func (s *Signer) String() string { return string(s.algorithm) + " signer" }

// Certificates returns the PEM texts to store beside a signed package: the signer's, then the chain.
func (s *Signer) Certificates() [][]byte {
	texts := make([][]byte, len(s.certificates))
	for i, c := range s.certificates {
		texts[i] = Encode(c)
	}
	return texts
}

// Problems says which of the certificates pkg will refuse, whatever the trust anchors.
func (s *Signer) Problems() []error {
	var problems []error
	for i, c := range s.certificates {
		if err := checkExtensions(c, i > 0); err != nil {
			problems = append(problems, err)
		}
	}
	return problems
}

// Sign returns the signature action for m, which must have its final FMRI and hashes. It does not
// change m. stored describes the gzip file of each of [Signer.Certificates].
func (s *Signer) Sign(m *manifest.Manifest, stored []repo.Stored) (*manifest.Action, error) {
	if len(stored) != len(s.certificates) {
		return nil, fmt.Errorf("%d gzip files described for %d certificates", len(stored), len(s.certificates))
	}
	a := s.blank(stored)
	value := sum(s.algorithm.hash(), signedText(m, a))
	if s.key != nil {
		var err error
		value, err = rsa.SignPKCS1v15(nil, s.key, s.algorithm.hash(), value)
		if err != nil {
			return nil, fmt.Errorf("sign: %w", err)
		}
	}
	a.Set("value", hex.EncodeToString(value))
	return a, nil
}

// blank returns the action without its value.
func (s *Signer) blank(stored []repo.Stored) *manifest.Action {
	a := manifest.NewAction(manifest.Signature, "algorithm", string(s.algorithm), "value", "", "version", "0")
	// Each attribute about the chain is one value, with an item for each certificate.
	extend := func(name, item string) { a.Set(name, strings.TrimPrefix(a.Get(name)+" "+item, " ")) }
	for i, text := range s.Certificates() {
		size := strconv.Itoa(len(text))
		if i == 0 {
			a.Payload = Hash(s.certificates[i])
			a.Set("pkg.size", size)
			stored[i].Apply(a)
			continue
		}
		extend("chain", Hash(s.certificates[i]))
		extend("pkg.chain.sha512t_256", hex.EncodeToString(sum(crypto.SHA512_256, text)))
		extend("chain.sizes", size)
		extend("chain.chashes", stored[i].SHA1)
		extend("pkg.chain.chashes.sha512t_256", stored[i].SHA512)
		extend("chain.csizes", strconv.FormatInt(stored[i].Size, 10))
	}
	return a
}

// Signed reports whether m carries exactly the signature that s would give it.
func (s *Signer) Signed(m *manifest.Manifest) bool {
	signed, _ := s.Find(m)
	return signed
}

// Find is Signed, and fails with errOtherSignature if m has another signature in the place of this one.
func (s *Signer) Find(m *manifest.Manifest) (signed bool, err error) {
	payload := ""
	if s.key != nil {
		payload = Hash(s.certificates[0])
	}
	for a := range m.OfType(manifest.Signature) {
		if a.Payload != payload || a.Get("algorithm") != string(s.algorithm) || a.Get("version") != "0" {
			continue
		}
		switch {
		case !s.wouldMake(m, a):
			err = errOtherSignature
		case signed:
			return false, errors.New("it has this signature twice, so that no image accepts it")
		default:
			signed = true
		}
	}
	if signed {
		return true, nil
	}
	return false, err
}

// wouldMake signs m again, with the gzip files that a signature describes, and compares the two.
func (s *Signer) wouldMake(m *manifest.Manifest, signature *manifest.Action) bool {
	claims, err := payloadfile.Claims(signature)
	if err != nil {
		return false
	}
	var stored []repo.Stored
	for _, claim := range claims {
		stored = append(stored, repo.Stored(claim.Stored))
	}
	again, err := s.Sign(m, stored)
	return err == nil && again.Equal(signature)
}
