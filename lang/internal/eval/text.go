package eval

import (
	"strings"
	"unicode/utf8"

	"github.com/zclconf/go-cty/cty"
	"golang.org/x/text/unicode/norm"
)

// cty puts every string into Unicode's form NFC, which would change payloads and file names.
// So each byte of a character that NFC might touch, and each byte that is not UTF-8, travels
// as a private-use character: byteBase plus the byte.
const (
	byteBase    = 0x10FE00
	bytePrefix  = "\xf4\x8f" // starts each of them in UTF-8
	standInSize = 4          // of each of them in UTF-8
)

// String returns a value from which [Text] gives back exactly s.
func String(s string) cty.Value { return cty.StringVal(protect(s)) }

// Text returns the bytes of a string value.
func Text(v cty.Value) string { return Restore(v.AsString()) }

func protect(s string) string {
	if s == "" || utf8.ValidString(s) && !strings.Contains(s, bytePrefix) &&
		norm.NFC.IsNormalString(s) && norm.NFC.PropertiesString(s).BoundaryBefore() {
		return s
	}
	var out strings.Builder
	for s != "" {
		r, n := utf8.DecodeRuneInString(s)
		if stable(r) {
			out.WriteString(s[:n])
		} else {
			out.WriteString(asBytes(s[:n]))
		}
		s = s[n:]
	}
	return out.String()
}

// stable reports whether r survives normalisation, whatever comes before it.
func stable(r rune) bool {
	if r < utf8.RuneSelf {
		return true
	}
	s := string(r)
	return r != utf8.RuneError && !isByte(r) && norm.NFC.IsNormalString(s) && norm.NFC.PropertiesString(s).BoundaryBefore()
}

func isByte(r rune) bool { return r&^0xff == byteBase }

func asBytes(s string) string {
	var out strings.Builder
	for i := range len(s) {
		out.WriteRune(byteBase + rune(s[i]))
	}
	return out.String()
}

// Restore returns the bytes that a piece of parsed source, such as a label, stands for.
func Restore(s string) string {
	if !strings.Contains(s, bytePrefix) {
		return s
	}
	out := make([]byte, 0, len(s))
	for s != "" {
		r, n := utf8.DecodeRuneInString(s)
		if isByte(r) {
			out = append(out, byte(r))
		} else {
			out = append(out, s[:n]...)
		}
		s = s[n:]
	}
	return string(out)
}
