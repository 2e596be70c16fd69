package repo_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"golang.org/x/sync/errgroup"

	"pkgbuild/diag"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

const processes, rounds = 4, 5

// pair is what one process publishes in one transaction.
func pair(t *testing.T, process string, round int) []repotest.Package {
	return []repotest.Package{
		repotest.New(t, fmt.Sprintf("left/%s@%d", process, round), fmt.Sprintf("file path=shared%d", round), "set name=pkg.summary value=x"),
		repotest.New(t, fmt.Sprintf("right/%s@%d", process, round), fmt.Sprintf("file path=own-%s-%d", process, round)),
	}
}

// The processes race to create the repository, its publisher and the same payloads, while a reader
// that takes no lock must only ever see whole transactions.
func TestSeveralPublishingProcesses(t *testing.T) {
	if process := os.Getenv("TEST_PROCESS"); process != "" {
		r, err := repo.OpenOrCreate(os.Getenv("TEST_REPOSITORY"), "example")
		must(t, err)
		for round := range rounds {
			publish(t, r, pair(t, process, round)...)
		}
		return
	}
	dir := filepath.Join(t.TempDir(), "new/repo")
	var all []repotest.Package
	var children errgroup.Group
	for i := range processes {
		process := fmt.Sprint("p", i)
		for round := range rounds {
			all = append(all, pair(t, process, round)...)
		}
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), "TEST_PROCESS="+process, "TEST_REPOSITORY="+dir, "GORACE=atexit_sleep_ms=0")
		children.Go(func() error {
			if output, err := child.CombinedOutput(); err != nil {
				return fmt.Errorf("%s: %w\n%s", process, err, output)
			}
			return nil
		})
	}
	done := make(chan error, 1)
	go func() { done <- children.Wait() }()
	r, err := repo.OpenOrCreate(dir, "example")
	must(t, err)
	for seen := 0; len(done) == 0; {
		c, err := r.Catalog(t.Context())
		must(t, err)
		if len(c.Entries)%2 != 0 || len(c.Entries) < seen {
			t.Fatalf("a reader saw %d packages after %d", len(c.Entries), seen)
		}
		if len(c.Entries) > seen {
			for _, e := range c.Entries {
				_, err := repo.ReadManifest(t.Context(), r, e)
				must(t, err)
			}
		}
		seen = len(c.Entries)
	}
	must(t, <-done)
	repotest.Holds(t, r, all...)
	verifyFiles(t, r, diag.Error, diag.Warning)
}
