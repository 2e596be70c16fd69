// Package s3test gives tests a bucket of their own, behind a proxy that counts requests and can
// spoil them. The store is an in-process fake, or the real server that scripts/s3-server names in
// PKGBUILD_TEST_S3. Tests get their endpoint and credentials from here, and from nowhere else.
package s3test

import (
	"crypto/rand"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

const region = "us-east-1"

// Server has one empty bucket.
type Server struct {
	Bucket string
	Client *minio.Client // reaches the store without the proxy

	store http.Handler
	env   map[string]string
	hook  atomic.Pointer[Hook]

	mu      sync.Mutex
	traffic Traffic
}

// Hook stands between a client and the store. key is relative to the bucket.
type Hook func(w http.ResponseWriter, r *http.Request, key string, store http.Handler)

// Traffic counts requests, and the bytes of their bodies.
type Traffic struct {
	Requests, Writes int
	Up, Down         int64
}

// New starts a server, which ends with the test.
func New(t testing.TB) *Server {
	t.Helper()
	s := &Server{Bucket: "test-" + strings.ToLower(rand.Text())}
	endpoint := os.Getenv("PKGBUILD_TEST_S3")
	key := os.Getenv("PKGBUILD_TEST_S3_KEY")
	secret := os.Getenv("PKGBUILD_TEST_S3_SECRET")
	if !isReal() {
		fake := httptest.NewServer(newFake())
		t.Cleanup(fake.Close)
		endpoint = fake.URL
		key = "test-key"
		secret = "test-secret"
	}
	u := loopback(t, "PKGBUILD_TEST_S3", endpoint)
	transport := &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 256}
	t.Cleanup(transport.CloseIdleConnections)
	var err error
	s.Client, err = minio.New(u.Host, &minio.Options{Creds: credentials.NewStaticV4(key, secret, ""), Region: region, Transport: transport})
	if err == nil {
		err = s.Client.MakeBucket(t.Context(), s.Bucket, minio.MakeBucketOptions{})
	}
	if err != nil {
		t.Fatal(err)
	}
	s.store = &httputil.ReverseProxy{
		Rewrite:   func(r *httputil.ProxyRequest) { r.SetURL(u); r.Out.Host = r.In.Host }, // the host is signed
		Transport: transport, ErrorLog: log.New(io.Discard, "", 0),
	}
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.serve(w, r, s.store) }))
	t.Cleanup(proxy.Close)
	s.env = map[string]string{"AWS_ENDPOINT_URL": proxy.URL, "AWS_REGION": region, "AWS_ACCESS_KEY_ID": key, "AWS_SECRET_ACCESS_KEY": secret}
	return s
}

// isReal reports whether the store is a real server.
func isReal() bool { return os.Getenv("PKGBUILD_TEST_S3") != "" }

func (s *Server) serve(w http.ResponseWriter, r *http.Request, store http.Handler) {
	s.count(func(t *Traffic) {
		t.Requests++
		t.Up += max(r.ContentLength, 0)
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			t.Writes++
		}
	})
	w = countingWriter{w, s}
	if hook := s.hook.Load(); hook != nil && *hook != nil {
		(*hook)(w, r, s.key(r), store)
	} else {
		store.ServeHTTP(w, r)
	}
}

func (s *Server) count(add func(*Traffic)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	add(&s.traffic)
}

type countingWriter struct {
	http.ResponseWriter
	server *Server
}

func (w countingWriter) Write(p []byte) (int, error) {
	w.server.count(func(t *Traffic) { t.Down += int64(len(p)) })
	return w.ResponseWriter.Write(p)
}

func (w countingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// Traffic returns what has passed since it was last called.
func (s *Server) Traffic() (since Traffic) {
	s.count(func(t *Traffic) {
		since = *t
		*t = Traffic{}
	})
	return since
}

// SetHook replaces the hook. With nil, requests pass unchanged.
func (s *Server) SetHook(hook Hook) { s.hook.Store(&hook) }

// Endpoint returns another address of the store, whose requests alone pass through hook.
func (s *Server) Endpoint(t testing.TB, hook Hook) string {
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { hook(w, r, s.key(r), s.store) }))
	t.Cleanup(proxy.Close)
	return proxy.URL
}

func (s *Server) key(r *http.Request) string { return strings.TrimPrefix(r.URL.Path, "/"+s.Bucket+"/") }

// URL returns the s3:// address of a prefix.
func (s *Server) URL(prefix string) string { return "s3://" + s.Bucket + "/" + prefix }

// Getenv is an environment that has the endpoint and the credentials, and nothing else.
func (s *Server) Getenv(name string) string { return s.env[name] }

// Environ returns the same variables for a process.
func (s *Server) Environ() (environ []string) {
	for name, value := range s.env {
		environ = append(environ, name+"="+value)
	}
	return environ
}

// Fail answers as a store does when it fails.
func Fail(w http.ResponseWriter, status int, code string) {
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code><Message>%s</Message></Error>", code, http.StatusText(status))
}
