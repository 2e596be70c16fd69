package textfile

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func TestDecode(t *testing.T) {
	for name, data := range map[string]string{
		"plain":           "a=é\n",
		"mark":            "\ufeffa=é\n",
		"CRLF":            "a=é\r\n",
		"CR":              "a=é\r",
		"UTF-16LE":        "\xff\xfea\x00=\x00\xe9\x00\r\x00\n\x00",
		"UTF-16BE":        "\xfe\xff\x00a\x00=\x00\xe9\x00\n",
		"unmarked UTF-16": "a\x00=\x00\xe9\x00\n\x00",
	} {
		if got, err := Decode("f", []byte(data)); err != nil || got != "a=é\n" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestDecodeNamesTheCause(t *testing.T) {
	for data, want := range map[string]string{
		"ok\ncaf\xe9\n":  "f:2:4: byte 0xE9 is not valid UTF-8",
		"abc\x00def":     "f:1:4: the file holds a NUL byte",
		"\xff\xfea\x00=": "f: the file starts as UTF-16 but is damaged",
	} {
		if _, err := Decode("f", []byte(data)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", data, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00\n\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := Decode("f", data); err == nil && !utf8.ValidString(text) {
			t.Errorf("%q is not UTF-8", text)
		}
	})
}
