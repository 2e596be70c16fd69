package protocol

import (
	"fmt"
	"html"
	"net/http"
	"strings"
	"unicode"
)

// ErrorPage returns the body of a refusal. It is well-formed XML with the message in a <p>,
// which is what the classic clients show.
func ErrorPage(status int, message string) []byte {
	page := fmt.Appendf(nil, `<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"/><title>%d %s</title></head>
<body><h1>%[1]d %[2]s</h1>
`, status, http.StatusText(status))
	for line := range strings.Lines(message) {
		page = fmt.Appendf(page, "<p>%s</p>\n", html.EscapeString(printable(line)))
	}
	return append(page, "</body></html>\n"...)
}

// ErrorMessage returns the message of a refusal, safe for a terminal, or "".
func ErrorMessage(page []byte) string {
	var lines []string
	for _, part := range strings.Split(string(page), "<p>")[1:] {
		if text, _, ok := strings.Cut(part, "</p>"); ok {
			lines = append(lines, printable(html.UnescapeString(text)))
		}
	}
	return strings.Join(lines, " ")
}

func printable(s string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, s))
}
