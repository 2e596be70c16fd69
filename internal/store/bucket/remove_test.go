package bucket

import (
	"errors"
	"net/http"
	"slices"
	"testing"
	"time"

	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/s3"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/s3test"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func payloadOf(content string) string { return protocol.Payload("example", repotest.DigestOf(content)) }

func wantPayloads(t *testing.T, b *Bucket, contents ...string) {
	t.Helper()
	var want []string
	for _, content := range contents {
		want = append(want, payloadOf(content))
	}
	if got := keysUnder(t, b, protocol.PayloadDir("example")); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		t.Errorf("got the payloads %v, want those of %v", got, contents)
	}
}

func TestRemoveKeepsWhatOthersUse(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	b := open(t, server)
	going := repotest.New(t, "a@1", "file path=own", "file path=shared", "file path=waiting")
	staying := repotest.New(t, "b@1", "file path=shared")
	publish(t, b, going, staying)
	must(t, repotest.Publish(t.Context(), b, repo.TransactionOptions{NoCatalog: true}, repotest.New(t, "c@1", "file path=waiting")))
	must(t, b.Remove(t.Context(), []manifest.FMRI{going.FMRI}))
	holds(t, server, staying)
	wantPayloads(t, b, "shared", "waiting")
	if got := keysUnder(t, b, protocol.ManifestDir("example")); len(got) != 2 || len(b.latest.Load().Sweeps) > 0 {
		t.Errorf("left the manifests %v and the sweeps %v", got, b.latest.Load().Sweeps)
	}
}

func TestRemoveTakesOldLitterOnly(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	b, staying := open(t, server), repotest.New(t, "c@1", "file path=used")
	going := []repotest.Package{repotest.New(t, "a@1"), repotest.New(t, "b@1")}
	publish(t, b, append(going, staying)...)
	for _, key := range []string{payloadOf("litter"), protocol.ManifestDir("example") + "notes.txt"} {
		_, err := b.store.Put(t.Context(), s3.Upload{Key: key}, []byte("x"))
		must(t, err)
	}
	must(t, b.Remove(t.Context(), []manifest.FMRI{going[0].FMRI}))
	wantPayloads(t, b, "used", "litter")
	server.SetHook(func(w http.ResponseWriter, r *http.Request, _ string, store http.Handler) {
		w.Header().Set("Date", time.Now().Add(orphanAge+time.Minute).UTC().Format(http.TimeFormat))
		store.ServeHTTP(w, r)
	})
	must(t, b.Remove(t.Context(), []manifest.FMRI{going[1].FMRI}))
	wantPayloads(t, b, "used")
	holds(t, server, staying)
	_, err := b.store.Stat(t.Context(), protocol.ManifestDir("example")+"notes.txt")
	must(t, err)
}

func TestRemoveAndPublishRace(t *testing.T) {
	t.Parallel()
	old := repotest.New(t, "a@1", "file path=shared")
	user := repotest.New(t, "b@1", "file path=shared")
	setUp := func(t *testing.T) (*s3test.Server, *Bucket, func() error) {
		t.Parallel()
		server := s3test.New(t)
		b := open(t, server)
		b.lease.work = time.Second
		publish(t, b, old)
		return server, b, func() error { return open(t, server).Remove(t.Context(), []manifest.FMRI{old.FMRI}) }
	}
	t.Run("the publisher commits first", func(t *testing.T) {
		server, b, remove := setUp(t)
		before(server, http.MethodPut, stateKey, func() { publish(t, b, user) })
		must(t, remove())
		holds(t, server, user)
	})
	t.Run("the remover commits first", func(t *testing.T) {
		server, b, remove := setUp(t)
		before(server, http.MethodPut, stateKey, func() { must(t, remove()) })
		if err := repotest.Publish(t.Context(), b, repo.TransactionOptions{}, user); !errors.Is(err, repo.ErrConflict) {
			t.Errorf("got %v, want ErrConflict", err)
		}
		publish(t, b, user)
		holds(t, server, user)
	})
	t.Run("the publisher comes while it deletes", func(t *testing.T) {
		server, b, remove := setUp(t)
		outcome := make(chan error, 1)
		before(server, http.MethodDelete, payloadOf("shared"), func() {
			txn, err := b.Begin(t.Context(), repo.TransactionOptions{})
			must(t, err)
			must(t, repotest.Put(t.Context(), txn, user))
			go func() { outcome <- txn.Commit(t.Context()) }()
			time.Sleep(200 * time.Millisecond) // in which it would commit, if it did not wait
		})
		must(t, remove())
		if err := <-outcome; !errors.Is(err, repo.ErrConflict) {
			t.Errorf("got %v, want ErrConflict", err)
		}
		holds(t, server)
	})
}

func TestKilledRemoverHoldsUpOnlyItsOwnObjects(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	remover, old := open(t, server), repotest.New(t, "a@1", "file path=shared")
	publish(t, remover, old)
	revive := dieAfter(server, 1)
	wantError(t, remover.Remove(t.Context(), []manifest.FMRI{old.FMRI}), "is committed")
	revive()
	b, other := open(t, server), repotest.New(t, "other@1", "file path=other")
	publish(t, b, other)
	if len(b.latest.Load().Sweeps) != 1 {
		t.Fatal("the sweep did not outlive another commit")
	}
	server.SetHook(func(w http.ResponseWriter, r *http.Request, _ string, store http.Handler) {
		w.Header().Set("Date", time.Now().Add(2*defaultLease.total).UTC().Format(http.TimeFormat))
		store.ServeHTTP(w, r)
	})
	publish(t, b, old)
	holds(t, server, old, other)
}

func TestLongSweepRenewsItsLease(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	b, p := open(t, server), repotest.New(t, "a@1", "file path=a")
	publish(t, b, p)
	b.lease.work = 300 * time.Millisecond
	before(server, http.MethodPut, "catalog.attrs", func() { time.Sleep(b.lease.work) })
	must(t, b.Remove(t.Context(), []manifest.FMRI{p.FMRI}))
	wantPayloads(t, b)
	if s := b.latest.Load(); s.Epoch < 2 || len(s.Sweeps) > 0 {
		t.Errorf("the epoch is %d, and the sweeps %v", s.Epoch, s.Sweeps)
	}
}

func TestReclaimTakesOldLitterOnly(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	b, staying := open(t, server), repotest.New(t, "c@1", "file path=used")
	publish(t, b, staying)
	_, err := b.store.Put(t.Context(), s3.Upload{Key: payloadOf("litter")}, []byte("x"))
	must(t, err)
	if got, err := b.Reclaim(t.Context(), "example"); err != nil || got != (repo.Unused{}) {
		t.Errorf("while it is new: got %v, %v", got, err)
	}
	server.SetHook(func(w http.ResponseWriter, r *http.Request, _ string, store http.Handler) {
		w.Header().Set("Date", time.Now().Add(orphanAge+time.Minute).UTC().Format(http.TimeFormat))
		store.ServeHTTP(w, r)
	})
	if got, err := b.Reclaim(t.Context(), "example"); err != nil || got != (repo.Unused{Payloads: 1, Bytes: 1}) {
		t.Errorf("after a day: got %v, %v", got, err)
	}
	wantPayloads(t, b, "used")
	holds(t, server, staying)
}
