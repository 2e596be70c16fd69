package pages_test

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"html"
	"io/fs"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/serve/pages"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

const markup = "<img/src=x>"

func siteOf(t *testing.T, src repo.Source) *pages.Site {
	t.Helper()
	listed, err := src.Catalog(t.Context())
	must(t, err)
	return &pages.Site{Source: src, Index: pages.NewIndex(listed, nil)}
}

func body(t *testing.T, s *pages.Site, path string, query url.Values) string {
	t.Helper()
	page, err := s.Render(t.Context(), path, query)
	must(t, err)
	return string(page.Body)
}

var (
	blockTags = regexp.MustCompile(`</?(p|td|dt|dd|li|h\d)\b[^>]*>`)
	tags      = regexp.MustCompile(`<[^>]*>`)
)

// textOf returns what a browser shows of some HTML, on one line.
func textOf(markup string) string {
	text := tags.ReplaceAllString(blockTags.ReplaceAllString(markup, " "), "")
	return strings.Join(strings.Fields(html.UnescapeString(text)), " ")
}

func TestEveryPageIsEscapedAndLinksWithinTheSite(t *testing.T) {
	odd := []string{
		"set name=pkg.summary value=" + markup, "set name=pkg.description value=" + markup, "set name=info.upstream-url value=javascript:x",
		"file preserve=true path=" + markup, "link path=l target=" + markup, "license must-accept=true license=" + markup,
		"depend type=require fmri=lib/c++@1.9", "depend type=incorporate fmri=lib/c++@1.9",
	}
	packages := append(repotest.Samples(t), repotest.New(t, "pkg://other/odd@0"), repotest.New(t, "pkg://other/odd@1", odd...))
	s := siteOf(t, repotest.Repository(t, packages...))
	s.Publishers = []p5i.Publisher{{Name: "other", Title: markup, Description: markup}}
	if text := body(t, s, "", url.Values{"q": {markup}}); strings.Contains(text, "<img") || !strings.Contains(text, ">odd<") {
		t.Errorf("the results of a search:\n%s", text)
	}

	s.Static = true
	files := map[string]string{}
	must(t, s.Export(t.Context(), 1, func(_ context.Context, name string, page pages.Page) error {
		files[name] = string(page.Body)
		return nil
	}))
	delete(files, pages.NotFoundName) // it can be shown anywhere, so its links are not relative
	links := regexp.MustCompile(`(?:href|src|action)="([^"]*)"`)
	for path, text := range files {
		if strings.Contains(text, "<img") {
			t.Errorf("%s has a package's markup", path)
		}
		for _, link := range links.FindAllStringSubmatch(text, -1) {
			target, err := (&url.URL{Path: "/below/" + path}).Parse(html.UnescapeString(link[1]))
			must(t, err)
			name, within := strings.CutPrefix(target.Path, "/below/")
			exists := files[name] != "" || strings.Contains(name, "/manifest/0/")
			if link[1] != "data:," && (!within || !exists) {
				t.Errorf("%s links to %s", path, link[1])
			}
		}
	}
	for _, path := range []string{"nobody/", "example/package/base@9.html", "example/base@latest.html", "_assets/", "_live", "/package/base@latest.html"} {
		if _, err := s.Render(t.Context(), path, nil); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestPackagePages(t *testing.T) {
	r, _ := shop(t)
	s := siteOf(t, r)
	s.Origin = "https://example.com/pkg"
	for path, wants := range map[string][]string{
		"example/package/app/greet@latest.html": {
			"pkg set-publisher -g https://example.com/pkg/ example pkg set-publisher -g https://example.com/pkg/ admin " +
				"pkg set-publisher --approve-ca-cert example-root-ca.pem admin pkg install --accept pkg://example/app/greet Version",
			"you accept the license EULA of text/phrases", "2.1 2026-03-01 09:30:40 UTC 2.0 2026-03-01 09:30:10 UTC",
			"depend on it 2 require hello incorporate greet-incorporation info", "! A newer version",
		},
		"example/package/app/greet@2.0_20260301T093010Z.html": {
			"A newer version exists: 2.1", "pkg install --accept pkg://example/app/greet@2.0:20260301T093010Z", "Changes since 1.0:20260101T100001Z",
			"changed file usr/bin/greet new content, mode 0755 → 0555", "removed file usr/lib/libgreet.so.1", "added library/greet@2.0 type=require",
			"fmri text/phrases@1 → text/phrases@2", "! changed set pkg.fmri",
			"Services svc:/greet:default delivered by the package svc:/greet:default refreshed", "greet user, uid 90, group greet greet group, gid 90",
			"Mediators hello version 2", "/etc/greet.conf an update keeps your edits, and puts its own beside them as .new",
		},
		"example/package/library/greet@latest.html": {
			"Size on i386 4 B (", "Size on sparc 6 B (", "pkg/ example pkg install pkg://example/library/greet", "! Changes since", "! --accept",
		},
		"admin/package/text/phrases@latest.html": {"Signed by Example Releases (rsa-sha256), under the trust anchor Example Root CA", "EULA must be accepted"},
		"example/package/hello@latest.html":      {"Renamed to app/greet."},
		"example/package/gone@latest.html":       {"Obsolete.", "! pkg install"},

		"example/package/gone@1_20200101T000000Z.html": {"It is marked as obsolete.", "pkg install pkg://example/gone@1:20200101T000000Z"},
	} {
		text := textOf(body(t, s, path, nil))
		for _, want := range wants {
			if phrase, unwanted := strings.CutPrefix(want, "! "); strings.Contains(text, phrase) == unwanted {
				t.Errorf("%s: want %q in:\n%s", path, want, text)
			}
		}
	}
	for path, link := range map[string]string{
		"info/package/greet-incorporation@latest.html": `example/package/app/greet@1.0_20260101T100001Z.html">app/greet@1.0<`,
		"example/package/hello@latest.html":            `example/package/app/greet@latest.html">app/greet@1.0<`,
	} {
		if !strings.Contains(body(t, s, path, nil), link) {
			t.Errorf("%s has no link to %s", path, link)
		}
	}
}

func resultsOf(page string) (results []string) {
	unwanted := regexp.MustCompile(`<(p class="about"|span class="(badge|publisher)")>[^<]*`)
	for _, item := range regexp.MustCompile(`<li>.*</li>`).FindAllString(page, -1) {
		results = append(results, textOf(unwanted.ReplaceAllString(item, "")))
	}
	return results
}

func TestSearch(t *testing.T) {
	r, _ := shop(t)
	s := siteOf(t, r)
	for query, want := range searches {
		if diff := cmp.Diff(want, resultsOf(body(t, s, "", url.Values{"q": {query}}))); diff != "" {
			t.Errorf("%q: %s", query, diff)
		}
	}
	if diff := cmp.Diff([]string{"text/phrases 2"}, resultsOf(body(t, s, "admin/", url.Values{"q": {"greet"}}))); diff != "" {
		t.Errorf("on a publisher's page: %s", diff)
	}
}

func TestListsArePaged(t *testing.T) {
	listed := &repo.Catalog{Publishers: []repo.Publisher{{Name: "example"}}}
	for i := range 510 {
		listed.Entries = append(listed.Entries, repo.Entry{FMRI: repotest.New(t, fmt.Sprintf("p%03d@1", i)).FMRI})
	}
	s := &pages.Site{Source: repotest.Repository(t), Index: pages.NewIndex(listed, nil)}
	for query, want := range map[string]int{
		"": 500, "page=2": 10, "page=99": 10, "page=-1": 500, "q=P00": 10, "q=p1*99": 1, "q=none": 0, "q=p": 50, "q=p&page=11": 10,
	} {
		values, _ := url.ParseQuery(query)
		if got := len(resultsOf(body(t, s, "example/", values))); got != want {
			t.Errorf("%q: %d packages, want %d", query, got, want)
		}
	}
}

func TestFeed(t *testing.T) {
	r, _ := shop(t)
	s := siteOf(t, r)
	s.Origin = "https://example.com/"
	type link struct {
		Href string `xml:"href,attr"`
	}
	type entry struct {
		ID      string    `xml:"id"`
		Title   string    `xml:"title"`
		Updated time.Time `xml:"updated"`
		Link    link      `xml:"link"`
	}
	for path, want := range map[string]entry{
		"feed.atom": {
			"pkg://example/app/greet@2.1,5.11:20260301T093040Z", "app/greet 2.1", time.Date(2026, 3, 1, 9, 30, 40, 0, time.UTC),
			link{"https://example.com/example/package/app/greet@2.1_20260301T093040Z.html"},
		},
		"admin/feed.atom": {
			"pkg://admin/text/phrases@2,5.11:20260201T000000Z", "text/phrases 2", time.Date(2026, 2, 1, 0, 0, 0, 0, time.UTC),
			link{"https://example.com/admin/package/text/phrases@2_20260201T000000Z.html"},
		},
	} {
		var feed struct {
			XMLName xml.Name  `xml:"http://www.w3.org/2005/Atom feed"`
			Updated time.Time `xml:"updated"`
			Entries []entry   `xml:"entry"`
		}
		must(t, xml.Unmarshal([]byte(body(t, s, path, nil)), &feed))
		if diff := cmp.Diff(want, feed.Entries[0]); diff != "" || !feed.Updated.Equal(want.Updated) {
			t.Errorf("%s, updated %v: %s", path, feed.Updated, diff)
		}
	}
}
