package depot

import (
	"context"
	"io/fs"
	"net/http"
	"strings"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/ips/search"
	"pkgbuild/internal/serve/pages"
	"pkgbuild/internal/store/protocol"
)

// page serves whatever names no operation.
func (c *call) page() error {
	if c.opts.Mode == Mirror || c.r.Method != http.MethodGet && c.r.Method != http.MethodHead {
		return fs.ErrNotExist
	}
	page, err := c.render(strings.TrimPrefix(c.r.URL.Path, "/"))
	if err != nil {
		return err
	}
	if c.w.status != 0 {
		return nil // render has answered with a redirect
	}
	c.w.Header().Set("Content-Security-Policy", "frame-ancestors 'none'") // the rest is in the page
	return c.send(&document{data: page.Body, tag: catalog.HashManifest(page.Body)}, page.ContentType, 0)
}

func (c *call) render(path string) (pages.Page, error) {
	done, err := c.waitForTurn()
	if err != nil {
		return pages.Page{}, err
	}
	defer done()
	site := &pages.Site{Source: c.src, Origin: c.publicURL()}
	site.Catalog, err = c.src.Catalog(c.ctx)
	if err != nil {
		return pages.Page{}, err
	}
	if site.Catalog.HasPublisher(path) {
		c.w.Header().Set("Location", path+"/") // relative, so that it holds behind a proxy
		c.w.WriteHeader(http.StatusMovedPermanently)
		return pages.Page{}, nil
	}
	site.Publishers, err = c.describeScope()
	if err != nil {
		return pages.Page{}, err
	}
	if c.versions[protocol.OpSearch] != nil {
		site.Search = func(_ context.Context, publisher string, q *search.Query, limit int) (hits []search.Hit, _ error) {
			for hit, err := range c.hits(publisher, q, 0, limit) {
				if err != nil {
					c.errors.Print(err)
					return nil, err
				}
				hits = append(hits, hit)
			}
			return hits, nil
		}
	}
	return site.Render(c.ctx, path, c.r.URL.Query())
}

func (c *call) publicURL() string {
	switch {
	case c.opts.PublicURL != "":
		return strings.TrimRight(c.opts.PublicURL, "/") + "/"
	case strings.ContainsAny(c.r.Host, "!$&'()*+,;="): // the commands on a page get pasted into a shell
		return ""
	case c.r.TLS != nil:
		return "https://" + c.r.Host + "/"
	}
	return "http://" + c.r.Host + "/"
}
