package mogrify

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/manifest"
)

// Options say how files are read.
type Options struct {
	Macros       []Macro   // of two with one name, the last counts
	IncludeDirs  []string  // searched for includes and operands that are not in Dir
	Dir          string    // where a relative name is sought first; "" is the working directory
	KeepIncludes bool      // copy include directives to the output instead of following them
	Stdin        io.Reader // if set, what the operand "-" reads; without operands it is read too
	// CheckFile, if set, is asked before each operand or include is read. Its error ends the reading.
	CheckFile func(path string) error
}

// Input is manifests and transform files that have been read but not yet transformed.
type Input struct {
	Files    []string // every file read or sought, includes too
	Rules    []*Rule
	Warnings diag.List

	operands [][]line
}

// Load reads files as pkgmogrify's first pass does, and checks every rule. Even on failure the
// Input is not nil, and its Files are filled in.
func Load(opts Options, files ...string) (*Input, error) {
	l := loader{Options: opts, input: &Input{}, macros: newMacros(opts.Macros), sought: map[string]bool{}}
	if len(files) == 0 && opts.Stdin != nil {
		l.stdin("<stdin>")
		l.endOperand()
	}
	for _, name := range files {
		if l.stopped {
			break
		}
		if name == "-" && opts.Stdin != nil {
			l.stdin(name)
		} else {
			l.file(name, diag.Position{})
		}
		l.endOperand()
	}
	return l.input, l.problems.Err()
}

// Actions parses the actions of the input, anew on each call, and does not transform them.
func (in *Input) Actions() ([]*manifest.Action, error) {
	var actions []*manifest.Action
	var problems diag.List
	for _, lines := range in.operands {
		for i := 0; i < len(lines) && len(problems) < maxErrors; i++ {
			if !lines[i].isAction() {
				continue
			}
			a, err := lines[i].parse()
			if prefix := lines[i].prefix(); prefix != "" {
				err = diag.Errorf(lines[i].start(), "the macro %s is not defined", prefix).
					Hintf(`Define it as "" to keep the line, or as "#" to leave it out.`)
			}
			problems.Add(err)
			if err == nil {
				actions = append(actions, a)
			}
		}
	}
	return actions, problems.Err()
}

type loader struct {
	Options
	input    *Input
	macros   macros
	sought   map[string]bool
	lines    []line   // of the current operand
	open     []string // the files being read, outermost first
	problems diag.List
	stopped  bool

	includes, lineCount, byteCount int
}

// endOperand files the lines read so far as one operand.
func (l *loader) endOperand() {
	l.input.operands = append(l.input.operands, l.lines)
	l.lines = nil
}

func (l *loader) report(err error) {
	l.problems.Add(err)
	l.stopped = l.stopped || len(l.problems) >= maxErrors
}

// stop reports an error and ends the reading.
func (l *loader) stop(err error) {
	l.report(err)
	l.stopped = true
}

func (l *loader) stdin(name string) {
	text, err := textfile.ReadFrom(name, l.Stdin)
	l.report(err)
	l.text(name, text)
}

// file reads the operand or include that was named at pos.
func (l *loader) file(name string, pos diag.Position) {
	path, err := l.find(name, pos)
	if err != nil {
		l.report(err)
		return
	}
	if i := slices.Index(l.open, path); i >= 0 {
		l.stop(diag.Errorf(pos, "the includes form a cycle: %s -> %s", strings.Join(l.open[i:], " -> "), path).
			Hintf("Remove one of them."))
		return
	}
	if l.CheckFile != nil {
		if err := l.CheckFile(path); err != nil {
			l.stop(err)
			return
		}
	}
	text, err := textfile.Read(path)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = diag.Errorf(pos, "cannot read %s: %v", path, failure.Err)
	}
	l.report(err)
	l.open = append(l.open, path)
	l.text(path, text)
	l.open = l.open[:len(l.open)-1]
}

func (l *loader) find(name string, pos diag.Position) (string, error) {
	candidates := []string{name}
	if !filepath.IsAbs(name) {
		if l.Dir != "" {
			candidates[0] = filepath.Join(l.Dir, name)
		}
		for _, dir := range l.IncludeDirs {
			if dir != "" { // not filepath.Join: rules can print the name, which pkgmogrify does not clean
				candidates = append(candidates, strings.TrimSuffix(dir, "/")+"/"+name)
			}
		}
	}
	for _, path := range candidates {
		if !l.sought[path] {
			l.sought[path] = true
			l.input.Files = append(l.input.Files, path)
		}
		if _, err := os.Stat(path); err == nil {
			return path, nil
		}
	}
	return "", diag.Errorf(pos, "cannot find the file %q", name).Hintf("Looked for: %s", strings.Join(candidates, ", "))
}

func (l *loader) text(file, text string) {
	l.lines = slices.Grow(l.lines, min(strings.Count(text, "\n"), maxInputLines))
	l.byteCount += len(text)
	for next := range logicalLines(file, text) {
		if next.isUnfinished() {
			l.input.Warnings.Add(diag.Warningf(next.start(), "the file ends where this line should go on, so the line is left out").
				Hintf(`Remove the last \.`))
			return
		}
		expanded, err := l.macros.expand(&next)
		l.byteCount += max(0, len(expanded)-len(next.text))
		l.lineCount++
		if err == nil && (l.lineCount > maxInputLines || l.byteCount > maxInputBytes) {
			err = diag.Errorf(next.start(), "the input grows beyond %d lines or %d MiB", maxInputLines, maxInputBytes>>20).
				Hintf("Check for files that are included over and over.")
		}
		if err != nil {
			l.stop(err)
		}
		if l.stopped {
			return
		}
		blank := next.text == ""
		next.text = strings.TrimSpace(expanded)
		switch {
		case strings.HasPrefix(next.text, "<") && strings.HasSuffix(next.text, ">"):
			l.directive(next)
		case next.text != "" || blank:
			l.lines = append(l.lines, next)
		}
	}
}

func (l *loader) directive(d line) {
	name, isInclude := strings.CutPrefix(d.text[:len(d.text)-1], "<include")
	switch {
	case isInclude && l.KeepIncludes:
		l.lines = append(l.lines, d)
	case isInclude:
		l.includes++
		if l.includes > maxIncludes || len(l.open) > maxIncludeDepth {
			l.stop(diag.Errorf(d.start(), "there are more than %d includes, or they nest more than %d deep", maxIncludes, maxIncludeDepth).
				Hintf("Check for files that are included over and over."))
			return
		}
		l.file(strings.Trim(strings.TrimSpace(name), `"`), d.start())
	case strings.HasPrefix(d.text, transformTag):
		rule, err := parseTransform(&d)
		l.report(err)
		if err == nil {
			l.input.Rules = append(l.input.Rules, rule)
			l.input.Warnings.Add(warnOfCurlyQuotes(&d, rule))
		}
	default:
		l.report(diag.Errorf(d.start(), "unknown directive %.40q", d.text).
			Hintf("The directives are <include FILE> and <transform SELECTOR -> OPERATION>."))
	}
}
