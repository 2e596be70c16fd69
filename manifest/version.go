package manifest

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// TimestampLayout is the [time] layout of a version's timestamp.
const TimestampLayout = "20060102T150405Z"

const defaultBuild = "5.11"

// Version is release[,build][-branch][:timestamp]. The zero value is "no version", which is
// lower than any other. Use [Version.Compare] rather than ==, which tells builds apart.
type Version struct {
	// The parts stay text, since their numbers may exceed 64 bits.
	release, build, branch, timestamp string
}

// ParseVersion parses a version. A missing build becomes 5.11.
func ParseVersion(s string) (Version, error) {
	v, err := splitVersion(s, false)
	if err != nil {
		return Version{}, fmt.Errorf("invalid version %q: %w", s, err)
	}
	return v, nil
}

// splitVersion checks and separates the parts. With wild, a part or a number may be "*".
func splitVersion(s string, wild bool) (Version, error) {
	rest, timestamp, hasTimestamp := strings.Cut(s, ":")
	rest, branch, hasBranch := strings.Cut(rest, "-")
	release, build, hasBuild := strings.Cut(rest, ",")
	if !hasBuild {
		build = defaultBuild
	}
	err := checkDotted("release", release, wild)
	if err == nil {
		err = checkDotted("build", build, wild)
	}
	if err == nil && hasBranch {
		err = checkDotted("branch", branch, wild)
	}
	if err == nil && hasTimestamp && (!wild || timestamp != "*") {
		err = checkTimestamp(timestamp)
	}
	return Version{release, build, branch, timestamp}, err
}

func checkDotted(part, dotted string, wild bool) error {
	for number := range strings.SplitSeq(dotted, ".") {
		switch {
		case wild && number == "*":
		case !isDigits(number):
			return fmt.Errorf("the %s must be numbers joined by dots", part)
		case number[0] == '0' && strings.Trim(number, "0") != "":
			return fmt.Errorf("%s in the %s has a leading zero", number, part)
		}
	}
	return nil
}

func isDigits(s string) bool {
	for i := range len(s) {
		if s[i] < '0' || s[i] > '9' {
			return false
		}
	}
	return s != ""
}

func checkTimestamp(s string) error {
	t, err := time.Parse(TimestampLayout, s)
	if err != nil || len(s) != len(TimestampLayout) || t.Year() < 1 {
		return fmt.Errorf("the timestamp %q is not a moment written as YYYYMMDDTHHMMSSZ", s)
	}
	return nil
}

// IsZero reports whether there is no version.
func (v Version) IsZero() bool { return v.release == "" }

// Release returns the first part, such as "1.2".
func (v Version) Release() string { return v.release }

// Build returns the part after the comma.
func (v Version) Build() string { return v.build }

// Branch returns the part after the dash, or "".
func (v Version) Branch() string { return v.branch }

// IsSnapshot reports whether the branch is one that a recipe's ips_version gives to a pre-release (0.0 to 0.3,
// and what follows) or to a commit after a release (2.1 and up).
func (v Version) IsSnapshot() bool {
	kind, rest, _ := strings.Cut(v.branch, ".")
	number, _, _ := strings.Cut(rest, ".")
	switch kind {
	case "0":
		return len(number) == 1 && number <= "3"
	case "2":
		return number != "" && number != "0"
	}
	return false
}

// Timestamp returns the part after the colon, or "".
func (v Version) Timestamp() string { return v.timestamp }

// Time returns the timestamp, or the zero time.
func (v Version) Time() time.Time {
	t, _ := time.Parse(TimestampLayout, v.timestamp)
	return t
}

// WithTime returns v stamped with t, to the second. The zero time removes the timestamp.
func (v Version) WithTime(t time.Time) Version {
	v.timestamp = ""
	if !t.IsZero() {
		v.timestamp = t.UTC().Format(TimestampLayout)
	}
	return v
}

// Short returns release[-branch].
func (v Version) Short() string { return v.release + after("-", v.branch) }

// Display returns release[-branch][:timestamp], as listings show a version.
func (v Version) Display() string { return v.Short() + after(":", v.timestamp) }

// String returns every part that v has, the build included.
func (v Version) String() string {
	return v.release + after(",", v.build) + after("-", v.branch) + after(":", v.timestamp)
}

// after returns the part with its separator in front, or "" if the part is empty.
func after(separator, part string) string {
	if part == "" {
		return ""
	}
	return separator + part
}

// Compare orders by release, branch and timestamp. The build plays no part.
func (v Version) Compare(w Version) int {
	if c := compareDotted(v.release, w.release); c != 0 {
		return c
	}
	return cmp.Or(compareDotted(v.branch, w.branch), cmp.Compare(v.timestamp, w.timestamp))
}

// Matches reports whether v is one of the versions that prefix stands for, as in an incorporate
// dependency: 1.2.3-4 matches 1.2, and 1.20 does not. Every version matches the zero one.
func (v Version) Matches(prefix Version) bool {
	return hasDottedPrefix(v.release, prefix.release) && hasDottedPrefix(v.branch, prefix.branch) &&
		(prefix.timestamp == "" || prefix.timestamp == v.timestamp)
}

func compareDotted(a, b string) int {
	for a != "" && b != "" {
		var x, y string
		x, a = nextNumber(a)
		y, b = nextNumber(b)
		if x != y {
			return cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(x, y))
		}
	}
	return cmp.Compare(len(a), len(b))
}

func hasDottedPrefix(dotted, prefix string) bool {
	for dotted != "" && prefix != "" {
		var x, y string
		x, dotted = nextNumber(dotted)
		y, prefix = nextNumber(prefix)
		if x != y {
			return false
		}
	}
	return prefix == ""
}

// nextNumber splits off the first number. A run of zeros is 0.
func nextNumber(dotted string) (number, rest string) {
	number, rest, _ = strings.Cut(dotted, ".")
	if number[0] == '0' {
		number = "0"
	}
	return number, rest
}
