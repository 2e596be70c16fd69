package sign

import (
	"bytes"
	"context"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"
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

// DownloadCRL reads an http, https or file URL. It is the usual [VerifierOptions.FetchCRL].
func DownloadCRL(ctx context.Context, location string) ([]byte, error) {
	if u, err := url.Parse(location); err == nil && u.Scheme == "file" {
		return ReadFile(u.Path)
	}
	ctx, cancel := context.WithTimeout(ctx, crlTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, location, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: %s", location, response.Status)
	}
	return readAtMost(response.Body, maxFileSize)
}

// checkRevocation looks for each certificate below the anchor in its issuer's lists. As in pkg,
// a list that cannot be had or verified is ignored.
func (v *Verifier) checkRevocation(ctx context.Context, chain []*x509.Certificate) error {
	for i, c := range chain[:len(chain)-1] {
		issuer, isAnchor := chain[i+1], i+2 == len(chain)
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

func (v *Verifier) distributed(ctx context.Context, c *x509.Certificate) []*x509.RevocationList {
	if v.opts.FetchCRL == nil {
		return nil
	}
	var lists []*x509.RevocationList
	for _, location := range c.CRLDistributionPoints {
		v.mu.Lock()
		list, tried := v.crls[location]
		v.mu.Unlock()
		if !tried {
			if data, err := v.opts.FetchCRL(ctx, location); err == nil {
				list, _ = ParseCRL(data)
			}
			if ctx.Err() == nil {
				v.mu.Lock()
				v.crls[location] = list
				v.mu.Unlock()
			}
		}
		if list != nil {
			lists = append(lists, list)
		}
	}
	return lists
}
