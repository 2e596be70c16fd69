package wording

import "testing"

func TestHint(t *testing.T) {
	words := []string{"file", "dir", "link", "license"}
	for word, want := range map[string]string{
		"flie":    `Did you mean "file"?`,
		"licence": `Did you mean "license"?`,
		"DIR":     `Did you mean "dir"?`,
		"socket":  "none",
	} {
		if got := Hint(word, words, "none"); got != want {
			t.Errorf("Hint(%q) = %q, want %q", word, got, want)
		}
	}
}
