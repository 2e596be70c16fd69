package promote

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"pkgbuild/internal/store/sign"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// signingTarget signs each manifest as it is put, so that no package is ever visible without its signature.
type signingTarget struct {
	repo.Target
	signer *sign.Signer
}

func (t signingTarget) Begin(ctx context.Context, opts repo.TransactionOptions) (repo.Transaction, error) {
	txn, err := t.Target.Begin(ctx, opts)
	if err != nil {
		return nil, err
	}
	return &signingTransaction{Transaction: txn, signer: t.signer}, nil
}

type signingTransaction struct {
	repo.Transaction
	signer *sign.Signer
	mu     sync.Mutex // so that the certificates are stored once
}

func (t *signingTransaction) PutManifest(ctx context.Context, f manifest.FMRI, text []byte) error {
	m, err := manifest.Parse(f.String(), string(text))
	if err != nil {
		return err
	}
	isSigned, err := t.signer.Find(m)
	if err != nil {
		return err
	}
	if isSigned {
		return t.Transaction.PutManifest(ctx, f, text)
	}
	t.mu.Lock()
	signature, err := sign.Sign(ctx, t.signer, t.Transaction, f.Publisher, m)
	t.mu.Unlock()
	if err != nil {
		return err
	}
	signed := slices.Concat(bytes.TrimSuffix(text, []byte("\n")), []byte("\n"), signature.Append(nil), []byte("\n"))
	return t.Transaction.PutManifest(ctx, f, signed)
}
