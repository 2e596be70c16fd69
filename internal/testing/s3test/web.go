package s3test

import (
	"bytes"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7/pkg/signer"
)

// Origin opens the bucket to all readers, and returns the address to give to pkg. For the fake that is
// its S3 endpoint, with exact keys only. For a real server it is one that serves index files: the
// server's own website endpoint if it has one, and otherwise a proxy, as a CDN would be.
func (s *Server) Origin(t testing.TB) string {
	t.Helper()
	if !isReal() {
		return s.env["AWS_ENDPOINT_URL"] + "/" + s.Bucket + "/"
	}
	policy := fmt.Sprintf(`{"Version":"2012-10-17","Statement":[{"Effect":"Allow","Principal":"*","Action":["s3:GetObject","s3:ListBucket"],
		"Resource":["arn:aws:s3:::%s","arn:aws:s3:::%[1]s/*"]}]}`, s.Bucket)
	if err := s.Client.SetBucketPolicy(t.Context(), s.Bucket, policy); err != nil {
		t.Fatal(err)
	}
	website := s.withIndexFiles()
	if endpoint := os.Getenv("PKGBUILD_TEST_S3_WEBSITE"); endpoint != "" {
		s.makeWebsite(t)
		u := loopback(t, "PKGBUILD_TEST_S3_WEBSITE", endpoint)
		website = &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(u); r.Out.Host = s.Bucket }}
	}
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.serve(w, r, website) }))
	t.Cleanup(proxy.Close)
	return proxy.URL + "/"
}

func (s *Server) withIndexFiles() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = r.Clone(r.Context())
		r.URL = (&url.URL{Path: "/" + s.Bucket + r.URL.Path})
		if strings.HasSuffix(r.URL.Path, "/") {
			r.URL.Path += "index.html"
		}
		s.store.ServeHTTP(w, r)
	})
}

func (s *Server) makeWebsite(t testing.TB) {
	t.Helper()
	body := []byte(`<WebsiteConfiguration><IndexDocument><Suffix>index.html</Suffix></IndexDocument></WebsiteConfiguration>`)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPut, s.env["AWS_ENDPOINT_URL"]+"/"+s.Bucket+"?website=", bytes.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	sum := md5.Sum(body)
	request.Header.Set("Content-Md5", base64.StdEncoding.EncodeToString(sum[:]))
	request.Header.Set("X-Amz-Content-Sha256", fmt.Sprintf("%x", sha256.Sum256(body)))
	response, err := http.DefaultClient.Do(signer.SignV4(*request, s.env["AWS_ACCESS_KEY_ID"], s.env["AWS_SECRET_ACCESS_KEY"], "", region))
	if err != nil {
		t.Fatal(err)
	}
	response.Body.Close()
	if response.StatusCode != http.StatusOK {
		t.Fatalf("make the bucket a website: %s", response.Status)
	}
}

func loopback(t testing.TB, variable, endpoint string) *url.URL {
	t.Helper()
	u, err := url.Parse(endpoint)
	if err != nil || u.Scheme != "http" || u.Hostname() != "127.0.0.1" {
		t.Fatalf("%s is %q, and must be http://127.0.0.1:PORT", variable, endpoint)
	}
	return u
}
