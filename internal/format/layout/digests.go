package layout

import (
	"bytes"
	"crypto/sha1"
	"iter"
	"strconv"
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

// StoredSizes yields the digest and pkg.csize of each file and license action in the stored text of a
// manifest; the size is 0 if there is none. It is many times as fast as parsing, but a quoted value can mislead it.
func StoredSizes(text string) iter.Seq2[string, int64] {
	return func(yield func(string, int64) bool) {
		for line := range strings.Lines(text) {
			kind, rest, _ := strings.Cut(line, " ")
			if kind != "file" && kind != "license" {
				continue
			}
			digest, _, _ := strings.Cut(rest, " ")
			_, value, _ := strings.Cut(rest, " pkg.csize=")
			value, _, _ = strings.Cut(value, " ")
			size, _ := strconv.ParseInt(strings.TrimSpace(value), 10, 64)
			if !yield(digest, size) {
				return
			}
		}
	}
}
