package sign

import (
	"bytes"
	"compress/gzip"
	"crypto"
	"encoding/hex"
	"fmt"
	"io"
	"strconv"
	"strings"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxFileSize bounds a file of keys or certificates, and a revocation list.
const maxFileSize = 64 << 20

// Claim is what a signature action says of one certificate. What it does not say is zero.
type Claim struct {
	Hash string // the payload's name
	repo.Stored
}

// Claims returns the certificates that a signature names: the signer's, then the chain.
func Claims(a *manifest.Action) []Claim {
	var claims []Claim
	if a.Payload != "" {
		claims = append(claims, Claim{a.Payload, repo.StoredOf(a)})
	}
	hashes := strings.Fields(a.Get("chain"))
	column := func(name string) []string {
		return append(strings.Fields(a.Get(name)), make([]string, len(hashes))...)
	}
	sha1s := column("chain.chashes")
	sha512s := column("pkg.chain.chashes.sha512t_256")
	sizes := column("chain.csizes")
	for i, hash := range hashes {
		size, _ := strconv.ParseInt(sizes[i], 10, 64)
		claims = append(claims, Claim{hash, repo.Stored{Size: size, SHA1: sha1s[i], SHA512: sha512s[i]}})
	}
	return claims
}

// unpack reads a stored certificate and checks it against its name.
func unpack(r io.Reader, hash string) ([]byte, repo.Stored, error) {
	gzipped, err := readAtMost(r, 2*maxCertificateSize)
	if err != nil {
		return nil, repo.Stored{}, err
	}
	unzip, err := gzip.NewReader(bytes.NewReader(gzipped))
	if err != nil {
		return nil, repo.Stored{}, err
	}
	text, err := readAtMost(unzip, maxCertificateSize)
	if err != nil {
		return nil, repo.Stored{}, err
	}
	if got := hex.EncodeToString(sum(crypto.SHA1, text)); got != hash {
		return nil, repo.Stored{}, fmt.Errorf("its content has the hash %s", got)
	}
	stored := repo.NewStoredHasher()
	_, _ = stored.Write(gzipped)
	return text, stored.Stored(), nil
}

func readAtMost(r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err == nil && len(data) > limit {
		err = fmt.Errorf("it is larger than %d bytes", limit)
	}
	return data, err
}
