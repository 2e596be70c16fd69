package mogrify

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

// modifiers are what follows the name in %(name;...).
type modifiers struct {
	prefix, suffix, separator string
	notFound                  []string // nil if a missing attribute is an error
	quote                     bool
}

func parseModifiers(text string, quote bool) (modifiers, error) {
	m := modifiers{separator: " ", quote: quote}
	tokens, err := modifierTokens(text)
	noQuote := false
	for err == nil && len(tokens) > 0 {
		name := tokens[0]
		tokens = tokens[1:]
		if name == ";" {
			continue
		}
		value := ""
		hasValue := len(tokens) > 1 && tokens[0] == "="
		if hasValue {
			value = unquote(tokens[1])
			tokens = tokens[2:]
		} else if len(tokens) > 0 && tokens[0] != ";" {
			return m, fmt.Errorf("%s is not followed by =VALUE or ;", name)
		}
		switch name {
		case "quote":
			m.quote = quote || !hasValue || value != ""
			continue
		case "noquote":
			noQuote = !hasValue || value != ""
			continue
		case "prefix":
			m.prefix = value
		case "suffix":
			m.suffix = value
		case "sep":
			m.separator = value
		case "notfound":
			m.notFound = []string{value}
		default:
			continue // as pkgmogrify does
		}
		if !hasValue {
			err = fmt.Errorf("%s has no value", name)
		}
	}
	m.quote = m.quote && !noQuote
	return m, err
}

// modifierTokens splits text into words, quoted strings and single other characters.
func modifierTokens(text string) ([]string, error) {
	const wordCharacters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"
	var tokens []string
	for text = strings.TrimSpace(text); text != ""; text = strings.TrimSpace(text) {
		_, size := utf8.DecodeRuneInString(text)
		if first := text[:1]; first == `"` || first == "'" {
			size = strings.Index(text[1:], first) + 2
			if size == 1 {
				return nil, errors.New("a quote is never closed")
			}
		} else if strings.Contains(wordCharacters, first) {
			size = len(text) - len(strings.TrimLeft(text, wordCharacters+`"'`))
		}
		tokens = append(tokens, text[:size])
		text = text[size:]
	}
	return tokens, nil
}

func unquote(token string) string {
	if token[0] == '"' || token[0] == '\'' {
		return token[1 : len(token)-1]
	}
	return token
}
