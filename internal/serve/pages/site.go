// Package pages renders the pages by which people browse a repository.
//
// Every link is relative, so the same pages can be served at any path or written out as files. All that
// comes from a package is escaped. The pages work without scripts, except that an export needs them to search.
package pages

import (
	"bytes"
	"context"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"iter"
	"net/url"
	"path"
	"strings"
	"sync"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/shellwords"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/ips/search"
	"pkgbuild/internal/serve/finder"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// requests is how many manifests are asked for at once, which hides the delay of a bucket.
const requests = 8

//go:embed templates all:_assets
var files embed.FS

var templates = sync.OnceValue(func() *template.Template {
	functions := template.FuncMap{"quote": shellwords.Quote, "count": wording.Count}
	return template.Must(template.New("").Funcs(functions).ParseFS(files, "templates/*.html"))
})

// contentTypes is by extension. Package mime would go by the files of the machine.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".json": "application/json",
	".atom": "application/atom+xml",
	"":      "text/plain; charset=utf-8",
}

// Site is a repository as people see it.
type Site struct {
	Source     repo.Source
	Index      *Index
	Publishers []p5i.Publisher // for their descriptions; may be nil

	// Origin is the URL to give to pkg. If it is "", a browser fills in where it found
	// the page, and one without scripts shows LikelyOrigin.
	Origin, LikelyOrigin string

	Static bool // no server will answer queries, so lists are whole and the browser searches
	Live   bool // an open page reloads itself when the catalog changes
	// Search, if set, answers in the language of pkg search what the search box finds nothing for.
	Search func(ctx context.Context, q *search.Query, among func(manifest.FMRI) bool) iter.Seq2[search.Hit, error]
}

// Page is a rendered file.
type Page struct {
	ContentType string
	Body        []byte
}

func newPage(name string, body []byte) Page { return Page{contentTypes[path.Ext(name)], body} }

// frame is what every template is given.
type frame struct {
	Title                string
	Root                 string // from the page up to the top of the site
	Origin, LikelyOrigin string
	Publisher            string // "" on the front page
	Static               bool
	HasSearchBox         bool   // the page has its own, so the header needs none
	Generation           string // of a live site
	Successor            string // the page to show after a change of a live site; "" for the same
}

func (s *Site) frameOf(name string) frame {
	f := frame{Root: "./" + strings.Repeat("../", strings.Count(name, "/")), LikelyOrigin: s.LikelyOrigin, Static: s.Static}
	if s.Origin != "" {
		f.Origin = strings.TrimRight(s.Origin, "/") + "/"
	}
	if s.Live {
		f.Generation = s.generation()
	}
	return f
}

// link escapes the plus sign, which object stores read as a space.
func (f frame) link(path string) string { return f.Root + strings.ReplaceAll(path, "+", "%2B") }

// generation changes whenever a package comes, goes or is signed.
func (s *Site) generation() string {
	hash := sha256.New()
	for _, e := range s.Index.Entries {
		fmt.Fprintln(hash, e.FMRI, e.ManifestHash)
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:8])
}

// Export renders every file of a static site, and calls write from several goroutines. Each name has
// an extension and no colon. The index of the search comes last, after all that it leads to.
func (s *Site) Export(ctx context.Context, workers int, write func(ctx context.Context, name string, page Page) error) error {
	names := s.pageNames()
	err := parallel.Each(ctx, len(names), workers, func(ctx context.Context, i int) error {
		page, err := s.Render(ctx, names[i], nil)
		if err != nil {
			return err
		}
		return write(ctx, names[i], page)
	})
	if err != nil {
		return err
	}
	packages, err := s.searchable(ctx)
	if err != nil {
		return err
	}
	parts, err := finder.Files(packages)
	if err != nil {
		return err
	}
	writePart := func(ctx context.Context, i int) error {
		return write(ctx, searchDir+parts[i].Name, newPage(parts[i].Name, parts[i].Data))
	}
	last := len(parts) - 1
	if err := parallel.Each(ctx, last, workers, writePart); err != nil {
		return err
	}
	return writePart(ctx, last)
}

func (s *Site) pageNames() []string {
	names, _ := fs.Glob(files, assetDir+"*")
	names = append(names, protocol.Index, NotFoundName, FeedName)
	for _, p := range s.Index.Publishers {
		names = append(names, p.Name+"/"+protocol.Index, p.Name+"/"+FeedName)
	}
	for _, e := range s.Index.newest() {
		names = append(names, latestPath(e.FMRI))
	}
	for _, e := range s.Index.Entries {
		names = append(names, versionPath(e.FMRI))
	}
	return names
}

// Render returns a page by its path. A path that is empty or ends in a slash stands for its index.html.
// If there is no such page, the error wraps [fs.ErrNotExist]. query may be nil.
func (s *Site) Render(ctx context.Context, name string, query url.Values) (Page, error) {
	if name == "" || strings.HasSuffix(name, "/") {
		name += protocol.Index
	}
	f := s.frameOf(name)
	publisher, rest, _ := strings.Cut(name, "/")
	if s.Index.HasPublisher(publisher) && rest != "" {
		f.Publisher = publisher
	} else {
		rest = name
	}
	switch {
	case rest == protocol.Index:
		return s.renderList(ctx, f, query)
	case rest == FeedName:
		return s.renderFeed(f)
	case name == NotFoundName && s.Static:
		return s.NotFound(name)
	case name == liveName && s.Live:
		return newPage(name, []byte(f.Generation)), nil
	case strings.HasPrefix(name, assetDir):
		if body, err := files.ReadFile(name); err == nil {
			return newPage(name, body), nil
		}
	default:
		if e, ok := s.find(name); ok {
			return s.renderPackage(ctx, f, e)
		}
	}
	return Page{}, fmt.Errorf("the page %.200q: %w", name, fs.ErrNotExist)
}

func render[View any](name string, view View) (Page, error) {
	var body bytes.Buffer
	if err := templates().ExecuteTemplate(&body, name, view); err != nil {
		return Page{}, err
	}
	return newPage(name, body.Bytes()), nil
}

// versionsAt returns the versions of the package that a page would be about, oldest first.
func (s *Site) versionsAt(page string) []repo.Entry {
	publisher, _, _ := strings.Cut(page, "/")
	rest, ok := strings.CutPrefix(page, protocol.PageDir(publisher))
	if !ok || publisher == "" {
		return nil
	}
	name, _, _ := strings.Cut(rest, "@")
	return s.Index.Versions(publisher, name)
}

func (s *Site) find(page string) (repo.Entry, bool) {
	versions := s.versionsAt(page)
	for i, e := range versions {
		if page == versionPath(e.FMRI) || i == len(versions)-1 && page == latestPath(e.FMRI) {
			return e, true
		}
	}
	return repo.Entry{}, false
}
