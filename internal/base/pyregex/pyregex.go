// Package pyregex runs regular expressions with the syntax and meaning of Python 3.11's re.
//
// [Compile] only parses, so it is cheap and finds every syntax error. A match first tests the
// literals that the pattern needs, and a pattern that is no more than a glob is matched as one.
// Only then is a program built: for Go's linear-time engine where that means the same, and
// otherwise for a backtracking one, which gives up with [ErrTooSlow]. A [Regexp] is safe for
// concurrent use.
package pyregex

import (
	"errors"
	"fmt"
	"sync"
	"time"
	"unicode/utf8"
)

const (
	maxPattern = 64 << 10
	maxNesting = 100
	maxRepeat  = 1<<31 - 2
	maxResult  = 16 << 20 // of one Replace
	timeLimit  = 2 * time.Second
)

// ErrTooSlow is the error of a match that backtracks beyond the limits of time or memory.
var ErrTooSlow = errors.New("the pattern backtracks too much: matching was given up")

// SyntaxError is a mistake in a pattern or a replacement.
type SyntaxError struct {
	Offset int // in bytes
	Reason string
}

func (e *SyntaxError) Error() string { return fmt.Sprintf("%s at position %d", e.Reason, e.Offset) }

// Regexp is a checked pattern.
type Regexp struct {
	source   string
	tree     *node
	groups   int
	names    map[string]int
	filter   filter
	unicode  bool // the meaning depends on characters beyond ASCII, or on newlines
	globs    [anywhere + 1]lazyGlobs
	programs [uses][2]lazyProgram
}

type lazyGlobs struct {
	once  sync.Once
	globs *globs
}

type lazyProgram struct {
	once    sync.Once
	program program
	err     error
}

// Compile checks a pattern. The error is a [*SyntaxError].
func Compile(pattern string) (*Regexp, error) {
	p := parser{text: pattern}
	tree, err := p.parse()
	if err != nil {
		return nil, err
	}
	return &Regexp{
		source: pattern, tree: tree, groups: len(p.groups), names: p.names, filter: newFilter(tree),
		unicode: tree.contains(func(n *node) bool { return n.op == opEnd || n.op == opBoundary || n.categories != "" }),
	}, nil
}

// String returns the pattern as it was written.
func (re *Regexp) String() string { return re.source }

// Match reports whether the pattern matches at the start of s, as re.match does.
func (re *Regexp) Match(s string) (bool, error) { return re.test(anchored, s) }

// Search reports whether the pattern matches anywhere in s, as re.search does.
func (re *Regexp) Search(s string) (bool, error) { return re.test(anywhere, s) }

func (re *Regexp) test(u use, s string) (bool, error) {
	if !re.filter.admits(s, u == anchored) {
		return false, nil
	}
	lazy := &re.globs[u]
	lazy.once.Do(func() { lazy.globs = newGlobs(re.tree, u) })
	if matched, sure := lazy.globs.decide(s); sure {
		return matched, nil
	}
	p, err := re.program(u, s)
	if err != nil {
		return false, err
	}
	return p.test(s)
}

// Group is what a capturing group matched.
type Group struct {
	Text    string
	Matched bool // false if the group took no part in the match
}

// Groups returns groups 1 and up of a match at the start of s, or nil if there is none.
func (re *Regexp) Groups(s string) ([]Group, error) {
	if re.groups == 0 {
		return nil, nil
	}
	p, err := re.program(anchored, s)
	if err != nil {
		return nil, err
	}
	spans, err := p.find(s)
	var groups []Group
	for i := 2; i < len(spans); i += 2 {
		if spans[i] < 0 {
			groups = append(groups, Group{})
		} else {
			groups = append(groups, Group{s[spans[i]:spans[i+1]], true})
		}
	}
	return groups, err
}

// program returns the program for a use on s. Nearly all text is one line of ASCII, for which
// \w is a small class, and $ and \b mean what they do in Go.
func (re *Regexp) program(u use, s string) (program, error) {
	wide := re.unicode && !isPlain(s)
	slot := 0
	if wide {
		slot = 1
	}
	lazy := &re.programs[u][slot]
	lazy.once.Do(func() { lazy.program, lazy.err = build(re.tree, u, wide) })
	return lazy.program, lazy.err
}

// isPlain reports whether s is one line of ASCII.
func isPlain(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf || s[i] == '\n' {
			return false
		}
	}
	return true
}
