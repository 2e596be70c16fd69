//go:build browser

// These tests need chromium and nginx on PATH: go test -tags browser ./internal/serve/pages

package pages_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/serve/export"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

// exportBehindNginx returns the address of an export below a sub-path.
func exportBehindNginx(t *testing.T, src repo.Source) string {
	t.Helper()
	listed, err := src.Catalog(t.Context())
	must(t, err)
	dir := t.TempDir()
	_, err = export.Job{Source: src, Catalog: listed}.ToFolder(t.Context(), dir)
	must(t, err)
	return startNginx(t, fmt.Sprintf("location /sub/path/ { alias %s/; error_page 404 /sub/path/404.html; }", dir)) + "/sub/path/"
}

func (b browser) results() []string {
	return evaluate[[]string](b, `[...document.querySelectorAll("#results li")].map(row =>
		[...row.querySelectorAll("a, .version, .note")].map(part => part.textContent).join(" ").trim())`)
}

func TestInABrowser(t *testing.T) {
	r, _ := shop(t)
	direct := depottest.Start(t, r.Dir(), depot.Options{})
	for name, site := range map[string]string{
		"export": exportBehindNginx(t, r),
		"depot":  startNginx(t, "location /prefix/ { proxy_pass "+direct+"; }") + "/prefix/",
	} {
		t.Run(name, func(t *testing.T) {
			b := newBrowser(t)
			checkSearches(b, site)
			checkPagingAndBack(b, site)
			checkCommands(b, site)
			checkNotFound(b, site)
			checkNarrowScreen(b, site)
		})
	}
}

func checkSearches(b browser, site string) {
	for query, want := range searches {
		b.open(site + "?q=" + url.QueryEscape(query))
		if diff := cmp.Diff(want, b.results(), cmpopts.EquateEmpty()); diff != "" {
			b.t.Errorf("%q: %s", query, diff)
		}
	}
	b.open(site + "admin/?q=greet")
	if diff := cmp.Diff([]string{"text/phrases 2"}, b.results()); diff != "" {
		b.t.Errorf("on a publisher's page: %s", diff)
	}
	b.open(site + "?q=greet")
	b.screenshot("results")
	b.open(site + "?q=app/greet@2.0")
	b.click("#results li a")
	b.awaitText("Changes since 1.0")
	b.screenshot("package")
}

func checkPagingAndBack(b browser, site string) {
	for _, page := range []string{"", "example/"} {
		b.open(site + page)
		b.screenshot("list-" + strings.Trim(page, "/"))
		b.do(chromedp.SendKeys("input[name=q]", "notice\r"))
		b.awaitText("Results 60")
		b.click("#results a[rel=next]")
		b.await(`location.search.includes("page=2") && document.querySelectorAll("#results li").length === 10`)
		b.click("#results li a")
		b.awaitText("pkg install pkg://example/filler/p50")
		evaluate[bool](b, "history.back(), true")
		b.await(`document.querySelector("#search")?.q.value === "notice" && document.querySelectorAll("#results li").length === 10`)
		evaluate[bool](b, "history.back(), true")
		b.await(`document.querySelector("#search")?.q.value === "notice" && document.querySelectorAll("#results li").length === 50`)
	}
}

func checkCommands(b browser, site string) {
	b.open(site + "example/package/app/greet@latest.html")
	b.awaitText("pkg set-publisher -g " + site + " example\npkg set-publisher -g " + site + " admin\n")
	b.do(chromedp.SendKeys("input[name=q]", "libgreet\r"))
	b.awaitText("Results 1")
}

func checkNotFound(b browser, site string) {
	b.open(site + "example/package/no/such@latest.html")
	b.await(fmt.Sprintf(`document.getElementById("back-link").href === %q`, site+"index.html"))
	if display := evaluate[string](b, `getComputedStyle(document.querySelector("header")).display`); display != "flex" {
		b.t.Errorf("the page for a wrong address has no style: its header is a %s", display)
	}
	b.screenshot("not-found")
	b.click("#back-link")
	b.awaitText("Find a package")
}

func checkNarrowScreen(b browser, site string) {
	b.do(chromedp.EmulateViewport(390, 800))
	for name, page := range map[string]string{
		"front": "", "publisher": "example/", "results": "?q=a_very_long", "not-found": "nothing",
		"package": "example/package/app/greet@2.0_20260301T093010Z.html", "renamed": "example/package/hello@latest.html",
		"long": "example/package/library/c%2B%2B/a-rather-long-name-that-has-nowhere_to_break_on_a_small_screen@latest.html",
	} {
		b.open(site + page)
		outside := evaluate[[]string](b, `[...document.querySelectorAll("body, body *")]
			.filter(e => e.getBoundingClientRect().right > 390 || e.scrollWidth > e.clientWidth + 1 && e.clientWidth > 0 && e.tagName !== "INPUT")
			.map(e => e.outerHTML.slice(0, 80))`)
		if len(outside) > 0 {
			b.t.Errorf("%s: off the screen: %q", name, outside)
		}
		b.screenshot("narrow-" + name)
	}
}

// The index of an export is loaded when there is a query, and then only the shards that the query needs.
func TestALargeIndexLoadsOnDemand(t *testing.T) {
	var packages []repotest.Package
	for i := range 10 {
		var links []string
		for j := range 5000 {
			links = append(links, fmt.Sprintf("link path=opt/p%d/d%d/name%d-%d target=x", i, j, j, i), fmt.Sprintf("link path=opt/p%d/d%d/same target=x", i, j))
		}
		packages = append(packages, repotest.New(t, fmt.Sprintf("p%d@1", i), links...))
	}
	site := exportBehindNginx(t, repotest.Repository(t, packages...))
	b := newBrowser(t)
	const fetched = `performance.getEntriesByType("resource").filter(r => r.name.includes("/_search/")).length`
	b.open(site)
	if n := evaluate[int](b, fetched); n != 0 {
		t.Errorf("%d files of the index were loaded without a query", n)
	}
	b.open(site + "?q=name4321-7")
	if got, n := b.results(), evaluate[int](b, fetched); len(got) != 1 || got[0] != "p7 1 /opt/p7/d4321/name4321-7" || n > 3 {
		t.Errorf("found %q in %d files", got, n)
	}
	b.open(site + "?q=opt/p3/d999/same")
	if got := b.results(); len(got) != 1 || got[0] != "p3 1 /opt/p3/d999/same" {
		t.Errorf("for the path of a common name, found %q", got)
	}
	b.open(site + "?q=name")
	b.awaitText("only some were searched")
}

func TestALivePageShowsANewBuild(t *testing.T) {
	r := repotest.Repository(t, repotest.New(t, "app@1", "file path=first"))
	b := newBrowser(t)
	b.open(depottest.Start(t, r.Dir(), depot.Options{Live: true}) + "example/package/app@1_20200101T000000Z.html")
	for i, path := range []string{"second", "third"} {
		build := repotest.New(t, fmt.Sprintf("app@1:20200101T00000%dZ", i+1), "file path="+path)
		must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, build))
		b.awaitText("/" + path)
	}
}
