package ui

import (
	"bytes"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"
)

// Text from a recipe, a package or a server must stay text. It may neither drive a terminal nor give a
// command to the CI runner that reads the log.

// Inert returns a writer that passes text on to w, with a ? for each control character but tab, newline
// and form feed, without carriage returns, and with a space inside whatever would start a runner's
// command. It is safe for concurrent use.
func Inert(w io.Writer) io.Writer { return &inertWriter{w: w} }

// InertOnTerminal is [Inert] if w is a terminal. A file or a pipe gets its data unchanged.
func InertOnTerminal(w io.Writer) io.Writer {
	if IsTerminal(w) {
		return Inert(w)
	}
	return w
}

// IsTerminal reports whether what is written to w reaches a terminal.
func IsTerminal(w io.Writer) bool {
	if inert, ok := w.(*inertWriter); ok {
		w = inert.w
	}
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

type inertWriter struct {
	w io.Writer

	mu       sync.Mutex
	partial  []byte // the start of a character that the last write cut in two
	commands commandBreaker
}

func (w *inertWriter) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	text := slices.Concat(w.partial, p)
	out := make([]byte, 0, len(text))
	for len(text) > 0 && utf8.FullRune(text) {
		r, size := utf8.DecodeRune(text)
		if size == 1 {
			r = rune(text[0]) // A byte that is not UTF-8 is judged as Latin-1.
		}
		switch {
		case r == '\r':
		case isUnsafe(r) && r != '\t' && r != '\f':
			out = append(out, '?')
		case w.commands.breaksBefore(r):
			out = append(out, ' ', byte(r))
		default:
			out = append(out, text[:size]...)
		}
		text = text[size:]
	}
	w.partial = bytes.Clone(text)
	if _, err := w.w.Write(out); err != nil {
		return 0, err
	}
	return len(p), nil
}

// isUnsafe reports whether a character drives a terminal, or makes it show text in another order.
func isUnsafe(r rune) bool {
	return r != '\n' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r))
}

// printable is for a message that is about to be laid out, so each character keeps one column.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\t':
			return ' '
		case isUnsafe(r):
			return '?'
		}
		return r
	}, text)
}

// commandBreaker follows a stream, and finds the commands of GitHub Actions and Azure Pipelines in it:
// "::" at the start of a line, and "##[" or "##vso[" anywhere. It does so whatever the environment
// says, since a step that runs in a container may have none of the runner's variables.
type commandBreaker struct {
	recent [len("##vso")]byte // the last characters of the line, without leading space
}

// breaksBefore takes the next character, and reports whether a space must come first.
func (b *commandBreaker) breaksBefore(r rune) bool {
	line := string(bytes.TrimLeft(b.recent[:], "\x00"))
	switch {
	case r == '\n':
		*b = commandBreaker{}
		return false
	case r > unicode.MaxASCII, unicode.IsSpace(r) && line == "":
		return false // a runner may skip these
	}
	copy(b.recent[:], b.recent[1:])
	b.recent[len(b.recent)-1] = byte(r)
	return r == ':' && line == ":" || r == '[' && (strings.HasSuffix(line, "##") || line == "##vso")
}

// withoutCommands is for text that is printable, but for the console's own colours.
func withoutCommands(text string) string {
	var commands commandBreaker
	var out strings.Builder
	for _, r := range text {
		if commands.breaksBefore(r) {
			out.WriteByte(' ')
		}
		out.WriteRune(r)
	}
	return out.String()
}
