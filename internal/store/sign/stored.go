package sign

import (
	"bytes"
	"context"
	"crypto"
	"encoding/hex"
	"fmt"
	"io"

	"pkgbuild/internal/format/payloadfile"
)

// maxFileSize bounds a file of keys or certificates, and a revocation list.
const maxFileSize = 64 << 20

// unpack reads a stored certificate and checks it against its name.
func unpack(ctx context.Context, r io.Reader, hash string) ([]byte, payloadfile.Sums, error) {
	gzipped, err := readAtMost(r, 2*maxCertificateSize)
	if err != nil {
		return nil, payloadfile.Sums{}, err
	}
	var text bytes.Buffer
	if err := payloadfile.Inflate(ctx, &text, bytes.NewReader(gzipped), maxCertificateSize); err != nil {
		return nil, payloadfile.Sums{}, err
	}
	if got := hex.EncodeToString(sum(crypto.SHA1, text.Bytes())); got != hash {
		return nil, payloadfile.Sums{}, fmt.Errorf("its content has the hash %s", got)
	}
	stored, err := payloadfile.Sum(bytes.NewReader(gzipped))
	return text.Bytes(), stored, err
}

func readAtMost(r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err == nil && len(data) > limit {
		err = fmt.Errorf("it is larger than %d bytes", limit)
	}
	return data, err
}
