package sign

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"hash"
	"strings"

	"golang.org/x/crypto/scrypt"
)

// This file decrypts PKCS #8 keys under PBES2 (RFC 8018), which the standard library does not.

const (
	oidPBES2  = "1.2.840.113549.1.5.13"
	oidPBKDF2 = "1.2.840.113549.1.5.12"
	oidScrypt = "1.3.6.1.4.1.11591.4.11"

	maxIterations = 10_000_000 // of PBKDF2
	maxScryptCost = 1 << 23    // the product of its three parameters; this takes 1 GiB

	convertKey = "convert it with: openssl pkcs8 -topk8 -v2 aes-256-cbc -in OLD -out NEW"
)

var (
	errDamagedKey      = errors.New("the encrypted signing key is damaged")
	errWrongPassphrase = errors.New("the passphrase does not open the signing key")
	errCostlyKey       = errors.New("the signing key asks for too much work to derive its cipher key; " + convertKey)
)

// blockCiphers are used in CBC mode. Triple DES is what openssl req chooses.
var blockCiphers = map[string]struct {
	keySize int
	new     func(key []byte) (cipher.Block, error)
}{
	"2.16.840.1.101.3.4.1.2":  {16, aes.NewCipher},
	"2.16.840.1.101.3.4.1.22": {24, aes.NewCipher},
	"2.16.840.1.101.3.4.1.42": {32, aes.NewCipher},
	"1.2.840.113549.3.7":      {24, des.NewTripleDESCipher},
}

var hmacHashes = map[string]func() hash.Hash{
	"":                    sha1.New, // the default
	"1.2.840.113549.2.7":  sha1.New,
	"1.2.840.113549.2.8":  sha256.New224,
	"1.2.840.113549.2.9":  sha256.New,
	"1.2.840.113549.2.10": sha512.New384,
	"1.2.840.113549.2.11": sha512.New,
}

type encryptedKey struct {
	Scheme pkix.AlgorithmIdentifier
	Data   []byte
}

type pbes2Parameters struct {
	Derivation, Cipher pkix.AlgorithmIdentifier
}

type pbkdf2Parameters struct {
	Salt       []byte
	Iterations int
	KeySize    int                      `asn1:"optional"`
	HMAC       pkix.AlgorithmIdentifier `asn1:"optional"`
}

type scryptParameters struct {
	Salt                         []byte
	Cost, BlockSize, Parallelism int
	KeySize                      int `asn1:"optional"`
}

func unsupportedScheme(id pkix.AlgorithmIdentifier) error {
	return fmt.Errorf("the signing key is encrypted with an algorithm that is not supported (%s); %s", id.Algorithm, convertKey)
}

// decryptKey returns the plain PKCS #8 form of an encrypted key.
func decryptKey(der []byte, passphrase string) ([]byte, error) {
	var key encryptedKey
	if _, err := asn1.Unmarshal(der, &key); err != nil {
		return nil, errDamagedKey
	}
	if key.Scheme.Algorithm.String() != oidPBES2 {
		return nil, unsupportedScheme(key.Scheme)
	}
	var parameters pbes2Parameters
	if _, err := asn1.Unmarshal(key.Scheme.Parameters.FullBytes, &parameters); err != nil {
		return nil, errDamagedKey
	}
	plain, err := parameters.decrypt(key.Data, passphrase)
	// A secret that was stored from a file ends in a newline, which openssl does not count.
	if line := strings.TrimRight(passphrase, "\r\n"); errors.Is(err, errWrongPassphrase) && line != passphrase {
		return parameters.decrypt(key.Data, line)
	}
	return plain, err
}

func (p pbes2Parameters) decrypt(data []byte, passphrase string) ([]byte, error) {
	kind, known := blockCiphers[p.Cipher.Algorithm.String()]
	if !known {
		return nil, unsupportedScheme(p.Cipher)
	}
	secret, err := deriveKey(p.Derivation, passphrase, kind.keySize)
	if err != nil {
		return nil, err
	}
	block, err := kind.new(secret)
	if err != nil {
		return nil, err
	}
	iv := p.Cipher.Parameters.Bytes
	if len(iv) != block.BlockSize() || len(data) == 0 || len(data)%block.BlockSize() != 0 {
		return nil, errDamagedKey
	}
	plain := make([]byte, len(data))
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(plain, data)

	// A wrong passphrase gives noise, which is not one ASN.1 value followed by its padding.
	var value asn1.RawValue
	padding, err := asn1.Unmarshal(plain, &value)
	if err != nil || len(padding) == 0 || !bytes.Equal(padding, bytes.Repeat([]byte{byte(len(padding))}, len(padding))) {
		return nil, errWrongPassphrase
	}
	return value.FullBytes, nil
}

func deriveKey(derivation pkix.AlgorithmIdentifier, passphrase string, size int) ([]byte, error) {
	switch derivation.Algorithm.String() {
	case oidPBKDF2:
		return deriveWithPBKDF2(derivation.Parameters.FullBytes, passphrase, size)
	case oidScrypt:
		return deriveWithScrypt(derivation.Parameters.FullBytes, passphrase, size)
	}
	return nil, unsupportedScheme(derivation)
}

func deriveWithPBKDF2(parameters []byte, passphrase string, size int) ([]byte, error) {
	var p pbkdf2Parameters
	if _, err := asn1.Unmarshal(parameters, &p); err != nil || p.Iterations < 1 {
		return nil, errDamagedKey
	}
	if p.Iterations > maxIterations {
		return nil, errCostlyKey
	}
	newHash := hmacHashes[p.HMAC.Algorithm.String()]
	if newHash == nil {
		return nil, unsupportedScheme(p.HMAC)
	}
	return pbkdf2.Key(newHash, passphrase, p.Salt, p.Iterations, size)
}

func deriveWithScrypt(parameters []byte, passphrase string, size int) ([]byte, error) {
	var p scryptParameters
	if _, err := asn1.Unmarshal(parameters, &p); err != nil || min(p.Cost, p.BlockSize, p.Parallelism) < 1 {
		return nil, errDamagedKey
	}
	if p.Cost > maxScryptCost/p.BlockSize/p.Parallelism {
		return nil, errCostlyKey
	}
	secret, err := scrypt.Key([]byte(passphrase), p.Salt, p.Cost, p.BlockSize, p.Parallelism, size)
	if err != nil {
		return nil, errDamagedKey
	}
	return secret, nil
}
