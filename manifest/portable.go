package manifest

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"pkgbuild/diag"
)

// CheckPrintable says which value would not read back from the canonical form as it is. IPS has
// no escape for line breaks, does not quote for tabs, and unescapes backslashes that it never
// escaped. The error is a [*diag.Diagnostic].
func (a *Action) CheckPrintable() error {
	for i, attr := range a.attributes {
		if attr.Name == "" || attr.Name == "data" || attr.Name == "hash" || strings.ContainsAny(attr.Name, "= \t\r\n'\"") {
			return a.errorf(attr.Name, "%q cannot be an attribute name", attr.Name).
				Hintf(`A name holds no space, quote or =, and is not "data" or "hash".`)
		}
		for j, value := range attr.Values {
			last := i == len(a.attributes)-1 && j == len(attr.Values)-1
			if why := unprintable(value, needsQuotes(value, !attr.List), last); why != "" {
				return diag.Errorf(a.Where(attr.Name), "%s %q: IPS cannot carry the %s %q: it %s",
					a.Type, a.Key(), attr.Name, value, why).Hintf("Change it, or leave it out of the package.")
			}
		}
	}
	return nil
}

// unprintable says why a value would not read back, as the end of a sentence, or returns "".
func unprintable(value string, quoted, endsLine bool) string {
	suspect := false
	for i := range len(value) {
		suspect = suspect || value[i] < ' ' || value[i] == '\\' || value[i] >= utf8.RuneSelf
	}
	switch {
	case !suspect:
		return ""
	case !utf8.ValidString(value):
		return "is not UTF-8"
	case strings.ContainsAny(value, "\n\r\v\f\x00\x1c\x1d\x1e\u0085\u2028\u2029"): // Python's line breaks
		return "holds a line break or NUL"
	case !quoted && strings.Contains(value, "\t"):
		return "holds a tab"
	case !quoted && endsLine && strings.TrimRightFunc(value, unicode.IsSpace) != value:
		return "ends in white space"
	case (quoted || endsLine) && strings.HasSuffix(value, `\`):
		return "ends in a backslash"
	case quoted && (strings.Contains(value, `\\`) || strings.Contains(value, `\"`) && strings.Contains(value, "'")):
		return "holds a backslash that would be read as an escape"
	}
	return ""
}
