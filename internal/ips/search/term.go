package search

import (
	"fmt"
	"regexp"
	"strings"

	"pkgbuild/manifest"
)

// term is [[[PACKAGE:]ACTION:]KEY:]TOKEN, or the same with a phrase. Empty fields match all.
type term struct {
	pkg           *glob
	action        manifest.Type
	key           string
	token         *glob
	phrase        string
	caseSensitive bool
}

func (t *term) fold(s string) string {
	if t.caseSensitive {
		return s
	}
	return strings.ToLower(s)
}

func (t *term) admits(name string) bool { return t.pkg == nil || t.pkg.match(strings.ToLower(name)) }

func (t *term) find(d *document) []found {
	if !t.admits(d.fmri.Name) {
		return nil
	}
	var all []found
	var buffer []token
	for i, a := range d.actions {
		if t.action != "" && t.action != a.Type {
			continue
		}
		if t.phrase != "" && !strings.Contains(t.fold(d.line(i)), t.phrase) {
			continue
		}
		buffer = appendTokens(buffer[:0], a)
		for _, tok := range buffer {
			if (t.key == "" || t.key == tok.key) && t.token.match(t.fold(tok.text)) {
				all = append(all, found{i, tok.match})
			}
		}
	}
	return all
}

// glob is a shell pattern over a whole string.
type glob struct {
	pattern  *regexp.Regexp // nil if there is no wildcard
	literals []string       // the runs between the wildcards
}

func compileGlob(text string) (*glob, error) {
	g := &glob{}
	expression := `(?s)\A`
	start := 0
	wildcard := func(from, to int, meaning string) {
		g.literals = append(g.literals, text[start:from])
		expression += regexp.QuoteMeta(text[start:from]) + meaning
		start = to
	}
	for i := 0; i < len(text); i = max(i+1, start) {
		switch text[i] {
		case '*':
			wildcard(i, i+1, ".*")
		case '?':
			wildcard(i, i+1, ".")
		case '[':
			if class, length := characterClass(text[i:]); length > 0 {
				wildcard(i, i+length, class)
			}
		}
	}
	wildcard(len(text), len(text), `\z`)
	if len(g.literals) == 1 {
		return g, nil
	}
	var err error
	g.pattern, err = regexp.Compile(expression)
	if err != nil {
		return nil, fmt.Errorf("%q has a bad character range", text)
	}
	return g, nil
}

// characterClass translates the [...] at the start of text. An unclosed one has length 0.
func characterClass(text string) (class string, length int) {
	body, negated := strings.CutPrefix(text[1:], "!")
	if body == "" {
		return "", 0
	}
	end := strings.IndexByte(body[1:], ']') + 1 // a ] in the first place is a member
	if end == 0 {
		return "", 0
	}
	class = "["
	if negated {
		class = "[^"
	}
	return class + regexp.QuoteMeta(body[:end]) + "]", len(text) - len(body) + end + 1
}

func (g *glob) match(s string) bool {
	if g.pattern == nil {
		return s == g.literals[0]
	}
	for _, literal := range g.literals {
		if !strings.Contains(s, literal) {
			return false
		}
	}
	return g.pattern.MatchString(s)
}
