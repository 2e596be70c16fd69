package systemd

import (
	"errors"
	"strconv"
	"strings"
)

var errOpenQuote = errors.New("a quote is not closed")

// splitWords splits a value by systemd's rules: both kinds of quote group words, and C's escapes work everywhere.
func splitWords(value string) ([]string, error) {
	var words []string
	var word strings.Builder
	var quote byte
	inWord := false
	for value != "" {
		c := value[0]
		rest := value[1:]
		switch {
		case quote == 0 && (c == ' ' || c == '\t'):
			if inWord {
				words = append(words, word.String())
			}
			word.Reset()
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		case quote != 0 && c == quote:
			quote = 0
		case c == '\\' && rest != "":
			var text string
			text, rest = unescape(value)
			word.WriteString(text)
		default:
			word.WriteByte(c)
		}
		inWord = quote != 0 || c != ' ' && c != '\t'
		value = rest
	}
	if quote != 0 {
		return nil, errOpenQuote
	}
	if inWord {
		words = append(words, word.String())
	}
	return words, nil
}

// unescape reads the escape with which value starts. An unknown one stands for itself.
func unescape(value string) (text, rest string) {
	switch value[1] {
	case 's':
		return " ", value[2:]
	case '"', '\'', ' ':
		return value[1:2], value[2:]
	}
	r, isCharacter, rest, err := strconv.UnquoteChar(value, 0)
	switch {
	case err != nil:
		return value[:2], value[2:]
	case !isCharacter: // An escape such as \xc3 is one byte of a character.
		return string([]byte{byte(r)}), rest
	}
	return string(r), rest
}

// words returns the words of a setting, with its specifiers expanded.
func (c *converter) words(s *setting) []string {
	words, err := splitWords(s.value)
	if err != nil {
		c.note(s, "Correct it, and import again.", "%s is left out: %v", s.name, err)
	}
	for i, word := range words {
		words[i] = c.expandSpecifiers(s, word)
	}
	return words
}

// expandSpecifiers replaces %n and its like. One that only a running system knows stays, with a note.
func (c *converter) expandSpecifiers(s *setting, text string) string {
	var out strings.Builder
	for {
		before, after, _ := strings.Cut(text, "%")
		if after == "" {
			return out.String() + text
		}
		value, known := c.specifiers[after[0]]
		if !known {
			value = "%" + after[:1]
			c.note(s, "Write its value in the service block.", "%s has the specifier %q, which SMF does not know", s.name, value)
		}
		out.WriteString(before + value)
		text = after[1:]
	}
}
