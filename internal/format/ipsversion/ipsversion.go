// Package ipsversion converts the versions that other ecosystems write into IPS versions of the same order.
package ipsversion

import (
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// versionSyntax captures the release, what qualifies it, git describe's count of commits, and
// its mark of a changed work tree.
var versionSyntax = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^v?(\d+(?:\.\d+)*)([0-9a-z._~-]*?)(?:-(\d+)-g[0-9a-f]{4,64})?([-.]dirty)?(?:\+[0-9a-z.+_-]+)?$`)
})

// qualifier is one way to write a version before or after a release.
type qualifier struct {
	branch string         // the start of the IPS branch
	syntax *regexp.Regexp // its group is the numbers that follow in the branch
}

// qualifiers are tried in order. A branch starts with 0 before a release and with 3 for a patch to it.
var qualifiers = sync.OnceValue(func() []qualifier {
	const (
		word   = `[-._~]?`
		number = `(?:[-._]?(\d+(?:\.\d+)*))?(?:-[0-9a-f]{12})?` // a Go pseudo-version ends in a commit
		commit = `(?:[-.]g?[0-9a-f]{7,40})`
		date   = `[-._]?(20\d\d-?\d\d-?\d\d(?:[-.t]?\d{1,6})?)`
		daily  = `(?:dev|devel|nightly|snapshot|next|canary)`
	)
	rule := func(branch, syntax string) qualifier {
		return qualifier{branch, regexp.MustCompile("^" + syntax + "$")}
	}
	return []qualifier{
		rule("0.0.0", `-(?:0\.)?(\d{14})-[0-9a-f]{12}`), // a Go pseudo-version, which comes before any tag
		rule("0.0", word+`dev`+number),
		rule("0.0", word+daily+date+commit+`?`),
		rule("0.0", `-`+daily+`-g?[0-9a-f]{7,40}()`), // commits have no order, even those of digits alone
		rule("0.0", word+daily+number+commit+`?`),
		rule("0.0", commit+`-nightly()`),
		rule("0.1", word+`alpha`+number),
		rule("0.1", word+`a[-._]?(\d+(?:\.\d+)*)`),
		rule("0.2", word+`beta`+number),
		rule("0.2", word+`b[-._]?(\d+(?:\.\d+)*)`),
		rule("0.3.0", word+`(?:pre|preview)`+number), // between the betas and rc1, as in semver
		rule("0.3", word+`rc`+number),
		rule("3", word+`(?:p|patch|post)[-._]?(\d+)`),
	}
})

// Convert returns an IPS version that sorts among its like as the ordinary version s does.
// The branch starts with 0 before a release, 1 at it, 2 for the commits after it and 3 for its patches.
func Convert(s string) (string, bool) {
	parts := versionSyntax().FindStringSubmatch(strings.ToLower(strings.TrimSpace(s)))
	if parts == nil {
		return "", false
	}
	release := withoutZeros(parts[1])
	qualifier := parts[2]
	commits := parts[3]
	if dirty := parts[4] != ""; dirty {
		commits = "0" + commits + ".1"
	}
	switch {
	case qualifier == "" && commits == "":
		return release + "-1", true
	case qualifier == "":
		return release + "-2." + withoutZeros(commits), true
	}
	stage, number, ok := readQualifier(qualifier)
	if !ok {
		return "", false
	}
	if number == "" && commits != "" {
		number = "0" // otherwise the count of commits would be taken for the number
	}
	return release + "-" + withoutZeros(stage+"."+number+"."+commits), true
}

// readQualifier returns the two parts of the branch that stands for a suffix such as -rc.1.
func readQualifier(text string) (stage, number string, ok bool) {
	for _, q := range qualifiers() {
		if match := q.syntax.FindStringSubmatch(text); match != nil {
			return q.branch, withoutDashes(match[1]), true
		}
	}
	// OpenSSL counts its patches with the letters a to z, and then za to zz.
	place := func(letter byte) string { return strconv.Itoa(int(letter-'a') + 1) }
	isLetter := func(c byte) bool { return 'a' <= c && c <= 'z' }
	switch {
	case len(text) == 1 && isLetter(text[0]):
		return "3." + place(text[0]), "", true
	case len(text) == 2 && text[0] == 'z' && isLetter(text[1]):
		return "3." + place('z'), place(text[1]), true
	}
	return "", "", false
}

// withoutDashes turns a date such as 2026-12-24t0130 into 20261224.0130. Other numbers have no dashes.
func withoutDashes(number string) string {
	if !strings.ContainsAny(number, "-t") {
		return number
	}
	digits := strings.NewReplacer("-", "", "t", "", ".", "").Replace(number)
	return digits[:len("20060102")] + "." + digits[len("20060102"):]
}

// withoutZeros drops empty parts and leading zeros.
func withoutZeros(dotted string) string {
	parts := strings.FieldsFunc(dotted, func(r rune) bool { return r == '.' })
	for i, part := range parts {
		parts[i] = strings.TrimLeft(part[:len(part)-1], "0") + part[len(part)-1:]
	}
	return strings.Join(parts, ".")
}
