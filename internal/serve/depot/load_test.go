package depot_test

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/store/depotclient"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// 200 clients read while one publisher writes through the depot and another past it. No client may
// retry, so one torn catalog or one missing file fails the test. PKGBUILD_TEST_LOAD sets how long.
func TestClientsWhilePublishing(t *testing.T) {
	length, err := time.ParseDuration(cmp.Or(os.Getenv("PKGBUILD_TEST_LOAD"), "1s"))
	must(t, err)
	pair := func(name string, i int) (packages []repotest.Package) {
		for _, half := range []string{"a", "b"} {
			packages = append(packages, repotest.New(t, fmt.Sprintf("%s/%s@%d", name, half, i),
				"set name=pkg.summary value=x", "depend type=optional fmri=x", fmt.Sprintf("file path=%s/%s/%d", name, half, i)))
		}
		return packages
	}
	r := repotest.Repository(t, pair("first", 0)...)
	url := depottest.Start(t, r.Dir(), depot.Options{Mode: depot.Writable})
	group, ctx := errgroup.WithContext(t.Context())
	var reads, commits atomic.Int64
	end := time.Now().Add(length)
	repeat := func(count *atomic.Int64, step func(i int) error) {
		group.Go(func() (err error) {
			for i := 0; err == nil && (i < 2 || time.Now().Before(end)); i++ {
				err = step(i)
				count.Add(1)
			}
			return err
		})
	}
	for name, target := range map[string]repo.Target{"past": r, "through": depottest.Client(t, url, depotclient.Options{})} {
		repeat(&commits, func(i int) error { return repotest.Publish(ctx, target, repo.TransactionOptions{}, pair(name, i)...) })
	}
	for range 200 {
		c := depottest.Client(t, url, depotclient.Options{Tries: 1, Stall: time.Minute})
		repeat(&reads, func(int) error { return readNewest(ctx, c) })
	}
	must(t, group.Wait())
	if got := len(repotest.Listed(t, r)); got != 2+2*int(commits.Load()) {
		t.Errorf("%d packages after %d commits", got, commits.Load())
	}
	t.Logf("%d reads of the catalog, a manifest and a payload during %d commits", reads.Load(), commits.Load())
}

func readNewest(ctx context.Context, src repo.Source) error {
	c, err := src.Catalog(ctx)
	if err != nil {
		return err
	}
	if len(c.Entries)%2 != 0 {
		return fmt.Errorf("half a transaction shows: %d packages", len(c.Entries))
	}
	m, err := repo.ReadManifest(ctx, src, c.Entries[len(c.Entries)-1])
	if err != nil {
		return err
	}
	for a := range m.OfType(manifest.File) {
		content, err := repo.OpenContent(ctx, src, "example", a)
		if err != nil {
			return err
		}
		_, err = io.Copy(io.Discard, content)
		content.Close()
		if err != nil {
			return err
		}
	}
	return nil
}
