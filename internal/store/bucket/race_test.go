package bucket

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/s3test"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// dieAfter lets n writes through and refuses the rest, which is all that a store sees of a killed
// writer. It returns a function that ends this, and reports whether any was refused.
func dieAfter(server *s3test.Server, n int) (revive func() bool) {
	var writes atomic.Int64
	var busy sync.RWMutex
	server.SetHook(func(w http.ResponseWriter, r *http.Request, _ string, store http.Handler) {
		busy.RLock()
		defer busy.RUnlock()
		if r.Method != http.MethodGet && r.Method != http.MethodHead && writes.Add(1) > int64(n) {
			s3test.Fail(w, http.StatusForbidden, "Killed")
		} else {
			store.ServeHTTP(w, r)
		}
	})
	return func() bool {
		busy.Lock()
		defer busy.Unlock()
		server.SetHook(nil)
		return writes.Load() > int64(n)
	}
}

// before runs do once, ahead of the first request of a method whose key has the given ending.
func before(server *s3test.Server, method, ending string, do func()) {
	var done atomic.Bool
	server.SetHook(func(w http.ResponseWriter, r *http.Request, key string, store http.Handler) {
		if r.Method == method && strings.HasSuffix(key, ending) && !done.Swap(true) {
			do()
		}
		store.ServeHTTP(w, r)
	})
}

func TestWriterKilledAtEveryWrite(t *testing.T) {
	t.Parallel()
	old := repotest.New(t, "a@1", "file path=a", "set name=pkg.summary value=old")
	signed := repotest.New(t, "a@1", "file path=a", "set name=pkg.summary value=old", "signature algorithm=sha256 value=00")
	added := repotest.New(t, "b@1", "file path=b", "depend type=require fmri=a", "set name=pkg.summary value=new")
	for n, killed := 0, true; killed; n++ {
		server := s3test.New(t)
		victim := open(t, server)
		publish(t, victim, old)
		revive := dieAfter(server, n)
		err := repotest.Publish(t.Context(), victim, repo.TransactionOptions{Replace: true}, signed, added)
		killed = revive()
		if killed == (err == nil) {
			t.Fatalf("after %d writes: killed is %v, and the error %v", n, killed, err)
		}
		next, want := open(t, server), []repotest.Package{old}
		if len(repotest.Listed(t, next)) > 1 || err == nil {
			want = []repotest.Package{signed, added}
		}
		repotest.Holds(t, next, want...)
		if _, torn := seenByPkg(t, next); torn != nil {
			if keys, err := next.Outdated(t.Context()); len(keys) == 0 {
				t.Errorf("after %d writes pkg gets %v, but nothing is outdated (%v)", n, torn, err)
			}
		}
		publish(t, next) // as a job does that finds nothing to add
		holds(t, server, want...)
	}
}

func TestManifestOfAKilledWriterGivesWay(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	b := open(t, server)
	must(t, b.Create(t.Context()))
	revive := dieAfter(server, 2)
	wantError(t, repotest.Publish(t.Context(), b, repo.TransactionOptions{}, repotest.New(t, "a@1", "file path=first")), stateKey)
	revive()
	second := repotest.New(t, "a@1", "file path=second")
	publish(t, b, second)
	holds(t, server, second)
}

func TestRivalsForOneFMRI(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	loser := repotest.New(t, "a@1", "file path=loser")
	winner := repotest.New(t, "a@1", "file path=winner")
	before(server, http.MethodPut, stateKey, func() { publish(t, open(t, server), winner) })
	if err := repotest.Publish(t.Context(), open(t, server), repo.TransactionOptions{}, loser); !errors.Is(err, repo.ErrExists) {
		t.Errorf("got %v, want ErrExists", err)
	}
	holds(t, server, winner)
}

func TestSlowWriterUndoesNothing(t *testing.T) {
	t.Parallel()
	a := repotest.New(t, "a@1")
	b := repotest.New(t, "b@1")
	c := repotest.New(t, "c@1")
	for _, key := range []string{stateKey, "Z.C", catalog.BasePart, catalog.AttrsName, "status/0/index.html"} {
		server := s3test.New(t)
		publish(t, open(t, server), a)
		before(server, http.MethodPut, key, func() { publish(t, open(t, server), c) })
		publish(t, open(t, server), b)
		holds(t, server, a, b, c)
	}
}

// The part has its first ETag again when the slow write arrives, so the condition lets it through.
func TestSlowWriterAfterItsChangeWasUndone(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	a, b := repotest.New(t, "a@1"), repotest.New(t, "b@1")
	publish(t, open(t, server), a)
	before(server, http.MethodPut, catalog.BasePart, func() { must(t, open(t, server).Remove(t.Context(), []manifest.FMRI{b.FMRI})) })
	publish(t, open(t, server), b)
	holds(t, server, a)
}

func TestLostAnswers(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	var seen sync.Map
	server.SetHook(func(w http.ResponseWriter, r *http.Request, key string, store http.Handler) {
		if _, again := seen.LoadOrStore(r.Method+key, true); r.Method == http.MethodPut && !again {
			store.ServeHTTP(httptest.NewRecorder(), r)
			s3test.Fail(w, http.StatusInternalServerError, "InternalError")
			return
		}
		store.ServeHTTP(w, r)
	})
	p := repotest.New(t, "a@1", "file path=a")
	publish(t, open(t, server), p)
	holds(t, server, p)
}

func TestCancelAfterTheCommitStillFinishes(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	before(server, http.MethodPut, catalog.BasePart, cancel)
	p := repotest.New(t, "a@1")
	must(t, repotest.Publish(ctx, open(t, server), repo.TransactionOptions{}, p))
	holds(t, server, p)
}

func TestEightPublishersAndAReader(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	var all []repotest.Package
	var publishers, readers sync.WaitGroup
	for i := range 8 {
		var mine []repotest.Package
		for j := range 4 {
			mine = append(mine, repotest.New(t, fmt.Sprintf("p%d/n%d@1", i, j), "file path=shared", fmt.Sprintf("file path=own%d.%d", i, j),
				"depend type=require fmri=base", "set name=pkg.summary value=text"))
		}
		all = append(all, mine...)
		b := open(t, server)
		publishers.Go(func() {
			for pair := range slices.Chunk(mine, 2) {
				if err := repotest.Publish(t.Context(), b, repo.TransactionOptions{}, pair...); err != nil {
					t.Error(err)
				}
			}
		})
	}
	var done atomic.Bool
	reader := open(t, server)
	readers.Go(func() {
		for last := 0; !done.Load(); time.Sleep(10 * time.Millisecond) {
			c, err := reader.Catalog(t.Context())
			if err != nil || len(c.Entries)%2 != 0 || len(c.Entries) < last {
				t.Errorf("after %d packages the reader saw %v, %v", last, c, err)
				return
			}
			last = len(c.Entries)
		}
	})
	publishers.Wait()
	done.Store(true)
	readers.Wait()
	holds(t, server, all...)
}
