package search

import (
	"hash/crc32"
	"maps"
	"slices"
	"strings"
)

const (
	hexDigits    = "0123456789abcdef"
	digestLength = 40 // a token that ends in this many hex digits holds a digest
)

// summary stands for a package's tokens, in lower case, in a fraction of their size: most of
// their bytes are digests. It can give false positives, but no false negatives.
type summary struct {
	sums     []uint32 // of every token, sorted
	words    string   // the tokens without a digest, one a line
	prefixes string   // what stands before the digest in the others, one a line
}

func summarize(d *document) *summary {
	var sums []uint32
	var buffer []token
	words := map[string]bool{}
	prefixes := map[string]bool{}
	for _, a := range d.actions {
		buffer = appendTokens(buffer[:0], a)
		for _, tok := range buffer {
			text := strings.ToLower(tok.text)
			sums = append(sums, crc32.ChecksumIEEE([]byte(text)))
			if prefix := strings.TrimRight(text, hexDigits); len(text)-len(prefix) >= digestLength {
				prefixes[prefix] = true
			} else if tok.key != "basename" || !a.Type.HasPath() { // the path has it already
				words[text] = true
			}
		}
	}
	slices.Sort(sums)
	return &summary{sums: slices.Clone(slices.Compact(sums)), words: joinLines(words), prefixes: joinLines(prefixes)}
}

func joinLines(set map[string]bool) string {
	return strings.Join(append(slices.Collect(maps.Keys(set)), ""), "\n")
}

func (s *summary) mayHave(g *glob) bool {
	if g.pattern == nil {
		_, ok := slices.BinarySearch(s.sums, crc32.ChecksumIEEE([]byte(strings.ToLower(g.literals[0]))))
		return ok
	}
	inWords := true
	inDigests := s.prefixes != ""
	for _, literal := range g.literals {
		literal = strings.ToLower(literal)
		inWords = inWords && strings.Contains(s.words, literal)
		inDigests = inDigests && strings.Contains(s.prefixes, strings.TrimRight(literal, hexDigits))
	}
	return inWords || inDigests
}
