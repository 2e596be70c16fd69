package sign

import (
	"crypto"
	_ "crypto/sha1" // for crypto.Hash.New
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"pkgbuild/internal/base/textfile"
)

const (
	// maxCertificateSize bounds one certificate as PEM text.
	maxCertificateSize = 60 << 10
	// maxChain bounds the certificates that one signature may name, and the length of a chain.
	maxChain = 64
)

// Encode returns a certificate as it is stored in a repository.
func Encode(c *x509.Certificate) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: c.Raw})
}

// Hash returns the name under which a certificate is stored, approved and revoked.
func Hash(c *x509.Certificate) string { return hex.EncodeToString(sum(crypto.SHA1, Encode(c))) }

// pemBlocks returns the PEM blocks of a text as people save it.
func pemBlocks(text []byte) []*pem.Block {
	if clean, err := textfile.Decode("", text); err == nil {
		text = []byte(clean)
	}
	var blocks []*pem.Block
	for {
		var block *pem.Block
		block, text = pem.Decode(text)
		if block == nil {
			return blocks
		}
		blocks = append(blocks, block)
	}
}

// ParseCertificates returns the certificates of a PEM text, of which there is at least one.
// If some are damaged it returns the others beside the error.
func ParseCertificates(text []byte) ([]*x509.Certificate, error) {
	var certificates []*x509.Certificate
	var failure error
	for _, block := range pemBlocks(text) {
		if block.Type != "CERTIFICATE" && block.Type != "X509 CERTIFICATE" {
			continue
		}
		if c, err := x509.ParseCertificate(block.Bytes); err != nil {
			failure = fmt.Errorf("the certificate is damaged: %w", err)
		} else {
			certificates = append(certificates, c)
		}
	}
	if failure == nil && certificates == nil {
		failure = errors.New("there is no PEM certificate in it (to convert DER, use openssl x509 -inform DER)")
	}
	return certificates, failure
}

// LoadAnchors reads a trust anchor directory as pkg does: the certificates in its regular files,
// passing over links and whatever is not a certificate. An absent directory has none.
func LoadAnchors(dir string) ([]*x509.Certificate, error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("read the trust anchors: %w", err)
	}
	var anchors []*x509.Certificate
	for _, entry := range entries {
		if !entry.Type().IsRegular() {
			continue
		}
		text, err := ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil {
			return nil, fmt.Errorf("read the trust anchors: %w", err)
		}
		certificates, _ := ParseCertificates(text)
		anchors = append(anchors, certificates...)
	}
	return anchors, nil
}

// ReadCertificates returns the certificates of a PEM file.
func ReadCertificates(file string) ([]*x509.Certificate, error) {
	text, err := ReadFile(file)
	if err != nil {
		return nil, err
	}
	certificates, err := ParseCertificates(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return certificates, nil
}

// ReadFile reads a key, certificate or revocation list, and refuses a file too large to be one.
func ReadFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := readAtMost(f, maxFileSize)
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", path, err)
	}
	return data, nil
}

// describe names a certificate in a message.
func describe(c *x509.Certificate) string { return fmt.Sprintf("%q", c.Subject.String()) }
