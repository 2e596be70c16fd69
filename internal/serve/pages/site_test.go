package pages

import (
	"errors"
	"fmt"
	"html"
	"io/fs"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

const markup = "<img/src=x>"

func newSite(t *testing.T) *Site {
	t.Helper()
	r := repotest.Repository(t, append(repotest.Samples(t), repotest.New(t, "pkg://other/odd@1",
		"set name=pkg.summary value="+markup, "set name=pkg.description value="+markup, "set name=info.upstream-url value=javascript:x",
		"file path="+markup, "link path=l target="+markup, "license license="+markup, "depend type=require fmri=lib/c++@1.9"))...)
	listed, err := r.Catalog(t.Context())
	repotest.Must(t, err)
	return &Site{Source: r, Catalog: listed, Publishers: []p5i.Publisher{{Name: "other", Title: markup, Description: markup}}}
}

func body(t *testing.T, s *Site, path string, query url.Values) string {
	t.Helper()
	page, err := s.Render(t.Context(), path, query)
	repotest.Must(t, err)
	return string(page.Body)
}

func TestEveryPageIsEscapedAndLinksWithinTheSite(t *testing.T) {
	s := newSite(t)
	s.Static = true
	paths, links := s.Paths(), regexp.MustCompile(`(?:href|src)="([^"]*)"`)
	for _, path := range paths {
		text := body(t, s, path, url.Values{"q": {markup}}) + body(t, s, path, nil)
		if strings.Contains(text, "<img") {
			t.Errorf("%s has a package's markup", path)
		}
		for _, link := range links.FindAllStringSubmatch(text, -1) {
			target, err := (&url.URL{Path: "/below/" + path}).Parse(html.UnescapeString(link[1]))
			repotest.Must(t, err)
			if name, ok := strings.CutPrefix(target.Path, "/below/"); link[1] != "data:," && (!ok || !slices.Contains(paths, name) && !strings.Contains(name, "/manifest/0/")) {
				t.Errorf("%s links to %s", path, link[1])
			}
		}
	}
	for _, path := range []string{"nobody/", "example/package/base@9.html", "example/base@latest.html", "_assets/"} {
		if _, err := s.Render(t.Context(), path, nil); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestPackagePage(t *testing.T) {
	s := newSite(t)
	s.Origin = "https://example.com/"
	for path, wants := range map[string][]string{
		"lib/c++@latest.html":                 {"-g https://example.com/ example\npkg install pkg://example/lib/c++<", "/usr/lib/empty", ">base@1</a>"},
		"lib/c++@1.9-1_20200101T000000Z.html": {"pkg install pkg://example/lib/c++@1.9-1:20200101T000000Z", "<pre>notice</pre>", ">1.10-1</a>"},
	} {
		for _, want := range wants {
			if !strings.Contains(html.UnescapeString(body(t, s, "example/package/"+path, nil)), want) {
				t.Errorf("%s lacks %q", path, want)
			}
		}
	}
}

func TestListIsFilteredAndPaged(t *testing.T) {
	s := &Site{Catalog: &repo.Catalog{Publishers: []repo.Publisher{{Name: "example"}}}}
	for i := range pageLength + 10 {
		s.Catalog.Entries = append(s.Catalog.Entries, repo.Entry{FMRI: repotest.New(t, fmt.Sprintf("p%03d@1", i)).FMRI})
	}
	for query, want := range map[string]int{"": pageLength, "page=2": 10, "page=99": 10, "page=-1": pageLength, "q=P00": 10, "q=p1*99": 1, "q=none": 0} {
		values, _ := url.ParseQuery(query)
		if got := strings.Count(body(t, s, "example/", values), "@latest.html"); got != want {
			t.Errorf("%q: %d packages, want %d", query, got, want)
		}
	}
}
