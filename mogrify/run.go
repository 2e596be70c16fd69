package mogrify

import (
	"context"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
)

const (
	blockLines     = 2048 // the share of a large manifest that one goroutine takes at a time
	usualAdditions = 6    // rules give most files an owner, a group, a mode and some facets
)

// Run is pkgmogrify's second pass. It keeps comments, blank lines and undefined macros, and takes
// each operand as a package. With trace, comments show what each rule changed. An exit or abort
// operation gives an [*ExitError].
func (in *Input) Run(ctx context.Context, trace bool) (*Output, error) {
	all := newPass(ctx, in.Rules, trace)
	for _, lines := range in.operands {
		// Only set actions affect how later actions are transformed, so the lines after the
		// last of them can be handled in parallel. Output removes what is emitted twice.
		rest := len(lines)
		for rest > 0 && !lines[rest-1].isSet() {
			rest--
		}
		if len(lines)-rest <= blockLines {
			rest = len(lines)
		}
		all.lines(lines[:rest])
		if err := all.blocks(slices.Collect(slices.Chunk(lines[rest:], blockLines))); err != nil {
			return nil, err
		}
		all.out.prefix = ""
		if all.failure() == nil {
			all.err = all.endPackage()
		}
	}
	if err := all.failure(); err != nil {
		return nil, err
	}
	return &Output{Printed: all.printed, parts: append(all.parts, all.out.take())}, nil
}

// isSet reports whether the line may be a set action. It does not parse the line.
func (l *line) isSet() bool { return strings.HasPrefix(l.text[len(l.prefix()):], "set") }

// pass turns lines into text. An error ends it; after a malformed line it only looks for more.
type pass struct {
	*engine
	out       *printer
	parts     [][]byte // packed lines, before those in out
	err       error
	malformed diag.List
	checking  bool // a malformed line came before this pass
}

func newPass(ctx context.Context, rules []*Rule, trace bool) *pass {
	p := &pass{out: &printer{}}
	p.engine = newEngine(ctx, rules, p.out)
	if trace {
		p.trace = p.out.trace
	}
	return p
}

func (p *pass) ended() bool { return p.err != nil || len(p.malformed) >= maxErrors }

func (p *pass) failure() error {
	if p.err != nil {
		return p.err
	}
	return p.malformed.Err()
}

func (p *pass) lines(lines []line) {
	for i := 0; i < len(lines) && !p.ended(); i++ {
		l := &lines[i]
		if !l.isAction() {
			p.out.copy(l.text)
			continue
		}
		a, err := l.parse()
		p.malformed.Add(err)
		if len(p.malformed) == 0 && !p.checking {
			a.Grow(usualAdditions)
			p.out.prefix = l.prefix()
			p.err = p.input(a, l.last)
		}
	}
}

// blocks has the effect of lines on each block in turn, but uses all cores. Its error is the context's.
func (p *pass) blocks(blocks [][]line) error {
	if p.ended() {
		return nil
	}
	passes := make([]*pass, len(blocks))
	var ended atomic.Int64 // the index of a block that failed; later ones need not run
	ended.Store(int64(len(blocks)))
	err := parallel.Each(p.ctx, len(blocks), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
		next := newPass(ctx, p.rules, p.trace != nil)
		next.attributes = p.attributes
		next.growth = p.growth
		next.checking = len(p.malformed) > 0
		passes[i] = next
		if int64(i) < ended.Load() {
			next.lines(blocks[i])
			if next.ended() {
				ended.Store(int64(i))
			}
		}
		return nil
	})
	for i := 0; i < len(passes) && err == nil && !p.ended(); i++ {
		next := passes[i]
		p.malformed = append(p.malformed, next.malformed...)
		if len(p.malformed) == 0 {
			p.err = next.err
			p.file = blocks[i][0].file
			p.printed = append(p.printed, next.printed...)
			p.parts = append(p.parts, p.out.take(), next.out.take())
		}
	}
	return err
}
