package manifest

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
)

// ParseAction parses one action, which was written at pos. The error is a [*diag.Diagnostic]
// whose column counts within line, from pos.Column if that is set.
func ParseAction(line string, pos diag.Position) (*Action, error) {
	p := parser{line: line, pos: pos}
	a, err := p.action()
	if err != nil {
		err.Hint = cmp.Or(wording.PastedHint(line), err.Hint)
		return nil, err
	}
	return a, nil
}

type parser struct {
	line string
	at   int
	pos  diag.Position
}

func (p *parser) errorf(at int, format string, args ...any) *diag.Diagnostic {
	pos := p.pos
	pos.Column = max(pos.Column, 1) + utf8.RuneCountInString(p.line[:at])
	pos.EndColumn = 0
	return diag.Errorf(pos, format, args...)
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\n' }
func isQuote(c byte) bool { return c == '"' || c == '\'' }

// more skips blanks and reports whether anything follows.
func (p *parser) more() bool {
	for p.at < len(p.line) && isBlank(p.line[p.at]) {
		p.at++
	}
	return p.at < len(p.line)
}

func (p *parser) word() string {
	start := p.at
	for p.at < len(p.line) && !isBlank(p.line[p.at]) {
		p.at++
	}
	return p.line[start:p.at]
}

func (p *parser) action() (*Action, *diag.Diagnostic) {
	word := p.word()
	rank := Type(word).Rank()
	if rank < 0 {
		return nil, p.errorf(0, "unknown action type %.40q", word).
			Hintf("%s", wording.Hint(word, types, "An action starts with its type, such as file, dir, link, set or depend."))
	}
	if p.at == len(p.line) {
		return nil, p.errorf(p.at, "the %s action has no attributes", word).Hintf("Add name=value pairs after the type.")
	}
	a := &Action{Type: types[rank], Origin: Origin{Position: p.pos}}
	if err := p.attributes(a); err != nil {
		return nil, err
	}
	if a.Payload == "" && (a.Type == File || a.Type == License) {
		a.Payload = NoHash
	}
	return a, p.normalize(a)
}

type pair struct{ name, value string }

func (p *parser) attributes(a *Action) *diag.Diagnostic {
	pairs := make([]pair, 0, 16)
	for first := true; p.more(); first = false {
		start := p.at
		name, isName, err := p.name()
		switch {
		case err != nil:
			return err
		case !isName && first && p.at < len(p.line):
			if err := p.setPayload(a, name, start); err != nil {
				return err
			}
			continue
		case !isName:
			return p.errorf(start, "%.40q is not name=value", name).Hintf("Put quotes round a value that holds spaces.")
		}
		value, err := p.value(name)
		if err == nil && name == "hash" {
			err = p.setPayload(a, value, start)
		} else {
			pairs = append(pairs, pair{name, value})
		}
		if err != nil {
			return err
		}
	}
	a.attributes = group(pairs)
	return nil
}

// group sorts pairs into attributes whose values share one allocation.
func group(pairs []pair) []Attribute {
	slices.SortStableFunc(pairs, func(x, y pair) int { return strings.Compare(x.name, y.name) })
	values := make([]string, len(pairs))
	names := 0
	for i, pair := range pairs {
		values[i] = pair.value
		if i == 0 || pair.name != pairs[i-1].name {
			names++
		}
	}
	attributes := make([]Attribute, 0, names)
	for start, end := 0, 1; start < len(pairs); end++ {
		if end == len(pairs) || pairs[end].name != pairs[start].name {
			attributes = append(attributes, Attribute{Name: pairs[start].name, Values: values[start:end:end], List: end-start > 1})
			start = end
		}
	}
	return attributes
}

func (p *parser) setPayload(a *Action, payload string, at int) *diag.Diagnostic {
	switch {
	case !a.Type.HasPayload():
		return p.errorf(at, "a %s action takes no payload, but has %.40q", a.Type, payload).
			Hintf("Write each attribute as name=value, with no space round the =.")
	case a.Payload != "" && a.Payload != payload:
		return p.errorf(at, "the action has two payloads, %.40q and %.40q", a.Payload, payload).Hintf("Remove one.")
	}
	a.Payload = payload
	return nil
}

// name reads "name=", or else a bare word.
func (p *parser) name() (name string, isName bool, _ *diag.Diagnostic) {
	start := p.at
	for ; p.at < len(p.line) && !isBlank(p.line[p.at]); p.at++ {
		switch c := p.line[p.at]; {
		case isQuote(c):
			return "", false, p.errorf(p.at, "a quote stands where a name should").Hintf(`Write name="value".`)
		case c != '=':
			continue
		case p.at == start:
			return "", false, p.errorf(start, "an attribute has no name").Hintf("Write name=value, with no space round the =.")
		case p.line[start:p.at] == "data":
			return "", false, p.errorf(start, `"data" is not allowed as an attribute name`).Hintf("Choose another name.")
		}
		p.at++
		return p.line[start : p.at-1], true, nil
	}
	return p.line[start:p.at], false, nil
}

func (p *parser) value(name string) (string, *diag.Diagnostic) {
	if p.at == len(p.line) || isBlank(p.line[p.at]) {
		return "", p.errorf(p.at, "%s has no value", name).Hintf(`For an empty one write %s="".`, name)
	}
	if !isQuote(p.line[p.at]) {
		return p.word(), nil
	}
	value, err := p.quoted()
	if err != nil || !p.more() || !isQuote(p.line[p.at]) {
		return value, err
	}
	joined := []byte(value)
	for err == nil && p.more() && isQuote(p.line[p.at]) {
		value, err = p.quoted()
		joined = append(joined, value...)
	}
	return string(joined), err
}

func (p *parser) quoted() (string, *diag.Diagnostic) {
	open := p.at
	quote := p.line[open]
	var unescaped []byte
	from := open + 1
	for i := from; i < len(p.line); i++ {
		switch c := p.line[i]; {
		case c == quote:
			p.at = i + 1
			if from == open+1 {
				return p.line[from:i], nil
			}
			return string(append(unescaped, p.line[from:i]...)), nil
		case c == '\\' && i+1 < len(p.line) && (p.line[i+1] == '\\' || p.line[i+1] == quote):
			unescaped = append(unescaped, p.line[from:i]...)
			i++
			from = i
		}
	}
	return "", p.errorf(open, "the quote is never closed").Hintf("End the value with %c.", quote)
}
