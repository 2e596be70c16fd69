package depot

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"pkgbuild/internal/store/origin"
	"pkgbuild/repo"
)

// This file keeps the addresses working that people and proxies know from the classic server.

// robots asks crawlers to stay away, as the classic server does: they would fetch every payload.
const robots = "User-agent: *\nDisallow: /\n"

// classicPages are found at [PUBLISHER/][en/]NAME. Our list of packages stands in for them all.
var classicPages = []string{"index.shtml", "catalog.shtml", "search.shtml", "advanced_search.shtml", "stats.shtml"}

// pageOrClassic serves whatever names no operation.
func (c *call) pageOrClassic() error {
	if c.r.Method != http.MethodGet && c.r.Method != http.MethodHead {
		return c.page()
	}
	path := strings.TrimPrefix(c.r.URL.Path, "/")
	if path == "robots.txt" {
		return c.send(&document{data: []byte(robots)}, textType, briefly)
	}
	publishers, err := origin.Publishers(c.ctx, c.src)
	if err != nil {
		return err
	}
	if first, rest, _ := strings.Cut(path, "/"); slices.Contains(publishers, first) {
		path = rest
	}
	name, inLanguageDir := strings.CutPrefix(path, "en/")
	switch {
	case slices.Contains(classicPages, name):
		c.redirectToList(inLanguageDir)
		return nil
	case path == "feed":
		// Feed readers are answered at once, since not all of them follow a redirect.
		c.r = c.r.Clone(c.ctx)
		c.r.URL.Path += ".atom"
	}
	return c.page()
}

// redirectToList passes on what a classic search page was asked for.
func (c *call) redirectToList(inLanguageDir bool) {
	target := "./" // relative, so that it holds behind a proxy
	if inLanguageDir {
		target = "../"
	}
	if words := c.r.URL.Query().Get("token"); words != "" {
		target += "?" + url.Values{"q": {words}}.Encode()
	}
	c.w.Header().Set("Location", target)
	c.w.WriteHeader(http.StatusMovedPermanently)
}

// restoreSlashes mends an argument in which a URL library or a proxy has collapsed pkg://PUBLISHER/
// to pkg:/PUBLISHER/. It leaves alone the name of a package that starts with that of a publisher.
func (c *call) restoreSlashes() error {
	rest, ok := strings.CutPrefix(c.argument, "pkg:/")
	if !ok || !strings.Contains(c.quoted, "/") { // Slashes that were escaped cannot have been collapsed.
		return nil
	}
	publisher, _, hasName := strings.Cut(rest, "/")
	if !hasName || publisher == "" {
		return nil
	}
	listed, err := c.src.Catalog(c.ctx)
	if err != nil {
		return err
	}
	name, _, _ := strings.Cut(rest, "@")
	isPackage := slices.ContainsFunc(listed.Publishers, func(p repo.Publisher) bool { return len(listed.Versions(p.Name, name)) > 0 })
	isPublisher := listed.HasPublisher(publisher) || publisher == c.config().Default()
	if isPublisher && !isPackage {
		c.argument = "pkg://" + rest
	}
	return nil
}
