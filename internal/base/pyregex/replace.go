package pyregex

import (
	"fmt"
	"strconv"
	"strings"
)

// Replacement is the checked replacement text for one [Regexp].
type Replacement struct {
	re     *Regexp
	pieces []piece
}

// piece is literal text, or else a group.
type piece struct {
	text  string
	group int
}

// Replacement parses the replacement text of re.sub. The error is a [*SyntaxError].
func (re *Regexp) Replacement(text string) (*Replacement, error) {
	r := &Replacement{re: re}
	for p := (parser{text: text}); p.at < len(text); {
		next, err := re.piece(&p)
		if err != nil {
			return nil, err
		}
		r.pieces = append(r.pieces, next)
	}
	return r, nil
}

func (re *Regexp) piece(p *parser) (piece, error) {
	start := p.at
	if !p.eat(`\`) {
		text, _, _ := strings.Cut(p.text[start:], `\`)
		p.at += len(text)
		return piece{text: text}, nil
	}
	group, isGroup := p.groupNumber()
	if !isGroup && p.eat("g<") {
		name, err := p.until(start, ">")
		if err != nil {
			return piece{}, err
		}
		group, isGroup = re.names[name]
		if !isGroup {
			group, err = strconv.Atoi(name)
			if err != nil || group < 0 {
				return piece{}, errorAt(start, "the pattern has no group named %q", name)
			}
		}
		isGroup = true
	}
	switch {
	case isGroup && group > re.groups:
		return piece{}, errorAt(start, "the pattern has no group %d", group)
	case isGroup:
		return piece{group: group}, nil
	case p.run("xuUN", 1) != "":
		return piece{}, errorAt(start, "a replacement has no escape %s", p.text[start:p.at])
	}
	r, err := p.character(start)
	if err == nil && r != '\\' && !isAlphanumeric(rune(p.text[start+1])) {
		return piece{text: p.text[start:p.at]}, nil // before punctuation the backslash stays
	}
	return piece{text: string(r)}, err
}

// Apply replaces every match in s, as re.sub does.
func (r *Replacement) Apply(s string) (string, error) {
	if !r.re.filter.admits(s, false) {
		return s, nil
	}
	p, err := r.re.program(replacing, s)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	copied := 0
	err = p.each(s, func(spans []int) error {
		out.WriteString(s[copied:spans[0]])
		copied = spans[1]
		for _, piece := range r.pieces {
			if start := spans[2*piece.group]; piece.text == "" && start >= 0 {
				piece.text = s[start:spans[2*piece.group+1]]
			}
			out.WriteString(piece.text)
			if out.Len() > maxResult {
				return fmt.Errorf("the result is longer than %d MiB", maxResult>>20)
			}
		}
		return nil
	})
	return out.String() + s[copied:], err
}
