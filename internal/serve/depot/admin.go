package depot

import (
	"context"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"pkgbuild/diag"
)

const (
	maxAdminJobs = 16
	// adminWait lets a script see the result of a small job at once. A longer one goes on alone.
	adminWait = 2 * time.Second
)

// jobs is the work that outlives a request, and ends with the server.
type jobs struct {
	ctx    context.Context
	cancel context.CancelFunc
	group  sync.WaitGroup

	mu      sync.Mutex
	pending []*[]string // the publishers of each admin job
}

func (j *jobs) start(ctx context.Context) {
	j.ctx, j.cancel = context.WithCancel(context.WithoutCancel(ctx))
}

func (j *jobs) run(job func(context.Context)) { j.group.Go(func() { job(j.ctx) }) }

func (j *jobs) stop() {
	j.cancel()
	j.group.Wait()
}

func (j *jobs) changing(publisher string) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.ContainsFunc(j.pending, func(names *[]string) bool { return slices.Contains(*names, publisher) })
}

// change starts a job on some publishers, and returns a channel that is closed when it ends.
func (j *jobs) change(publishers []string, job func(ctx context.Context, publisher string)) (<-chan struct{}, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.pending) >= maxAdminJobs {
		return nil, fail(http.StatusServiceUnavailable, "Too many operations are under way; try again later.")
	}
	j.pending = append(j.pending, &publishers)
	done := make(chan struct{})
	j.run(func(ctx context.Context) {
		defer close(done)
		for _, publisher := range publishers {
			job(ctx, publisher)
		}
		j.mu.Lock()
		defer j.mu.Unlock()
		j.pending = slices.DeleteFunc(j.pending, func(names *[]string) bool { return names == &publishers })
	})
	return done, nil
}

func (c *call) admin() error {
	command := c.r.URL.Query().Get("cmd")
	var change func(context.Context, string) (diag.List, error)
	switch command {
	case "refresh", "refresh-packages":
		change = c.store.folder.Refresh
	case "rebuild", "rebuild-packages":
		change = c.store.folder.Rebuild
	case "refresh-indexes", "rebuild-indexes":
		return nil // each search brings the index up to date
	default:
		return fail(http.StatusBadRequest, "cmd is refresh or rebuild, alone or followed by -packages or -indexes.")
	}
	publishers, err := c.scope()
	if err != nil {
		return err
	}
	done, err := c.jobs.change(publishers, func(ctx context.Context, publisher string) {
		skipped, err := change(ctx, publisher)
		skipped.Add(err)
		if len(skipped) > 0 {
			c.errors.Printf("%s %s: %v", strings.TrimSuffix(command, "-packages"), publisher, skipped)
		}
	})
	if err != nil {
		return err
	}
	select {
	case <-done:
	case <-time.After(adminWait):
	}
	return nil
}

// refreshIndex is the old name of admin's refresh-indexes.
func (c *call) refreshIndex() error {
	if c.argument != "refresh" {
		return fs.ErrNotExist
	}
	return nil
}
