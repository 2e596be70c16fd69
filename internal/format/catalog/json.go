package catalog

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// maxDepth bounds the nesting of JSON. An update log has seven levels.
const maxDepth = 64

// scanner walks JSON without white space. Unlike encoding/json it passes over the text once and
// returns parts of it, which is what makes a large catalog cheap. After an error it does nothing.
type scanner struct {
	text      string
	at, depth int
	err       error
}

func (s *scanner) fail(want string) {
	if s.err == nil {
		s.err = fmt.Errorf("expected %s before %.30q", want, s.text[s.at:])
	}
	s.at = len(s.text)
}

func (s *scanner) peek(c byte) bool { return s.at < len(s.text) && s.text[s.at] == c }

func (s *scanner) take(c byte) bool {
	found := s.peek(c)
	if found {
		s.at++
	}
	return found
}

func (s *scanner) expect(c byte) {
	if !s.take(c) {
		s.fail(string(c))
	}
}

func (s *scanner) sequence(open, end byte, item func()) {
	s.depth++
	if s.depth > maxDepth {
		s.fail("less nesting")
	}
	s.expect(open)
	if !s.take(end) {
		for more := s.err == nil; more; more = s.take(',') {
			item()
		}
		s.expect(end)
	}
	s.depth--
}

// array calls item, which must consume a value, for each element.
func (s *scanner) array(item func()) { s.sequence('[', ']', item) }

// object calls member, which must consume a value, for each key.
func (s *scanner) object(member func(key string)) {
	s.sequence('{', '}', func() {
		key := s.str()
		s.expect(':')
		member(key)
	})
}

// quoted consumes a string and returns it as it is written.
func (s *scanner) quoted() string {
	start := s.at
	s.expect('"')
	for s.err == nil {
		n := strings.IndexByte(s.text[s.at:], '"')
		if n < 0 {
			s.fail("a closing quote")
			break
		}
		body := s.text[s.at : s.at+n]
		s.at += n + 1
		if (n-len(strings.TrimRight(body, `\`)))%2 == 0 {
			return s.text[start:s.at]
		}
	}
	return `""`
}

func (s *scanner) str() string {
	quoted := s.quoted()
	if !strings.Contains(quoted, `\`) {
		return quoted[1 : len(quoted)-1]
	}
	if plain, err := strconv.Unquote(quoted); err == nil {
		return plain
	}
	var plain string // with surrogate pairs, which Go's own syntax lacks
	if json.Unmarshal([]byte(quoted), &plain) != nil {
		s.fail("a valid string")
	}
	return plain
}

// raw consumes any value and returns it as it is written.
func (s *scanner) raw() string {
	start := s.at
	switch {
	case s.peek('"'):
		s.quoted()
	case s.peek('['):
		s.array(func() { s.raw() })
	case s.peek('{'):
		s.object(func(string) { s.raw() })
	default:
		n := strings.IndexAny(s.text[s.at:], ",]}")
		if n < 0 || !json.Valid([]byte(s.text[s.at:s.at+n])) {
			s.fail("a value")
			return ""
		}
		s.at += n
	}
	return s.text[start:s.at]
}

// appendString writes s the way that signatures need: ASCII only, with upper-case hex.
func appendString(out []byte, s string) []byte {
	out = append(out, '"')
	plain := 0
	for i := 0; i < len(s); i = max(i+1, plain) {
		if c := s[i]; ' ' <= c && c < utf8.RuneSelf && c != '"' && c != '\\' {
			continue
		}
		r, width := utf8.DecodeRuneInString(s[i:])
		out = append(out, s[plain:i]...)
		plain = i + width
		if short := strings.IndexRune("\"\\\b\f\n\r\t", r); short >= 0 {
			out = append(out, '\\', `"\bfnrt`[short])
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			out = fmt.Appendf(out, `\u%04X`, unit)
		}
	}
	out = append(out, s[plain:]...)
	return append(out, '"')
}

func appendArray[V any](out []byte, values []V, appendValue func([]byte, V) []byte) []byte {
	out = append(out, '[')
	for i, value := range values {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendValue(out, value)
	}
	return append(out, ']')
}

func appendObject[V any](out []byte, members map[string]V, appendValue func([]byte, V) []byte) []byte {
	out = append(out, '{')
	for i, key := range slices.Sorted(maps.Keys(members)) {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendString(out, key)
		out = append(out, ':')
		out = appendValue(out, members[key])
	}
	return append(out, '}')
}

func appendRaw(out []byte, raw string) []byte { return append(out, raw...) }

func quote(s string) string { return string(appendString(nil, s)) }

// appendDecoded writes what encoding/json decoded, in canonical form.
func appendDecoded(out []byte, value any) []byte {
	switch v := value.(type) {
	case map[string]any:
		return appendObject(out, v, appendDecoded)
	case []any:
		return appendArray(out, v, appendDecoded)
	case string:
		return appendString(out, v)
	case nil:
		return append(out, "null"...)
	default: // a number as it was written, or a boolean
		return fmt.Append(out, v)
	}
}
