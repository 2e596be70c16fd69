package hcltext

import (
	"strings"
	"unicode/utf8"
)

// EscapeGlob returns the glob that matches one path. A recipe is UTF-8, so any other byte becomes a wildcard.
func EscapeGlob(name string) string {
	var glob strings.Builder
	for _, r := range name {
		switch {
		case r == utf8.RuneError:
			r = '?'
		case strings.ContainsRune(`\*?[{}`, r):
			glob.WriteByte('\\')
		}
		glob.WriteRune(r)
	}
	return glob.String()
}

// QuoteGlob returns the string literal of that glob.
func QuoteGlob(name string) string { return Quote(EscapeGlob(name)) }
