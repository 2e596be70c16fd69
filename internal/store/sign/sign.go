package sign

import (
	"bytes"
	"context"
	"crypto/sha1"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"

	"pkgbuild/internal/store/zlib"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Sign adds the signer's certificates to txn and returns the action to append to m, which must
// have its final FMRI and hashes. It does not change m.
//
// A signature covers the gzip files of its certificates, so these are looked up or stored first,
// and are compressed exactly as the classic pkgsign would, which may sign in the same repository.
func Sign(ctx context.Context, signer *Signer, txn repo.Transaction, publisher string, m *manifest.Manifest) (*manifest.Action, error) {
	files, err := storeCertificates(ctx, signer, txn, publisher)
	if err != nil {
		return nil, err
	}
	return signer.Sign(m, files)
}

func storeCertificates(ctx context.Context, signer *Signer, txn repo.Transaction, publisher string) ([]repo.Stored, error) {
	var files []repo.Stored
	for _, text := range signer.Certificates() {
		stored, err := storeCertificate(ctx, txn, publisher, text)
		if err != nil {
			return nil, fmt.Errorf("store a certificate: %w", err)
		}
		files = append(files, stored)
	}
	return files, nil
}

func storeCertificate(ctx context.Context, txn repo.Transaction, publisher string, text []byte) (repo.Stored, error) {
	sum := sha1.Sum(text)
	digest := repo.Digest(hex.EncodeToString(sum[:]))
	if stored, err := txn.Stored(ctx, publisher, digest); !errors.Is(err, fs.ErrNotExist) {
		return stored, err
	}
	gzipped, ok := zlib.Compress(text)
	if !ok {
		return repo.Stored{}, fmt.Errorf("it is larger than %d bytes", zlib.MaxSize)
	}
	if err := txn.PutPayload(ctx, publisher, digest, bytes.NewReader(gzipped), int64(len(gzipped))); err != nil {
		return repo.Stored{}, err
	}
	return txn.Stored(ctx, publisher, digest)
}
