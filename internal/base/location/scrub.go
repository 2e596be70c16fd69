package location

import (
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"
)

// The secrets of an address in running text. In each expression they are the first group.
// They are compiled on first use, since most runs print no address.
var secretPatterns = sync.OnceValue(func() []*regexp.Regexp {
	return []*regexp.Regexp{
		regexp.MustCompile(`(?i)\b(?:https?|s3)://[^\s/:@"]*:([^\s/]*)@`),                // a password
		regexp.MustCompile(`(?i)\b(?:https?|s3)://[^\s/:@"\[]*:(\d*[^\s\d/"][^\s@"]*)@`), // one with a slash, which is no port
		regexp.MustCompile(`(?i)\b(?:https?|s3)://([^\s/:@"]+)@`),                        // a name alone, which is usually a token
		regexp.MustCompile(`(?i)\bhttps?://[^\s?"]*\?([^\s"'=]*=[^\s"']*[^\s"'.,:;)])`),  // a query
	}
})

// Scrub hides the secrets of the addresses in a text that was not made from a [Location], such as a
// line of a recipe or a command line.
func Scrub(text string) string {
	return replaceSecrets(text, func(string) string { return hidden })
}

// ScrubInPlace is [Scrub] for a text whose columns must stay where they are.
func ScrubInPlace(text string) string {
	return replaceSecrets(text, func(secret string) string { return strings.Repeat("x", utf8.RuneCountInString(secret)) })
}

func replaceSecrets(text string, hide func(secret string) string) string {
	if !strings.Contains(text, "://") {
		return text
	}
	for _, pattern := range secretPatterns() {
		for _, match := range slices.Backward(pattern.FindAllStringSubmatchIndex(text, -1)) {
			start, end := match[2], match[3]
			text = text[:start] + hide(text[start:end]) + text[end:]
		}
	}
	return text
}
