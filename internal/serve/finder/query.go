// Package finder finds packages by name, summary and file, for the search box of a site.
//
// A depot calls [Find]. An export has no server, so it holds the files that [Files] makes, and
// _assets/search.js of package pages applies the same rules to them in the browser. The browser
// tests ask both the same questions.
package finder

import (
	"regexp"
	"strings"
)

// Query is what someone typed or pasted.
type Query struct {
	Publisher string // "" for any
	Version   string // as it was written after the @, or ""
	text      string // in lower case, without those two
	spaced    string // that text as [spaced] returns it
}

var (
	publisherPrefix = regexp.MustCompile(`^(?:pkg:)?//([^/]*)/`)
	// Only a version counts as one, since a path may have an @ too.
	versionSuffix = regexp.MustCompile(`@(?:latest|(\d[\d.,:TZ-]*))?$`)
	separators    = regexp.MustCompile(`[\s/_-]+`)
)

// Parse takes any text: words, a name, a whole FMRI, or a path with or without its first slash.
func Parse(text string) Query {
	var q Query
	text = strings.Trim(text, " \t\r\n\"'")
	if match := publisherPrefix.FindStringSubmatch(text); match != nil {
		q.Publisher = match[1]
		text = text[len(match[0]):]
	}
	if match := versionSuffix.FindStringSubmatch(text); match != nil {
		q.Version = match[1]
		text = text[:len(text)-len(match[0])]
	}
	text = strings.TrimPrefix(text, "pkg:")
	text = strings.TrimPrefix(text, "./")
	q.text = strings.ToLower(strings.Trim(text, "/*"))
	q.spaced = spaced(q.text)
	return q
}

// spaced returns a name as it is spoken, so that "web server" is the name web/server or web-server.
func spaced(name string) string { return separators.ReplaceAllString(name, " ") }
