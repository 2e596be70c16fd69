package manifest

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unicode"
)

// FMRI names a package. The publisher and the version are optional.
type FMRI struct {
	Publisher string
	Name      string
	Version   Version
}

// ParseFMRI parses pkg://publisher/name@version and its shorter forms.
func ParseFMRI(s string) (FMRI, error) {
	var f FMRI
	parts, err := splitFMRI(s)
	if err == nil {
		f.Publisher = parts.publisher
		f.Name = parts.name
		err = CheckName(f.Name)
	}
	if err == nil && parts.hasVersion {
		f.Version, err = ParseVersion(parts.version)
	}
	if err != nil {
		return FMRI{}, fmt.Errorf("invalid FMRI %q: %w", s, err)
	}
	return f, nil
}

type fmriParts struct {
	publisher, name, version string
	rooted, hasVersion       bool
}

func splitFMRI(s string) (fmriParts, error) {
	var p fmriParts
	s = strings.TrimRightFunc(s, unicode.IsSpace)
	if at := strings.LastIndexByte(s, '@'); at >= 0 {
		p.version = s[at+1:]
		p.hasVersion = true
		s = s[:at]
	}
	if strings.HasPrefix(s, "pkg:/") {
		s = s[len("pkg:"):]
	}
	if rest, ok := strings.CutPrefix(s, "//"); ok {
		p.publisher, p.name, p.rooted = strings.Cut(rest, "/")
		if !p.rooted {
			return p, errors.New("the publisher must be followed by / and a name")
		}
		return p, nil
	}
	p.name, p.rooted = strings.CutPrefix(s, "/")
	return p, nil
}

// CheckName says why name cannot be a package's, or returns nil.
func CheckName(name string) error {
	for component := range strings.SplitSeq(name, "/") {
		if component == "" || !isAlphanumeric(component[0]) || !consistsOf(component, "_.+-") {
			return errors.New("each part of a package name starts with a letter or digit and holds only those and _ . + -")
		}
	}
	return nil
}

// CheckPublisher says why prefix cannot be a publisher's, or returns nil.
func CheckPublisher(prefix string) error {
	if prefix == "" || prefix[0] == '.' || !consistsOf(prefix, ".-") {
		return fmt.Errorf("invalid publisher %q: use letters, digits, - and ., and do not start with a dot", prefix)
	}
	return nil
}

func isAlphanumeric(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
}

// consistsOf reports whether s holds only ASCII letters, digits and the bytes of others.
func consistsOf(s, others string) bool {
	for i := range len(s) {
		if !isAlphanumeric(s[i]) && strings.IndexByte(others, s[i]) < 0 {
			return false
		}
	}
	return true
}

// String returns the full form, such as pkg://example.com/a@1.0,5.11-1:20260101T000000Z.
func (f FMRI) String() string { return f.stem() + after("@", f.Version.String()) }

// Display is String without the build part, as listings show an FMRI.
func (f FMRI) Display() string { return f.stem() + after("@", f.Version.Display()) }

// Short is String without the build part and the timestamp, as dependencies name an FMRI.
func (f FMRI) Short() string { return f.stem() + after("@", f.Version.Short()) }

func (f FMRI) stem() string { return "pkg:" + after("//", f.Publisher) + "/" + f.Name }

// Compare orders by publisher, name and version.
func (f FMRI) Compare(g FMRI) int {
	if c := cmp.Or(cmp.Compare(f.Publisher, g.Publisher), cmp.Compare(f.Name, g.Name)); c != 0 {
		return c
	}
	return f.Version.Compare(g.Version)
}

// MarshalText makes an FMRI a string in JSON. The zero FMRI is the empty string.
func (f FMRI) MarshalText() ([]byte, error) {
	if f == (FMRI{}) {
		return nil, nil
	}
	return []byte(f.String()), nil
}

// UnmarshalText is the inverse of MarshalText.
func (f *FMRI) UnmarshalText(text []byte) (err error) {
	*f = FMRI{}
	if len(text) > 0 {
		*f, err = ParseFMRI(string(text))
	}
	return err
}

// Escape percent-encodes a name or version for a file name or URL. Unlike url.PathEscape it
// leaves only A-Za-z0-9_.~- alone; url.PathUnescape undoes it.
func Escape(s string) string {
	const hex = "0123456789ABCDEF"
	out := make([]byte, 0, len(s)+8)
	for i := range len(s) {
		c := s[i]
		if consistsOf(s[i:i+1], "_.~-") {
			out = append(out, c)
		} else {
			out = append(out, '%', hex[c>>4], hex[c&15])
		}
	}
	return string(out)
}

// SamePackage reports whether two FMRIs differ at most in their versions.
func (f FMRI) SamePackage(g FMRI) bool { return f.Name == g.Name && f.Publisher == g.Publisher }
