// Package signtest makes certificates for tests.
package signtest

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"math/big"
	"testing"
	"time"
)

// Identity is a certificate with its key.
type Identity struct {
	Certificate *x509.Certificate
	Key         *rsa.PrivateKey
}

// CA makes a certificate one that can issue certificates and revocation lists.
func CA(c *x509.Certificate) {
	c.IsCA = true
	c.BasicConstraintsValid = true
	c.MaxPathLen = -1
	c.KeyUsage = x509.KeyUsageCertSign | x509.KeyUsageCRLSign
}

// New issues a certificate, self-signed if issuer is nil. Unless changed it is a signer's.
func New(t testing.TB, name string, issuer *Identity, changes ...func(*x509.Certificate)) *Identity {
	t.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 1024) // the smallest, for speed
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{
		SerialNumber: new(big.Int).Rsh(key.N, 960), Subject: pkix.Name{CommonName: name},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		KeyUsage: x509.KeyUsageDigitalSignature,
	}
	for _, change := range changes {
		change(template)
	}
	if issuer == nil {
		issuer = &Identity{template, key}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.Certificate, &key.PublicKey, issuer.Key)
	if err != nil {
		t.Fatal(err)
	}
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		t.Fatal(err)
	}
	return &Identity{certificate, key}
}

// PEM returns the certificate.
func (id *Identity) PEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: id.Certificate.Raw})
}

// KeyPEM returns the private key.
func (id *Identity) KeyPEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(id.Key)})
}

// Revoke returns a revocation list, in DER, that names the other certificate.
func (id *Identity) Revoke(t testing.TB, other *Identity) []byte {
	t.Helper()
	der, err := x509.CreateRevocationList(rand.Reader, &x509.RevocationList{
		Number: big.NewInt(1), ThisUpdate: time.Now(), NextUpdate: time.Now().Add(time.Hour),
		RevokedCertificateEntries: []x509.RevocationListEntry{{SerialNumber: other.Certificate.SerialNumber, RevocationTime: time.Now()}},
	}, id.Certificate, id.Key)
	if err != nil {
		t.Fatal(err)
	}
	return der
}
