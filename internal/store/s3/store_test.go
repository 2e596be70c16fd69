package s3

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/s3test"
)

var must = repotest.Must

func open(t *testing.T) (*s3test.Server, *Store) {
	t.Helper()
	t.Parallel()
	server := s3test.New(t)
	store, err := Open(repotest.Location(t, server.URL("a prefix")), server.Getenv)
	must(t, err)
	t.Cleanup(store.Close)
	return server, store
}

func noise(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func TestConditionalWrites(t *testing.T) {
	_, s := open(t)
	const key = "c++@1,5.11:2020"
	first, err := s.Put(t.Context(), Upload{Key: key}, []byte("one"))
	must(t, err)
	_, err = s.Put(t.Context(), Upload{Key: key, Replaces: first, Note: "second"}, []byte("two"))
	must(t, err)
	for _, u := range []Upload{{Key: key}, {Key: key, Replaces: first}, {Key: "absent", Replaces: first}} {
		if _, err := s.Put(t.Context(), u, []byte("three")); !errors.Is(err, ErrChanged) {
			t.Errorf("%+v: got %v, want ErrChanged", u, err)
		}
	}
	if data, object, err := s.Read(t.Context(), key, 3); string(data) != "two" || object.Note != "second" || err != nil {
		t.Errorf("got %q, %+v, %v", data, object, err)
	}
	if _, _, err := s.Read(t.Context(), key, 2); err == nil {
		t.Error("read more than the limit")
	}
	must(t, errors.Join(s.Delete(t.Context(), key), s.Delete(t.Context(), key)))
	if _, err := s.Stat(t.Context(), key); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want fs.ErrNotExist", err)
	}
}

func TestCheckConditions(t *testing.T) {
	server, s := open(t)
	for range 2 { // without the object, and with it
		must(t, s.CheckConditions(t.Context(), "probe"))
	}
	for _, header := range []string{"If-Match", "If-None-Match"} {
		for status, want := range map[int]string{http.StatusOK: "ignores", http.StatusNotImplemented: "may not support"} {
			server.SetHook(func(w http.ResponseWriter, r *http.Request, _ string, store http.Handler) {
				if r.Header.Get(header) == "" {
					store.ServeHTTP(w, r)
				} else {
					w.WriteHeader(status)
				}
			})
			want += " conditional writes (" + header + ")"
			if err := s.CheckConditions(t.Context(), "probe"); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
}

func TestListTurnsPages(t *testing.T) {
	_, s := open(t)
	const count = 1003
	must(t, parallel.Each(t.Context(), count, 4, func(ctx context.Context, i int) error {
		_, err := s.Put(ctx, Upload{Key: fmt.Sprintf("d/c++ %04d", i)}, []byte("x"))
		return err
	}))
	n := 0
	for object, err := range s.List(t.Context(), "d/") {
		if want := fmt.Sprintf("d/c++ %04d", n); err != nil || object.Key != want {
			t.Fatalf("got %q, %v; want %q", object.Key, err, want)
		}
		n++
	}
	ctx, cancel := context.WithCancel(t.Context())
	var last error
	for _, last = range s.List(ctx, "d/") {
		cancel()
	}
	cancel()
	if n != count || !errors.Is(last, context.Canceled) {
		t.Errorf("listed %d, and a cancelled list ended with %v", n, last)
	}
}

func TestLargeObjectGoesInPartsAndOnlyIfAbsent(t *testing.T) {
	server, s := open(t)
	data := noise(multipartAbove + 1)
	body := io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
	must(t, s.PutLarge(t.Context(), Upload{Key: "large", Note: "note"}, body))
	if writes := server.Traffic().Writes; writes != 1+5+1 {
		t.Errorf("it took %d writes", writes)
	}
	if got, object, err := s.Read(t.Context(), "large", 1<<30); err != nil || !bytes.Equal(got, data) || object.Note != "note" {
		t.Errorf("got %d bytes, %+v, %v", len(got), object, err)
	}
	if err := s.PutLarge(t.Context(), Upload{Key: "large"}, body); !errors.Is(err, ErrChanged) {
		t.Errorf("got %v, want ErrChanged", err)
	}
	for upload := range server.Client.ListIncompleteUploads(t.Context(), server.Bucket, "", true) {
		t.Errorf("an upload was left: %+v", upload)
	}
}

func TestPassingFaultsAreRetried(t *testing.T) {
	server, s := open(t)
	var requests atomic.Int64
	server.SetHook(func(w http.ResponseWriter, r *http.Request, _ string, store http.Handler) {
		switch requests.Add(1) {
		case 1:
			s3test.Fail(w, http.StatusServiceUnavailable, "SlowDown")
		case 2:
			panic(http.ErrAbortHandler)
		case 4, 5: // the download breaks
			whole := httptest.NewRecorder()
			store.ServeHTTP(whole, r)
			maps.Copy(w.Header(), whole.Header())
			w.WriteHeader(whole.Code)
			_, _ = w.Write(whole.Body.Bytes()[:20_000])
		default:
			store.ServeHTTP(w, r)
		}
	})
	data := noise(100_000)
	_, err := s.Put(t.Context(), Upload{Key: "k"}, data)
	must(t, err)
	if got, _, err := s.Read(t.Context(), "k", 1<<20); err != nil || !bytes.Equal(got, data) || requests.Load() != 6 {
		t.Errorf("got %d bytes, %v, in %d requests", len(got), err, requests.Load())
	}
}

func TestErrorsSayWhatToDo(t *testing.T) {
	server, s := open(t)
	for _, c := range []struct {
		status     int
		code, hint string
	}{
		{404, "NoSuchBucket", "Create it first"}, {403, "AccessDenied", "s3:ListBucket"}, {403, "SignatureDoesNotMatch", "Check the credentials"},
		{403, "RequestTimeTooSkewed", "clock"}, {301, "PermanentRedirect", "AWS_REGION"}, {400, "AuthorizationHeaderMalformed", "AWS_REGION"},
	} {
		server.SetHook(func(w http.ResponseWriter, _ *http.Request, _ string, _ http.Handler) {
			s3test.Fail(w, c.status, c.code)
		})
		_, _, err := s.Read(t.Context(), "k", 1)
		if errors.Is(err, fs.ErrNotExist) || !strings.Contains(diag.From(err)[0].Hint, c.hint) {
			t.Errorf("%s: got %v, want the hint %q", c.code, err, c.hint)
		}
	}
}

func TestCredentialProcess(t *testing.T) {
	server, _ := open(t)
	dir := t.TempDir()
	keys := fmt.Sprintf(`{"Version":1,"AccessKeyId":%q,"SecretAccessKey":%q}`, server.Getenv("AWS_ACCESS_KEY_ID"), server.Getenv("AWS_SECRET_ACCESS_KEY"))
	config := fmt.Sprintf("[profile p]\nregion = us-east-1\nendpoint_url = %s\ncredential_process = cat %s/keys\n", server.Getenv("AWS_ENDPOINT_URL"), dir)
	must(t, errors.Join(os.WriteFile(filepath.Join(dir, "keys"), []byte(keys), 0o600), os.WriteFile(filepath.Join(dir, "config"), []byte(config), 0o600)))
	env := map[string]string{"AWS_PROFILE": "p", "AWS_CONFIG_FILE": filepath.Join(dir, "config"), "AWS_ENDPOINT_URL": server.Getenv("AWS_ENDPOINT_URL")}
	s, err := Open(repotest.Location(t, server.URL("")), func(name string) string { return env[name] })
	must(t, err)
	server.SetHook(func(w http.ResponseWriter, r *http.Request, _ string, store http.Handler) {
		if !strings.Contains(r.Header.Get("Authorization"), server.Getenv("AWS_ACCESS_KEY_ID")) {
			t.Error("the request is not signed with the key")
		}
		store.ServeHTTP(w, r)
	})
	must(t, s.CheckConditions(t.Context(), "probe"))
}
