package mogrify

import (
	"strings"

	"pkgbuild/diag"
)

// Macro defines $(Name).
type Macro struct{ Name, Value string }

// macros are in order of first definition, which is the order of expansion.
type macros []definition

type definition struct{ reference, value string }

func newMacros(defined []Macro) macros {
	var all macros
	index := map[string]int{}
	for _, m := range defined {
		if i, again := index[m.Name]; again {
			all[i].value = m.Value
		} else {
			index[m.Name] = len(all)
			all = append(all, definition{"$(" + m.Name + ")", m.Value})
		}
	}
	return all
}

// expand returns the line's text without any defined macro.
func (all macros) expand(l *line) (string, error) {
	text := l.text
	for round := 0; ; round++ {
		i := all.firstIn(text)
		if i == len(all) {
			return text, nil
		}
		m := all[i]
		size := len(text) + strings.Count(text, m.reference)*(len(m.value)-len(m.reference))
		if round == maxMacroRounds || size > len(l.text)+maxExpansion {
			return "", diag.Errorf(l.locate(strings.Index(l.text, "$(")),
				"expanding %s does not end within %d rounds and %d MiB", m.reference, maxMacroRounds, maxExpansion>>20).
				Hintf("Check that its value, %.60q, does not lead back to itself.", m.value)
		}
		text = strings.ReplaceAll(text, m.reference, m.value)
	}
}

// firstIn returns the index of the first macro that text refers to, or len(all).
func (all macros) firstIn(text string) int {
	for at := strings.Index(text, "$("); at >= 0; at = strings.Index(text, "$(") {
		for i, m := range all {
			if strings.HasPrefix(text[at:], m.reference) {
				all = all[:i]
				break
			}
		}
		text = text[at+2:]
	}
	return len(all)
}
