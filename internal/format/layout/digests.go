package layout

import (
	"bytes"
	"crypto/sha1"
	"strings"
)

// PayloadDigests returns all in the text of a manifest that may name a payload: each run of exactly 40
// hex digits that is no chash or elfhash. It does not parse the text, so it works on a damaged one too.
func PayloadDigests(text []byte) (digests [][]byte) {
	start := 0
	for i := 0; i <= len(text); i++ {
		if i < len(text) && isLowerHex(text[i]) {
			continue
		}
		if i-start == 2*sha1.Size && !bytes.HasSuffix(text[:start], []byte(" chash=")) && !bytes.HasSuffix(text[:start], []byte(" elfhash=")) {
			digests = append(digests, text[start:i])
		}
		start = i + 1
	}
	return digests
}

func isLowerHex(c byte) bool { return '0' <= c && c <= '9' || 'a' <= c && c <= 'f' }

// IsPlainLine reports whether only spaces divide the words of an action, so that it can be read without the parser.
func IsPlainLine(line string) bool {
	// Three searches for one byte are much quicker than one for any of three.
	return !strings.Contains(line, `"`) && !strings.Contains(line, "'") && !strings.Contains(line, "\t")
}
