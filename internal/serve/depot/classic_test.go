package depot_test

import (
	"net/http"
	"testing"

	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
)

func TestClassicPagesLeadToTheList(t *testing.T) {
	url := depottest.Start(t, repotest.Repository(t, repotest.New(t, "a@1")).Dir(), depot.Options{})
	for path, want := range map[string]string{
		"index.shtml":                     "./",
		"en/stats.shtml":                  "../",
		"example/index.shtml":             "./",
		"example/en/search.shtml?token=*": "../?q=%2A",
		"unknown/en/index.shtml":          "",
		"en/other.shtml":                  "",
	} {
		if got := ask(t, http.MethodGet, url+path, "").header.Get("Location"); got != want {
			t.Errorf("%s leads to %q, want %q", path, got, want)
		}
	}
	ask(t, http.MethodGet, url+"robots.txt", "").want(t, 200, "Disallow: /")
}

func TestCollapsedSlashes(t *testing.T) {
	const version = "@1,5.11:20200101T000000Z"
	packages := []repotest.Package{repotest.New(t, "x/a@1"), repotest.New(t, "b@1"), repotest.New(t, "example/b@1")}
	url := depottest.Start(t, repotest.Repository(t, packages...).Dir(), depot.Options{Mode: depot.Writable})
	for _, op := range []string{"manifest/0/", "info/0/"} {
		ask(t, http.MethodGet, url+op+"pkg:/example/x/a"+version, "").want(t, 200, "pkg://example/x/a@")
		ask(t, http.MethodGet, url+op+"pkg:/x/a"+version, "").want(t, 200, "pkg://example/x/a@")
		ask(t, http.MethodGet, url+op+"pkg:/example/b"+version, "").want(t, 200, "pkg://example/example/b@")
	}
	ask(t, http.MethodGet, url+"p5i/0/pkg:/example/x/a"+version, "").want(t, 200, "x/a@1")

	ask(t, http.MethodGet, url+"open/0/pkg:/example/c"+version, "", "Client-Release", "5.11").want(t, 200, "")
	closed := ask(t, http.MethodGet, url+"close/0/1577836800_pkg:/example/c"+version, "").want(t, 200, "")
	if got := closed.header.Get("Package-FMRI"); got != "pkg://example/c"+version {
		t.Errorf("published %q", got)
	}
}
