package sign

import (
	"bytes"
	"context"
	"crypto/x509"
	"fmt"
	"slices"
	"strings"
	"time"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/store/origin"
)

const crlTimeout = 30 * time.Second

// ParseCRL parses a certificate revocation list in PEM or DER.
func ParseCRL(data []byte) (*x509.RevocationList, error) {
	for _, block := range pemBlocks(data) {
		if block.Type == "X509 CRL" {
			data = block.Bytes
			break
		}
	}
	list, err := x509.ParseRevocationList(data)
	if err != nil {
		return nil, fmt.Errorf("not a certificate revocation list: %w", err)
	}
	return list, nil
}

// FetchCRL reads the revocation list at one of a certificate's distribution points.
type FetchCRL func(ctx context.Context, address string) ([]byte, error)

// NewCRLFetcher returns a [FetchCRL] for http, https and file addresses. A list that cannot be read
// is ignored, so a fault in the TLS settings is reported here, where it cannot pass for that.
func NewCRLFetcher(opts origin.Options) (FetchCRL, error) {
	files, err := origin.NewFiles(opts)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, address string) ([]byte, error) {
		loc, err := location.Parse(address)
		if err != nil {
			return nil, err
		}
		if !loc.IsRemote() && !strings.HasPrefix(address, "file:/") {
			return nil, fmt.Errorf("the distribution point %.200q is not a URL", loc)
		}
		ctx, cancel := context.WithTimeout(ctx, crlTimeout)
		defer cancel()
		body, err := files.Open(ctx, loc)
		if err != nil {
			return nil, err
		}
		defer body.Close()
		return readAtMost(body, maxFileSize)
	}, nil
}

// checkRevocation looks for each certificate below the anchor in its issuer's lists. As in pkg,
// a list that cannot be had or verified is ignored.
func (v *Verifier) checkRevocation(ctx context.Context, chain []*x509.Certificate) error {
	for i, c := range chain[:len(chain)-1] {
		issuer := chain[i+1]
		isAnchor := i+2 == len(chain)
		if !isAnchor && issuer.KeyUsage != 0 && issuer.KeyUsage&x509.KeyUsageCRLSign == 0 {
			continue
		}
		for _, list := range slices.Concat(v.opts.CRLs, v.distributed(ctx, c)) {
			if !bytes.Equal(list.RawIssuer, c.RawIssuer) {
				continue
			}
			at := slices.IndexFunc(list.RevokedCertificateEntries, func(e x509.RevocationListEntry) bool {
				return e.SerialNumber.Cmp(c.SerialNumber) == 0
			})
			if at >= 0 && signedBy(issuer, list.SignatureAlgorithm, list.RawTBSRevocationList, list.Signature) {
				when := list.RevokedCertificateEntries[at].RevocationTime
				return fmt.Errorf("%s was revoked by its issuer on %s", describe(c), when.Format(time.DateOnly))
			}
		}
	}
	return nil
}

// distributed returns the lists that can be read at a certificate's distribution points.
func (v *Verifier) distributed(ctx context.Context, c *x509.Certificate) []*x509.RevocationList {
	if v.opts.FetchCRL == nil {
		return nil
	}
	var lists []*x509.RevocationList
	for _, address := range c.CRLDistributionPoints {
		if list := v.listAt(ctx, address); list != nil {
			lists = append(lists, list)
		}
	}
	return lists
}

// listAt returns nil for a list that cannot be read, and does not ask for it again.
func (v *Verifier) listAt(ctx context.Context, address string) *x509.RevocationList {
	v.mu.Lock()
	list, tried := v.crls[address]
	v.mu.Unlock()
	if tried {
		return list
	}
	if data, err := v.opts.FetchCRL(ctx, address); err == nil {
		list, _ = ParseCRL(data)
	}
	if ctx.Err() == nil {
		v.mu.Lock()
		v.crls[address] = list
		v.mu.Unlock()
	}
	return list
}
