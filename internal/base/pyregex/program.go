package pyregex

import (
	"fmt"
	"regexp"

	"github.com/dlclark/regexp2/v2"
)

// use is what a program is built for.
type use int

const (
	anchored  use = iota // a match at the start
	anywhere             // the first match
	replacing            // all matches
	uses
)

// maxStack bounds the backtracking stack, in words.
const maxStack = 1 << 23

// program is a pattern compiled for one engine. Spans are pairs of byte offsets, a pair for
// each group from 0, with -1 for a group that took no part.
type program interface {
	test(s string) (bool, error)
	find(s string) (spans []int, err error)
	each(s string, yield func(spans []int) error) error
}

func build(tree *node, u use, wide bool) (program, error) {
	t := translator{wide: wide}
	t.enclose(pick(u == anchored, `\A(?:`, "(?:"), tree)
	// Go's engine skips an empty match that follows a match; Python does not.
	emptyMatches := u == replacing && tree.width.least == 0
	if !t.backtracks && !emptyMatches {
		if re, err := regexp.Compile(t.String()); err == nil { // it refuses large repeat counts
			return linear{re}, nil
		}
	}
	var b backtracker
	var err error
	b.re, err = compileBacktracking(t.String())
	if err == nil && emptyMatches {
		b.advancing, err = compileBacktracking(t.String() + `(?!\G)`)
	}
	return b, err
}

type linear struct{ re *regexp.Regexp }

func (l linear) test(s string) (bool, error)  { return l.re.MatchString(s), nil }
func (l linear) find(s string) ([]int, error) { return l.re.FindStringSubmatchIndex(s), nil }

func (l linear) each(s string, yield func([]int) error) error {
	for _, spans := range l.re.FindAllStringSubmatchIndex(s, -1) {
		if err := yield(spans); err != nil {
			return err
		}
	}
	return nil
}

type backtracker struct {
	re        *regexp2.Regexp
	advancing *regexp2.Regexp // the same, but never empty where the search starts
}

func compileBacktracking(expression string) (*regexp2.Regexp, error) {
	re, err := regexp2.Compile(expression, regexp2.OptionMaxBacktrackingStackSize(maxStack))
	if err != nil {
		return nil, fmt.Errorf("the pattern cannot be compiled: %w", err)
	}
	re.MatchTimeout = timeLimit
	return re, nil
}

func (b backtracker) test(s string) (bool, error) {
	found, err := b.re.MatchString(s)
	if err != nil {
		return false, ErrTooSlow
	}
	return found, nil
}

func (b backtracker) find(s string) ([]int, error) {
	spans, err := findRunes(b.re, []rune(s), 0)
	return inBytes(spans, runeOffsets(s)), err
}

func (b backtracker) each(s string, yield func([]int) error) error {
	runes := []rune(s)
	offsets := runeOffsets(s)
	for re, at := b.re, 0; ; {
		spans, err := findRunes(re, runes, at)
		if spans == nil {
			return err
		}
		re = b.re
		at = spans[1]
		if spans[0] == spans[1] {
			re = b.advancing
		}
		if err := yield(inBytes(spans, offsets)); err != nil {
			return err
		}
	}
}

// findRunes returns the first match from at, with its spans in runes.
func findRunes(re *regexp2.Regexp, runes []rune, at int) (spans []int, err error) {
	err = re.FindRunesMatches(runes, at, func(match regexp2.MatchView) bool {
		for group := range match.GroupCount() {
			if start, length, ok := match.GroupRange(group); ok {
				spans = append(spans, start, start+length)
			} else {
				spans = append(spans, -1, -1)
			}
		}
		return false
	})
	if err != nil {
		return nil, ErrTooSlow
	}
	return spans, nil
}

func runeOffsets(s string) []int {
	offsets := make([]int, 0, len(s)+1)
	for offset := range s {
		offsets = append(offsets, offset)
	}
	return append(offsets, len(s))
}

func inBytes(spans, offsets []int) []int {
	for i, at := range spans {
		if at >= 0 {
			spans[i] = offsets[at]
		}
	}
	return spans
}
