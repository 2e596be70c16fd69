package payloadfile_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pkgbuild/diag"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
)

func TestFaults(t *testing.T) {
	type faults = []payloadfile.Fault
	p := repotest.New(t, "a@1", "file path=a content=hello")
	good := p.Payloads[repotest.DigestOf("hello")]
	for name, test := range map[string]struct {
		gzipped []byte
		change  func(*payloadfile.Claim)
		want    faults
	}{
		"sound":         {good, nil, nil},
		"empty":         {nil, nil, faults{payloadfile.Broken}},
		"cut short":     {good[:len(good)-1], nil, faults{payloadfile.Broken}},
		"trailing junk": {slices.Concat(good, []byte("junk")), nil, faults{payloadfile.Broken}},
		"other content": {repotest.Gzip("jello", 9), nil, faults{payloadfile.WrongContent}},
		"other gzip":    {repotest.Gzip("hello", gzip.NoCompression), nil, faults{payloadfile.OtherGzip}},
		"two members": {
			slices.Concat(repotest.Gzip("hel", 9), repotest.Gzip("lo", 9)), nil,
			faults{payloadfile.ManyMembers, payloadfile.OtherGzip},
		},
		"wrong name":                {good, func(c *payloadfile.Claim) { c.Digest = "00" }, faults{payloadfile.WrongName}},
		"wrong name and no SHA-512": {good, func(c *payloadfile.Claim) { *c = payloadfile.Claim{Digest: "00"} }, faults{payloadfile.WrongContent}},
		"wrong SHA-512":             {good, func(c *payloadfile.Claim) { c.SHA512 = "00" }, faults{payloadfile.WrongContent}},
		"wrong pkg.size":            {good, func(c *payloadfile.Claim) { c.Size = 0 }, faults{payloadfile.WrongSize}},
		"wrong pkg.csize":           {good, func(c *payloadfile.Claim) { c.Stored.Size++ }, faults{payloadfile.OtherGzip}},
		"wrong chash":               {good, func(c *payloadfile.Claim) { c.Stored.SHA1 = "00" }, faults{payloadfile.OtherGzip}},
		"wrong gzip hash":           {good, func(c *payloadfile.Claim) { c.Stored.SHA512 = "00" }, faults{payloadfile.OtherGzip}},
		"only a name":               {good, func(c *payloadfile.Claim) { *c = payloadfile.Claim{Digest: c.Digest, Size: -1} }, nil},
	} {
		claim := payloadfile.ClaimOf(p.Manifest.Actions[1])
		if test.change != nil {
			test.change(&claim)
		}
		actual, err := payloadfile.Inspect(t.Context(), bytes.NewReader(test.gzipped), claim.Limit())
		if got := claim.Faults(actual); err != nil || !slices.Equal(got, test.want) {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, test.want)
		}
		if actual.Stored.Size != int64(len(test.gzipped)) {
			t.Errorf("%s: %d of its %d bytes were described", name, actual.Stored.Size, len(test.gzipped))
		}
	}
}

func TestInflatingIsBounded(t *testing.T) {
	member := repotest.Gzip(strings.Repeat("x", 500), gzip.BestSpeed)
	for limit, overlong := range map[int64]bool{1000: false, 999: true, 0: true} {
		var content bytes.Buffer
		err := payloadfile.Inflate(t.Context(), &content, bytes.NewReader(slices.Concat(member, member)), limit)
		if errors.Is(err, payloadfile.ErrOverlong) != overlong || int64(content.Len()) > limit {
			t.Errorf("with a limit of %d: got %d bytes, %v", limit, content.Len(), err)
		}
	}
}

func TestFailureToReadIsNotDamage(t *testing.T) {
	good := repotest.Gzip("hello", gzip.BestSpeed)
	for size := range len(good) + 1 {
		// A download that breaks off gives the same error as gzip data that is cut short.
		failing := io.MultiReader(bytes.NewReader(good[:size]), iotest.ErrReader(io.ErrUnexpectedEOF))
		if actual, err := payloadfile.Inspect(t.Context(), failing, 5); !errors.Is(err, io.ErrUnexpectedEOF) || actual.Broken {
			t.Errorf("after %d bytes: got %+v, %v", size, actual, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := payloadfile.Inspect(ctx, bytes.NewReader(good), 5); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want context.Canceled", err)
	}
}

func TestClaimsOfASignature(t *testing.T) {
	signer, first, second := strings.Repeat("a", 40), strings.Repeat("b", 40), strings.Repeat("c", 40)
	a, err := manifest.ParseAction("signature "+signer+` algorithm=rsa-sha256 chash=1 pkg.csize=10 chain="`+first+" "+second+`" chain.csizes="20 30" chain.chashes=2`, diag.Position{})
	repotest.Must(t, err)
	want := []payloadfile.Claim{
		{Digest: signer, Size: -1, Stored: payloadfile.Sums{Size: 10, SHA1: "1"}},
		{Digest: first, Size: -1, Stored: payloadfile.Sums{Size: 20, SHA1: "2"}},
		{Digest: second, Size: -1, Stored: payloadfile.Sums{Size: 30}},
	}
	if got, err := payloadfile.Claims(a); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	a.Set("chain", "../secret")
	if got, err := payloadfile.Claims(a); err == nil {
		t.Errorf("got %v for a name that is no digest", got)
	}
}
