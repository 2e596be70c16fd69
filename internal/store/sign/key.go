package sign

import (
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"strings"
)

// ErrNoPassphrase means that the key is encrypted, and [Config] has no passphrase.
var ErrNoPassphrase = errors.New("the signing key is encrypted, and no passphrase was given")

var errNotRSA = errors.New("the signing key is damaged or is not an RSA key, the only kind that pkg can check")

// parseKey drops the parsers' own errors, which can quote the input.
func parseKey(text []byte, passphrase string) (*rsa.PrivateKey, error) {
	for _, block := range pemBlocks(text) {
		switch {
		case !strings.HasSuffix(block.Type, "PRIVATE KEY"):
		case block.Headers["DEK-Info"] != "":
			return nil, errors.New("the signing key is encrypted in OpenSSL's traditional format; " + convertKey)
		case block.Type != "ENCRYPTED PRIVATE KEY":
			return parsePlainKey(block.Bytes)
		case passphrase == "":
			return nil, ErrNoPassphrase
		default:
			plain, err := decryptKey(block.Bytes, passphrase)
			if err != nil {
				return nil, err
			}
			return parsePlainKey(plain)
		}
	}
	return nil, errors.New("the signing key is not a PEM private key")
}

func parsePlainKey(der []byte) (*rsa.PrivateKey, error) {
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return key, nil
	}
	parsed, _ := x509.ParsePKCS8PrivateKey(der)
	if key, ok := parsed.(*rsa.PrivateKey); ok {
		return key, nil
	}
	return nil, errNotRSA
}
