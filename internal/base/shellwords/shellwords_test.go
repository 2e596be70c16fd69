package shellwords

import (
	"slices"
	"testing"
)

func TestSplit(t *testing.T) {
	for text, want := range map[string][]string{
		" ":               {},
		`a\ b  '' #$c`:    {"a b", "", "#$c"},
		`'a\' "b\"\\\c"d`: {`a\`, `b"\\cd`},
		`'a`:              nil,
		`a\`:              nil,
	} {
		if got, err := Split(text); !slices.Equal(got, want) || (got == nil) != (want == nil) || (err != nil) != (want == nil) {
			t.Errorf("%s: got %q, %v, want %q", text, got, err, want)
		}
	}
}

func TestQuote(t *testing.T) {
	for word, want := range map[string]string{"a/b.hcl": "a/b.hcl", "": "''", "a b": "'a b'", "it's": `'it'\''s'`, "$x": "'$x'"} {
		if got := Quote(word); got != want {
			t.Errorf("Quote(%q) = %s, want %s", word, got, want)
		}
	}
}
