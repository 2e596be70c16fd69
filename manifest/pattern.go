package manifest

import (
	"fmt"
	"strings"
)

// Pattern selects packages, as an operand of pkg or pkgrepo does.
type Pattern struct {
	Publisher string // "" for any
	Name      string
	Rooted    bool // Name is a whole name, not only its last components
	Latest    bool // written @latest: the caller keeps only the newest match of each name

	text    string
	version Version
}

// ParsePattern parses an FMRI whose name may hold * and ?, and whose version may be "latest" or
// have * for a whole part.
func ParsePattern(s string) (Pattern, error) {
	parts, err := splitFMRI(s)
	p := Pattern{Publisher: parts.publisher, Name: parts.name, Rooted: parts.rooted, text: s}
	if err == nil {
		err = CheckName(strings.NewReplacer("*", "x", "?", "x").Replace(p.Name))
	}
	p.Latest = parts.version == "latest"
	if err == nil && parts.hasVersion && !p.Latest {
		p.version, err = splitVersion(parts.version, true)
		for _, part := range []*string{&p.version.release, &p.version.branch, &p.version.timestamp} {
			if *part == "*" {
				*part = ""
			}
		}
	}
	if err != nil {
		return Pattern{}, fmt.Errorf("invalid package pattern %q: %w", s, err)
	}
	return p, nil
}

// String returns the pattern as it was written.
func (p Pattern) String() string { return p.text }

// IsGlob reports whether the name has wildcards, and so may mean several packages.
func (p Pattern) IsGlob() bool { return strings.ContainsAny(p.Name, "*?") }

// Match reports whether the publisher, name and version all fit. It does not apply Latest.
func (p Pattern) Match(f FMRI) bool {
	return (p.Publisher == "" || p.Publisher == f.Publisher) && p.MatchName(f.Name) && f.Version.Matches(p.version)
}

// MatchName reports whether some version of the named package could match.
func (p Pattern) MatchName(name string) bool {
	if p.IsGlob() {
		return MatchGlob(p.Name, name)
	}
	head, ok := strings.CutSuffix(name, p.Name)
	return ok && (head == "" || !p.Rooted && strings.HasSuffix(head, "/"))
}

// MatchGlob matches a whole package or facet name: * is any run of bytes, / included, and ? is one.
func MatchGlob(glob, name string) bool {
	g, n := 0, 0
	star := -1
	retry := 0
	for n < len(name) {
		switch {
		case g < len(glob) && glob[g] == '*':
			star = g
			retry = n
			g++
		case g < len(glob) && (glob[g] == '?' || glob[g] == name[n]):
			g++
			n++
		case star >= 0:
			retry++
			g = star + 1
			n = retry
		default:
			return false
		}
	}
	return strings.Trim(glob[g:], "*") == ""
}
