package bucket

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"pkgbuild/internal/store/s3"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/s3test"
	"pkgbuild/repo"
)

var writeInterval = flag.Duration("write-interval", 50*time.Millisecond, "how often the throttling store lets a key be written; Cloudflare R2 has 1s")

// throttle lets each key be written once in an interval. Even a write whose condition fails uses up the turn.
func throttle(status int, refused *atomic.Int64) s3test.Hook {
	var mu sync.Mutex
	last := map[string]time.Time{}
	return func(w http.ResponseWriter, r *http.Request, key string, store http.Handler) {
		mu.Lock()
		tooSoon := r.Method == http.MethodPut && time.Since(last[key]) < *writeInterval
		if r.Method == http.MethodPut && !tooSoon {
			last[key] = time.Now()
		}
		mu.Unlock()
		if tooSoon {
			refused.Add(1)
			s3test.Fail(w, status, "TooManyRequests")
			return
		}
		store.ServeHTTP(w, r)
	}
}

func TestSixteenPublishersOnAStoreThatThrottles(t *testing.T) {
	for status, attempts := range map[int]string{http.StatusTooManyRequests: "", http.StatusServiceUnavailable: "1"} {
		t.Run(http.StatusText(status), func(t *testing.T) {
			t.Parallel()
			server := s3test.New(t)
			var refused atomic.Int64
			server.SetHook(throttle(status, &refused))
			getenv := func(name string) string {
				return cmp.Or(map[string]string{"AWS_MAX_ATTEMPTS": attempts}[name], server.Getenv(name))
			}
			packages := make([]repotest.Package, 16)
			errs := make([]error, len(packages))
			var publishers sync.WaitGroup
			for i := range packages {
				packages[i] = repotest.New(t, fmt.Sprintf("p%d@1", i), "file path=a content=shared", fmt.Sprintf("file path=b content=%d", i))
				store, err := s3.Open(repotest.Location(t, server.URL("r")), getenv)
				must(t, err)
				b, err := OpenOrCreate(t.Context(), store, "example")
				must(t, err)
				publishers.Go(func() {
					errs[i] = errors.Join(repotest.Publish(t.Context(), b, repo.TransactionOptions{}, packages[i]), b.Close())
				})
			}
			publishers.Wait()
			must(t, errors.Join(errs...))
			holds(t, server, packages...)
			t.Logf("%d writes were refused", refused.Load())
		})
	}
}
