// Package shellwords splits text into words as the classic tools do, by the quoting rules of the shell.
package shellwords

import (
	"errors"
	"strings"
)

// Split splits text as a POSIX shell would, except that # and $ are plain. Empty text gives an
// empty list, not nil.
func Split(text string) ([]string, error) {
	words := []string{}
	var word []byte
	var quote byte
	inWord := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quote != 0 && c == quote:
			quote = 0
		case c == '\\' && quote != '\'':
			i++
			if i == len(text) {
				return nil, errors.New("a backslash stands last")
			}
			if quote != 0 && text[i] != '"' && text[i] != '\\' {
				word = append(word, c)
			}
			word = append(word, text[i])
			inWord = true
		case quote != 0:
			word = append(word, c)
		case c == '"' || c == '\'':
			quote = c
			inWord = true
		case strings.IndexByte(" \t\r\n", c) < 0:
			word = append(word, c)
			inWord = true
		case inWord:
			words = append(words, string(word))
			word = word[:0]
			inWord = false
		}
	}
	if quote != 0 {
		return nil, errors.New("a quote is never closed")
	}
	if inWord {
		words = append(words, string(word))
	}
	return words, nil
}

// Quote returns the word as a shell needs it, for a command that a message offers.
func Quote(word string) string {
	if word != "" && !strings.ContainsAny(word, " \t\r\n\"'\\`$&|;<>()*?[]{}#~!") {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
