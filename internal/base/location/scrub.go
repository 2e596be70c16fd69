package location

import (
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"
)

// The secrets of an address in running text. In each expression they are the first group. They are
// compiled on first use, since most runs print no address. One that was taken for a path has lost a slash.
var (
	password          = lazily(`(?i)\b(?:https?|s3)://?[^\s/:@"]*:([^\s/]*)@`)
	passwordWithSlash = lazily(`(?i)\b(?:https?|s3)://?[^\s/:@"\[]*:(\d*[^\s\d/"][^\s@"]*)@`) // as against a port and a path
	nameAlone         = lazily(`(?i)\b(?:https?|s3)://?([^\s/:@"]+)@`)                        // usually a token
	query             = lazily(`(?i)\bhttps?://?[^\s?"]*\?([^\s"'=]*=[^\s"']*[^\s"'.,:;)])`)
)

type pattern func() *regexp.Regexp

func lazily(expression string) pattern {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

// Scrub hides the secrets of the addresses in a text that was not made from a [Location], such as a
// line of a recipe or a command line.
func Scrub(text string) string {
	return replace(text, hide, password, passwordWithSlash, nameAlone, query)
}

// ScrubPasswords is [Scrub] for a text whose queries are worth showing.
func ScrubPasswords(text string) string {
	return replace(text, hide, password, passwordWithSlash, nameAlone)
}

// ScrubInPlace is [Scrub] for a text whose columns must stay where they are.
func ScrubInPlace(text string) string {
	cover := func(secret string) string { return strings.Repeat("x", utf8.RuneCountInString(secret)) }
	return replace(text, cover, password, passwordWithSlash, nameAlone, query)
}

func hide(string) string { return hidden }

func replace(text string, with func(secret string) string, patterns ...pattern) string {
	if !strings.Contains(text, ":/") {
		return text
	}
	for _, p := range patterns {
		for _, match := range slices.Backward(p().FindAllStringSubmatchIndex(text, -1)) {
			start, end := match[2], match[3]
			text = text[:start] + with(text[start:end]) + text[end:]
		}
	}
	return text
}

// Public returns a stored address without its secrets, even if it is malformed.
func Public(text string) string {
	l, err := Parse(text)
	if err != nil {
		return Scrub(text)
	}
	return l.String()
}
