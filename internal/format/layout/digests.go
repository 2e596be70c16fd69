package layout

import (
	"bytes"
	"crypto/sha1"
)

// DigestWords returns the runs of exactly 40 hex digits, except the hashes that name no payload.
func DigestWords(text []byte) (words [][]byte) {
	start := 0
	for i := 0; i <= len(text); i++ {
		if i < len(text) && isLowerHex(text[i]) {
			continue
		}
		if i-start == 2*sha1.Size && !bytes.HasSuffix(text[:start], []byte(" chash=")) && !bytes.HasSuffix(text[:start], []byte(" elfhash=")) {
			words = append(words, text[start:i])
		}
		start = i + 1
	}
	return words
}

func isLowerHex(c byte) bool { return '0' <= c && c <= '9' || 'a' <= c && c <= 'f' }
