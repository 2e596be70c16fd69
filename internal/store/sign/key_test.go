package sign

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// readTestKey reads one of the files that OpenSSL 3 wrote for a throwaway key, with the passphrase "sesame".
func readTestKey(t testing.TB, name string) []byte {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", "keys", name))
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestEncryptedKeys(t *testing.T) {
	for _, c := range []struct{ key, passphrase, want string }{
		{"req.key", "sesame", ""},
		{"aes256.key", "sesame", ""},
		{"aes128-sha1.key", "sesame", ""},
		{"aes192-sha512.key", "sesame", ""},
		{"scrypt.key", "sesame", ""},
		{"aes256.key", "sesame\n", ""},
		{"aes256.key", "", "no passphrase"},
		{"aes256.key", "barley", "does not open"},
		{"scrypt.key", "barley", "does not open"},
		{"pbes1.key", "sesame", "openssl pkcs8 -topk8"},
		{"traditional.key", "sesame", "openssl pkcs8 -topk8"},
	} {
		t.Run(c.key, func(t *testing.T) {
			_, err := NewSigner(Config{Key: readTestKey(t, c.key), Passphrase: c.passphrase, Certificate: readTestKey(t, "signer.pem")})
			wantError(t, err, c.want)
		})
	}
}

func TestCostlyKeysAreRefused(t *testing.T) {
	huge := []byte{0x02, 0x04, 0x40, 0, 0, 0} // the integer 1<<30
	salt := []byte{0x04, 0x01, 's'}
	one := []byte{0x02, 0x01, 0x01}
	sequence := func(parts ...[]byte) []byte {
		content := slices.Concat(parts...)
		return append([]byte{0x30, byte(len(content))}, content...)
	}
	_, err := deriveWithPBKDF2(sequence(salt, huge), "p", 16)
	wantError(t, err, "too much work")
	_, err = deriveWithScrypt(sequence(salt, huge, one, one), "p", 16)
	wantError(t, err, "too much work")
}

func FuzzDecryptKey(f *testing.F) {
	for _, name := range []string{"req.key", "aes128-sha1.key", "scrypt.key"} {
		f.Add(pemBlocks(readTestKey(f, name))[0].Bytes)
	}
	f.Fuzz(func(t *testing.T, der []byte) {
		if plain, err := decryptKey(der, "sesame"); (err == nil) != (len(plain) > 0) {
			t.Errorf("%d bytes, and the error %v", len(plain), err)
		}
	})
}
