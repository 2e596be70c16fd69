package p5i

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

const sample = `{"version":1,"publishers":[{"name":"a","alias":"x","repositories":[
{"name":"Title","refresh_seconds":5,"origins":["one"],"novel":true},{"origins":["two"],"mirrors":["three"]}]}]}`

func TestFormatKeepsWhatWasRead(t *testing.T) {
	a := Find("a", []byte("\ufeff"+sample))
	b := Find("b", []byte(sample))
	text := string(Format(a, b))
	got, err := Parse([]byte(text))
	if err != nil || got[0].Title != "Title" || *got[0].RefreshSeconds != 5 || got[1].Name != "b" ||
		!slices.Equal(got[0].Origins, []string{"one", "two"}) || !slices.Equal(got[0].Mirrors, []string{"three"}) ||
		!strings.Contains(text, `"alias": "x"`) || !strings.Contains(text, `"novel": true`) {
		t.Errorf("got %s, %v", text, err)
	}
}

func TestParseRefuses(t *testing.T) {
	for text, want := range map[string]string{
		`<html>`:        "not a p5i file",
		`{"version":2}`: "format version 2",
		`{"version":1,"publishers":[{"name":"../x"}]}`:               "../x",
		`{"version":1,"publishers":[{"name":"a","repositories":1}]}`: `repositories of "a"`,
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Fuzz(func(t *testing.T, data []byte) {
		publishers, err := Parse(data)
		if err != nil {
			return
		}
		text := Format(publishers...)
		if again, err := Parse(text); err != nil || !bytes.Equal(Format(again...), text) {
			t.Errorf("%s does not read back: %v", text, err)
		}
	})
}

func TestPublicAddressesHaveNoSecrets(t *testing.T) {
	p := Find("a", []byte(`{"publishers": [{"name": "a", "repositories": [
		{"origins": ["https://me:secret@example.com/a/", "file:///srv/repo"], "mirrors": ["https://example.org/?key=secret"]}]}]}`))
	public := Find("a", Format(p.Public()))
	want := []string{"https://example.com/a/", "file:///srv/repo", "https://example.org/"}
	if got := slices.Concat(public.Origins, public.Mirrors); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	if !strings.Contains(string(Format(p)), "me:secret") {
		t.Error("the original has changed")
	}
}
