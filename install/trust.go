package install

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strconv"

	"pkgbuild/internal/image"
	"pkgbuild/internal/store/sign"
)

// trust is [Signatures] with its files read.
type trust struct {
	properties image.Properties
	anchors    []*x509.Certificate
	crls       []*x509.RevocationList
	anyone     bool // a sound signature needs no anchor
}

func loadTrust(s Signatures) (trust, error) {
	if len(s.RequiredNames) > 0 {
		s.Policy = cmp.Or(s.Policy, string(sign.RequireNames))
	}
	t := trust{properties: image.Properties{}, anyone: s.Policy == "" && len(s.TrustAnchors)+len(s.CRLs) == 0 && !s.FetchCRLs}
	if (s.Policy == string(sign.RequireNames)) != (len(s.RequiredNames) > 0) {
		return t, fmt.Errorf("the signature policy %s and required names go together", sign.RequireNames)
	}
	if err := errors.Join(
		t.properties.Set(image.SignaturePolicy, cmp.Or(s.Policy, string(sign.Verify))),
		t.properties.Set(image.RequiredNames, s.RequiredNames...),
		t.properties.Set(image.CheckRevocation, strconv.FormatBool(s.FetchCRLs)),
	); err != nil {
		return t, err
	}
	for _, name := range s.TrustAnchors {
		read := sign.ReadCertificates
		if info, err := os.Stat(name); err == nil && info.IsDir() {
			read = sign.LoadAnchors
		}
		anchors, err := read(name)
		if err != nil {
			return t, err
		}
		t.anchors = append(t.anchors, anchors...)
	}
	for _, name := range s.CRLs {
		data, err := sign.ReadFile(name)
		if err != nil {
			return t, err
		}
		crl, err := sign.ParseCRL(data)
		if err != nil {
			return t, fmt.Errorf("%s: %w", name, err)
		}
		t.crls = append(t.crls, crl)
	}
	return t, nil
}
