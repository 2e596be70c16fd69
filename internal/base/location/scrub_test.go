package location

import (
	"cmp"
	"testing"
)

func TestScrub(t *testing.T) {
	for text, want := range map[string]string{
		`open "http://ci:TOKEN@host/": refused`:       `open "http://ci:xxxxx@host/": refused`,
		"-g HTTPS://TOKEN@a/ -m http://u:p@ss@b:80/x": "-g HTTPS://xxxxx@a/ -m http://u:xxxxx@b:80/x",
		"http:/ci:TOKEN@host":                         "http:/ci:xxxxx@host",
		"http://ci:TO/KEN@host/":                      "http://ci:xxxxx@host/",
		"get https://h/a.p5p?sig=TOKEN&b=2: timeout":  "get https://h/a.p5p?xxxxx: timeout",
		"s3://KEY:SECRET@bucket/x":                    "s3://KEY:xxxxx@bucket/x",
		"http://h:80/manifest/0/a@1.0":                "",
		"http://[::1]:80/manifest/0/a@1.0":            "",
		"pkg://example.com/a@1,5.11:20260101T000000Z": "",
		"Did you mean http://h/? Write to me@h.":      "",
	} {
		if got, want := Scrub(text), cmp.Or(want, text); got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}
