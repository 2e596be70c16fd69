package location

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func parse(t *testing.T, text string) Location {
	t.Helper()
	l, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestParse(t *testing.T) {
	for text, want := range map[string]struct {
		kind             Kind
		shown, path, ext string
	}{
		"repo":                           {Local, "repo", "repo", ""},
		"a%20b.p5p":                      {Local, "a%20b.p5p", "a%20b.p5p", ".p5p"},
		"file:repo":                      {Local, "file:repo", "file:repo", ""},
		"./a://b":                        {Local, "./a://b", "./a://b", ""},
		"file:///no/a%20b":               {Local, "file:///no/a%20b", "/no/a b", ""},
		"file:/no/repo":                  {Local, "file:/no/repo", "/no/repo", ""},
		"file://localhost/no/repo":       {Local, "file://localhost/no/repo", "/no/repo", ""},
		"file:///no/100%":                {Local, "file:///no/100%", "/no/100%", ""},
		"https://example.com":            {Web, "https://example.com", "", ""},
		"HTTP://me:pw@example.com:81/a/": {Web, "http://me:xxxxx@example.com:81/a/", "", ""},
		"https://token@example.com":      {Web, "https://xxxxx@example.com", "", ""},
		"https://example.com/x.p5p?s=a":  {Web, "https://example.com/x.p5p", "", ".p5p"},
		"https://example.com/x?s=a.p5p":  {Web, "https://example.com/x", "", ""},
		"s3://bucket/100%?":              {Bucket, "s3://bucket/100%?", "", ""},
	} {
		l := parse(t, text)
		path, err := l.Path()
		if l.Kind() != want.kind || l.String() != want.shown || path != want.path || l.Ext() != want.ext {
			t.Errorf("%s: got %v, %s, %q, %q; want %v", text, l.Kind(), l, path, l.Ext(), want)
		}
		if (err != nil) != l.IsRemote() {
			t.Errorf("%s: Path gave the error %v", text, err)
		}
		if l.Reveal() != text || l != parse(t, text) {
			t.Errorf("%s: it is revealed as %s, or is not equal to itself", text, l.Reveal())
		}
	}
}

func TestUnescapedFileAddressThatExists(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a%20b")
	if err := os.Mkdir(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	if got, err := ParsePath("file://" + dir); got != dir {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestRefusalsHoldNoSecret(t *testing.T) {
	for text, want := range map[string]string{
		"file://host/repo":                 `"file://host/repo" names a host`,
		"file://me:secret@host/repo":       "names a host",
		"ftp://me:secret@host/repo":        "ftp:// addresses are not supported",
		"http://":                          `"http://" is not a valid URL`,
		"http://me:secret@[":               "not a valid URL",
		"https://me:secret/more@host/":     "not a valid URL",
		"https://me:%secret@host/":         "not a valid URL",
		"https://host:port/?sig=secret":    "not a valid URL",
		"s3://key:secret@bucket/prefix":    "takes no host, port or credentials",
		"s3://key:secret/more@bucket/path": "takes no host, port or credentials",
	} {
		_, err := Parse(text)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(fmt.Sprintf("%v %#v", err, err), "secret") {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestNoWayOfPrintingShowsASecret(t *testing.T) {
	l := parse(t, "https://me:secret2@example.com/a.p5p?sig=secret3")
	type holder struct {
		Exported   Location
		unexported Location
		pointer    *Location
	}
	held := holder{l, l, &l}
	var printed []string
	for _, value := range []any{l, &l, held, &held, []Location{l}, map[Location]Location{l: l}, fmt.Errorf("open %v: %w", l, io.EOF)} {
		for _, flag := range []string{"", "+", "#"} {
			for _, verb := range "vsqdxXtpTcw" {
				printed = append(printed, fmt.Sprintf("%"+flag+string(verb), value))
			}
		}
	}
	asJSON, jsonErr := json.Marshal(map[Location]holder{l: held})
	asXML, xmlErr := xml.Marshal(held)
	if err := errors.Join(jsonErr, xmlErr); err != nil {
		t.Fatal(err)
	}
	if want := `{"https://me:xxxxx@example.com/a.p5p":{"Exported":"https://me:xxxxx@example.com/a.p5p"}}`; string(asJSON) != want {
		t.Errorf("got %s, want %s", asJSON, want)
	}
	for _, text := range append(printed, string(asXML)) {
		if strings.Contains(text, "secret") || strings.Contains(strings.ToLower(text), fmt.Sprintf("%x", "secret")) {
			t.Errorf("printed %s", text)
		}
	}
	if password, _ := l.URL().User.Password(); password != "secret2" || l.URL().RawQuery != "sig=secret3" {
		t.Errorf("a request would go to %s", l.URL())
	}
}

func TestHideSecrets(t *testing.T) {
	err := HideSecrets(&url.Error{Op: "Get", URL: "https://secret@example.com/a?sig=secret", Err: io.EOF})
	if want := `Get "https://xxxxx@example.com/a": EOF`; err.Error() != want || !errors.Is(err, io.EOF) {
		t.Errorf("got %v, want %s", err, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("https://me:pw@example.com/a.p5p?sig=abc#x")
	f.Add("file:///a%20b")
	f.Add("s3://bucket/prefix")
	f.Fuzz(func(t *testing.T, text string) {
		l, err := Parse(text)
		if err != nil {
			return
		}
		if l.Reveal() != text || (l.URL() != nil) != (l.Kind() == Web) {
			t.Errorf("it is revealed as %q, with the URL %v", l.Reveal(), l.URL())
		}
	})
}

func TestAnonymous(t *testing.T) {
	got := parse(t, "https://me:secret@example.com/a.p5p?sig=secret").Anonymous()
	if got != parse(t, "https://example.com/a.p5p") {
		t.Errorf("got %s", got.Reveal())
	}
}
