package depot

import (
	"context"
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/url"
	"runtime"
	"slices"
	"strconv"
	"time"

	"pkgbuild/internal/ips/search"
	"pkgbuild/repo"
)

const (
	maxSearchForm = 1 << 20
	maxQueries    = 64 // in one request
	searchTimeout = 2 * time.Minute
)

// searcher keeps the index as new as the catalog.
type searcher struct {
	running chan struct{} // a slot for each search or page under way

	updating   chan struct{} // a lock that can be given up on; guards the rest
	index      *search.Index
	source     repo.Source
	publishers []repo.Publisher // as they were when index was made
}

func (s *searcher) init() {
	s.running = make(chan struct{}, 4*runtime.GOMAXPROCS(0))
	s.updating = make(chan struct{}, 1)
	s.index = &search.Index{}
}

// acquireSlot waits for a slot, which the caller gives back by receiving.
func acquireSlot(ctx context.Context, slots chan struct{}) error {
	select {
	case slots <- struct{}{}:
		return nil
	case <-ctx.Done():
		return fail(http.StatusServiceUnavailable, "The depot is busy; try again later.")
	}
}

// index brings the index up to date. The work goes on even if the caller stops waiting.
func (s *Server) index(ctx context.Context) (*search.Index, error) {
	state := &s.searcher
	if err := acquireSlot(ctx, state.updating); err != nil {
		return nil, err
	}
	defer func() { <-state.updating }()
	src, release, err := s.store.acquire()
	if err != nil {
		return nil, err
	}
	defer release()
	listed, err := src.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	if src == state.source && slices.Equal(listed.Publishers, state.publishers) {
		return state.index, nil
	}
	packages := make([]search.Package, len(listed.Entries))
	for i, e := range listed.Entries {
		packages[i] = search.Package{FMRI: e.FMRI, Hash: e.ManifestHash}
	}
	index, err := state.index.Update(s.jobs.ctx, packages, src.Manifest)
	if err != nil {
		return nil, err
	}
	state.index = index
	state.source = src
	state.publishers = listed.Publishers
	return index, nil
}

// waitForTurn bounds how many searches and pages are under way, and how long each takes. The caller
// defers done.
func (c *call) waitForTurn() (done func(), err error) {
	var cancel context.CancelFunc
	c.ctx, cancel = context.WithTimeout(c.ctx, searchTimeout)
	if err := acquireSlot(c.ctx, c.searcher.running); err != nil {
		cancel()
		return nil, err
	}
	return func() {
		cancel()
		<-c.searcher.running
	}, nil
}

// hits yields the hits of a query from start on, at most limit of them unless that is negative.
func (c *call) hits(publisher string, q *search.Query, start, limit int) iter.Seq2[search.Hit, error] {
	return func(yield func(search.Hit, error) bool) {
		index, err := c.index(c.ctx)
		if err != nil {
			yield(search.Hit{}, err)
			return
		}
		for hit, err := range index.Search(c.ctx, q, publisher, c.src.Manifest) {
			if err == nil && start > 0 {
				start--
				continue
			}
			if limit == 0 || !yield(hit, err) {
				return
			}
			limit--
		}
	}
}

type numberedQuery struct {
	search.Request
	query  *search.Query
	number int
}

func (c *call) queries() ([]numberedQuery, error) {
	form := url.Values{"0": {c.argument}}
	if c.argument == "" {
		body, err := io.ReadAll(http.MaxBytesReader(c.w.ResponseWriter, c.r.Body, maxSearchForm))
		if err == nil {
			form, err = url.ParseQuery(string(body) + "&" + c.r.URL.RawQuery)
		}
		if err != nil || len(form) == 0 || len(form) > maxQueries {
			return nil, fail(http.StatusBadRequest, "Send one query in the URL, or up to %d as the form fields 0, 1 and so on.", maxQueries)
		}
	}
	var queries []numberedQuery
	for field := range form {
		request, err := search.ParseRequest(form.Get(field))
		if err != nil {
			return nil, fail(http.StatusNotFound, "%v", err)
		}
		query, err := search.Parse(request.Text, request.Options)
		if err != nil {
			return nil, fail(http.StatusBadRequest, "%v", err)
		}
		number, err := strconv.Atoi(field)
		if err != nil {
			return nil, fail(http.StatusBadRequest, "%v", err)
		}
		queries = append(queries, numberedQuery{request, query, number})
	}
	slices.SortFunc(queries, func(a, b numberedQuery) int { return a.number - b.number })
	return queries, nil
}

func (c *call) search() error {
	queries, err := c.queries()
	if err != nil {
		return err
	}
	publisher, err := c.onePublisher()
	if err != nil {
		return err
	}
	done, err := c.waitForTurn()
	if err != nil {
		return err
	}
	defer done()
	c.setHeaders(textType, refreshTime(c.about(publisher), maxCatalogAge))
	banner := search.Banner + "\n" // held back until it is known that the answer is 200
	for _, q := range queries {
		for hit, err := range c.hits(publisher, q.query, q.Start, q.Limit) {
			if err != nil {
				return err
			}
			if _, err := fmt.Fprintln(&c.w, banner+hit.Format(q.number)); err != nil {
				return err
			}
			banner = ""
		}
	}
	if banner != "" && len(queries) == 1 {
		c.w.WriteHeader(http.StatusNoContent)
		return nil
	}
	_, err = io.WriteString(&c.w, banner)
	return err
}
