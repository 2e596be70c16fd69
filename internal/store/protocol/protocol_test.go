package protocol

import (
	"encoding/json"
	"encoding/xml"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
)

func TestVersions(t *testing.T) {
	const want = "pkg-server x\ncatalog 1\nfile 0 1\n"
	if got := (Versions{OpFile: {0, 1}, OpCatalog: {1}, OpOpen: {}}).Format("x"); string(got) != want {
		t.Errorf("got %q", got)
	}
	if v, err := ParseVersions([]byte(want)); err != nil || !v.Has(OpFile, 1) || v.Has(OpCatalog, 0) {
		t.Errorf("got %v, %v", v, err)
	}
	if _, err := ParseVersions([]byte("<html>Error 404</html>")); err == nil {
		t.Error("a web page was taken for a depot")
	}
}

func TestTransactionID(t *testing.T) {
	const want = "1577836800_pkg%3A%2F%2Fexample%2Fa%2Fc%2B%2B%401%2C5.11%3A20200101T000000Z"
	f := repotest.New(t, "a/c++@1").FMRI
	if back, err := ParseTransactionID(want); TransactionID(f) != want || back != f || err != nil {
		t.Errorf("got %s and %s, %v", TransactionID(f), back, err)
	}
}

func TestPythonLists(t *testing.T) {
	for text, want := range map[string][]string{
		`['a', "b's", 'c\'"\\', '\xe9']`: {"a", "b's", `c'"\`, "é"},
		`[plain]`:                        nil, `['open]`: nil, `[]`: nil, `['a\]`: nil,
	} {
		if got := parseList(text); !slices.Equal(got, want) {
			t.Errorf("%s: got %q", text, got)
		}
	}
}

func TestStatus(t *testing.T) {
	listed, err := repotest.Repository(t, repotest.Samples(t)...).Catalog(t.Context())
	repotest.Must(t, err)
	config, err := repoconfig.Parse("", []byte("[publisher]\nprefix=example\n[repository]\ncheck-certificate-revocation=True\nsignature-required-names=['a b']\n"), 4)
	repotest.Must(t, err)
	s, err := ParseStatus(NewStatus(listed, config).Format())
	if p := s.Publishers["example"]; err != nil || s.DefaultPublisher() != "example" || p.Packages != 3 || p.Versions != 4 {
		t.Errorf("got %+v, %v", s, err)
	}
	if got, want := string(s.Config().Bytes()), string(config.Bytes()); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func FuzzDocuments(f *testing.F) {
	for _, seed := range []string{"file 0 1", `['a', 'b']`, " a<p>&\x1b</p>", `{"repository":{"configuration":{"a":{"b":[1]}}}}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = ParseVersions([]byte(text))
		_, _ = ParseTransactionID(text)
		parseList(text)
		if status, err := ParseStatus([]byte(text)); err == nil {
			status.Config()
		}
		page := ErrorPage(http.StatusBadRequest, text)
		if err := xml.Unmarshal(page, &struct{}{}); err != nil || strings.Contains(ErrorMessage(page), "\x1b") {
			t.Errorf("%q: %v", page, err)
		}
		if !utf8.ValidString(text) {
			return
		}
		header := http.Header{}
		SetAttributes(header, manifest.NewAction(manifest.Set, "one", text, "two", text, "two", "x"))
		if got, err := Attributes(header); err != nil || !slices.Equal(got[0].Values, []string{text}) || !slices.Equal(got[1].Values, []string{text, "x"}) {
			t.Errorf("%q came back as %v, %v", text, got, err)
		}
	})
}

func TestStatusWithTooManySettingsIsRefused(t *testing.T) {
	section := map[string]json.RawMessage{}
	for i := range repoconfig.MaxSettings + 1 {
		section[strconv.Itoa(i)] = json.RawMessage(`""`)
	}
	text := Status{Configuration: map[string]map[string]json.RawMessage{"s": section}}.Format()
	if _, err := ParseStatus(text); err == nil || !strings.Contains(err.Error(), "more than 10000 settings") {
		t.Errorf("got %v", err)
	}
}
