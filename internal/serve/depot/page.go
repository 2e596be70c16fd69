package depot

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"iter"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/ips/search"
	"pkgbuild/internal/serve/pages"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// siteCache keeps the index of the pages for as long as the catalog stays the same.
type siteCache struct {
	mu     sync.Mutex
	source repo.Source
	index  *pages.Index
}

func (s *siteCache) indexOf(src repo.Source, c *repo.Catalog) *pages.Index {
	s.mu.Lock()
	defer s.mu.Unlock()
	if src != s.source || !slices.Equal(c.Publishers, s.index.Publishers) {
		s.source = src
		s.index = pages.NewIndex(c, s.index)
	}
	return s.index
}

// page serves whatever names no operation.
func (c *call) page() error {
	if c.opts.Mode == Mirror || c.r.Method != http.MethodGet && c.r.Method != http.MethodHead {
		return fs.ErrNotExist
	}
	page, status, err := c.render(strings.TrimPrefix(c.r.URL.Path, "/"))
	if err != nil {
		return err
	}
	c.w.Header().Set("Content-Security-Policy", "frame-ancestors 'none'") // the rest is in the page
	if status == http.StatusOK {
		return c.send(&document{data: page.Body, tag: catalog.HashManifest(page.Body)}, page.ContentType, 0)
	}
	c.w.Header().Set("Content-Type", page.ContentType)
	c.w.WriteHeader(status)
	_, err = c.w.Write(page.Body)
	return err
}

func (c *call) render(path string) (_ pages.Page, status int, _ error) {
	done, err := c.waitForTurn()
	if err != nil {
		return pages.Page{}, 0, err
	}
	defer done()
	site, err := c.site()
	if err != nil {
		return pages.Page{}, 0, err
	}
	if site.Index.HasPublisher(path) {
		c.w.Header().Set("Location", path+"/") // relative, so that it holds behind a proxy
		return pages.Page{ContentType: textType}, http.StatusMovedPermanently, nil
	}
	page, err := site.Render(c.ctx, path, c.r.URL.Query())
	if errors.Is(err, fs.ErrNotExist) {
		page, err = site.NotFound(strings.TrimPrefix(c.r.URL.EscapedPath(), "/"))
		return page, http.StatusNotFound, err
	}
	return page, http.StatusOK, err
}

func (c *call) site() (*pages.Site, error) {
	listed, err := c.src.Catalog(c.ctx)
	if err != nil {
		return nil, err
	}
	site := &pages.Site{Source: c.src, Index: c.pages.indexOf(c.src, listed), Live: c.opts.Live}
	site.Origin = c.opts.PublicURL
	site.LikelyOrigin = c.likelyOrigin()
	site.Publishers, err = c.describeScope()
	if c.versions[protocol.OpSearch] != nil {
		site.Search = c.searchAmong
	}
	return site, err
}

func (c *call) searchAmong(ctx context.Context, q *search.Query, among func(manifest.FMRI) bool) iter.Seq2[search.Hit, error] {
	index, err := c.index(ctx)
	if err != nil {
		return func(yield func(search.Hit, error) bool) { yield(search.Hit{}, err) }
	}
	return index.SearchAmong(ctx, q, among, c.src.Manifest)
}

// plainOrigin accepts nothing that a shell would read, since the commands on a page get pasted into one.
var plainOrigin = regexp.MustCompile(`^https?://[\w.:\[\]-]+(/[\w.~%-]+)*/$`)

// likelyOrigin returns the address of the depot as the request, or a proxy that passed it on, gives it.
func (c *call) likelyOrigin() string {
	scheme := "http"
	if c.r.TLS != nil {
		scheme = "https"
	}
	header := c.r.Header
	address := cmp.Or(header.Get("X-Forwarded-Proto"), scheme) + "://" + cmp.Or(header.Get("X-Forwarded-Host"), c.r.Host) +
		strings.TrimRight(header.Get("X-Forwarded-Prefix"), "/") + "/"
	if !plainOrigin.MatchString(address) {
		return ""
	}
	return address
}

// isPublisherPage reports whether a path that starts with the name of an operation is a page of a publisher
// of that name. An operation goes on with a number, and no page does.
func (c *call) isPublisherPage(name, rest string) bool {
	number, _, _ := strings.Cut(rest, "/")
	if _, err := strconv.Atoi(number); err == nil {
		return false
	}
	publishers, _ := c.scope() // the operation reports a failure
	return slices.Contains(publishers, name)
}
