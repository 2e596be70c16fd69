package pyregex

import (
	"sync"
	"unicode"
)

type runeRange struct{ low, high rune }

var (
	wideDigits = sync.OnceValue(func() []runeRange { return rangesOf(unicode.IsDigit, unicode.MaxRune) })
	wideSpaces = sync.OnceValue(func() []runeRange { return rangesOf(isSpace, unicode.MaxRune) })
	wideWords  = sync.OnceValue(func() []runeRange { return rangesOf(isWord, unicode.MaxRune) })
)

func isSpace(r rune) bool { return unicode.IsSpace(r) || r >= 0x1c && r <= 0x1f }
func isWord(r rune) bool  { return r == '_' || unicode.IsLetter(r) || unicode.IsNumber(r) }

// category returns the characters of \d, \W or the like. Unless the text is wide, those beyond
// ASCII are left out.
func category(letter rune, f flags, wide bool) []runeRange {
	member, all := isWord, wideWords
	switch unicode.ToLower(letter) {
	case 'd':
		member = unicode.IsDigit
		all = wideDigits
	case 's':
		member = isSpace
		all = wideSpaces
		if f&ascii != 0 {
			member = unicode.IsSpace
		}
	}
	ranges := rangesOf(member, unicode.MaxASCII)
	last := rune(unicode.MaxASCII)
	if wide {
		last = unicode.MaxRune
		if f&ascii == 0 {
			ranges = all()
		}
	}
	if unicode.IsUpper(letter) {
		return complement(ranges, last)
	}
	return ranges
}

func rangesOf(member func(rune) bool, last rune) (ranges []runeRange) {
	for r := rune(0); r <= last; r++ {
		if !member(r) {
			continue
		}
		if n := len(ranges); n > 0 && ranges[n-1].high == r-1 {
			ranges[n-1].high = r
		} else {
			ranges = append(ranges, runeRange{r, r})
		}
	}
	return ranges
}

func complement(ranges []runeRange, last rune) (gaps []runeRange) {
	next := rune(0)
	for _, r := range ranges {
		if r.low > next {
			gaps = append(gaps, runeRange{next, r.low - 1})
		}
		next = r.high + 1
	}
	return append(gaps, runeRange{next, last})
}
