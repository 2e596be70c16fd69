// Package pages renders the pages by which people browse a repository.
//
// Every link is relative, so the same pages can be served at any path or written out as files.
// All that comes from a package is escaped, and the pages work without scripts.
package pages

import (
	"bytes"
	"context"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"mime"
	"net/url"
	"path"
	"strings"
	"sync"

	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/ips/search"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// assets is a folder whose name no publisher can have.
const assets = "_assets"

//go:embed templates all:_assets
var files embed.FS

var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.ParseFS(files, "templates/*.html"))
})

// Site is a repository as people see it.
type Site struct {
	Source     repo.Source
	Catalog    *repo.Catalog
	Publishers []p5i.Publisher // for their descriptions; may be nil
	Origin     string          // the URL to give to pkg; if "", a browser fills in where it found the page
	Static     bool            // no server will answer queries, so lists are whole and filtered in the browser
	// Search, if set, returns at most limit hits among the contents of a publisher's packages.
	Search func(ctx context.Context, publisher string, q *search.Query, limit int) ([]search.Hit, error)
}

// Page is a rendered file.
type Page struct {
	ContentType string
	Body        []byte
}

// frame is what every template is given.
type frame struct {
	Title     string
	Root      string // from the page up to the top of the site
	Origin    string
	Publisher string // "" on the front page
}

// Paths returns the name of every file of the site, each with an extension and without a colon.
func (s *Site) Paths() []string {
	paths := []string{assets + "/site.css", assets + "/site.js", "index.html"}
	for _, p := range s.Catalog.Publishers {
		paths = append(paths, p.Name+"/index.html")
	}
	for _, e := range s.Catalog.Entries {
		if versions := s.Catalog.Versions(e.FMRI.Publisher, e.FMRI.Name); versions[0].FMRI == e.FMRI {
			paths = append(paths, latestPath(e.FMRI))
		}
		paths = append(paths, versionPath(e.FMRI))
	}
	return paths
}

// Render returns one of [Site.Paths]. A path that is empty or ends in a slash stands for its
// index.html. For any other path the error wraps [fs.ErrNotExist]. query may be nil.
func (s *Site) Render(ctx context.Context, name string, query url.Values) (Page, error) {
	if name == "" || strings.HasSuffix(name, "/") {
		name += "index.html"
	}
	f := frame{Root: "./" + strings.Repeat("../", strings.Count(name, "/")), Origin: s.Origin}
	first, rest, _ := strings.Cut(name, "/")
	switch {
	case name == "index.html":
		return render("publishers.html", s.frontPage(f))
	case first == assets:
		if body, err := files.ReadFile(name); err == nil {
			return Page{mime.TypeByExtension(path.Ext(name)), body}, nil
		}
	case !s.Catalog.HasPublisher(first):
	case rest == "index.html":
		f.Publisher = first
		return render("packages.html", s.listPage(ctx, f, query))
	default:
		if e, ok := s.find(first, name); ok {
			f.Publisher = first
			view, err := s.packagePage(ctx, f, e)
			if err != nil {
				return Page{}, err
			}
			return render("package.html", view)
		}
	}
	return Page{}, fmt.Errorf("the page %.200q: %w", name, fs.ErrNotExist)
}

func render[View any](name string, view View) (Page, error) {
	var body bytes.Buffer
	if err := templates().ExecuteTemplate(&body, name, view); err != nil {
		return Page{}, err
	}
	return Page{"text/html; charset=utf-8", body.Bytes()}, nil
}

func (s *Site) find(publisher, page string) (repo.Entry, bool) {
	name, _, _ := strings.Cut(strings.TrimPrefix(page, publisher+"/package/"), "@")
	versions := s.Catalog.Versions(publisher, name)
	for i, e := range versions {
		if page == versionPath(e.FMRI) || i == len(versions)-1 && page == latestPath(e.FMRI) {
			return e, true
		}
	}
	return repo.Entry{}, false
}

// No name has an @, so these cannot clash with the folder of a longer name.
func latestPath(f manifest.FMRI) string { return f.Publisher + "/package/" + f.Name + "@latest.html" }

func versionPath(f manifest.FMRI) string {
	return f.Publisher + "/package/" + f.Name + "@" + strings.ReplaceAll(f.Version.Display(), ":", "_") + ".html"
}

// link escapes the plus sign, which object stores read as a space.
func (f frame) link(path string) string { return f.Root + strings.ReplaceAll(path, "+", "%2B") }
