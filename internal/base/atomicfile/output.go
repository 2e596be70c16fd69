package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Output is content for a path, or for standard output if Path is empty.
type Output struct {
	Path    string
	Content io.WriterTo
}

// WriteAll writes the outputs that a user named, in order. It replaces no file until all are written.
//
// A regular file is replaced whole or not at all, keeps its permissions, and is reached through
// symbolic links. A pipe, a terminal or an inherited descriptor such as /dev/fd/3 cannot be
// replaced, and is written plainly.
func WriteAll(stdout io.Writer, outputs ...Output) error {
	destinations := make([]destination, len(outputs))
	for i, out := range outputs {
		d, err := out.open(stdout)
		if err != nil {
			return out.explain(err)
		}
		defer d.Abort()
		destinations[i] = d
	}
	for i, out := range outputs {
		if _, err := out.Content.WriteTo(destinations[i]); err != nil {
			return out.explain(err)
		}
		if err := destinations[i].prepare(); err != nil {
			return out.explain(err)
		}
	}
	for i, out := range outputs {
		if err := destinations[i].Commit(); err != nil {
			return out.explain(err)
		}
	}
	return nil
}

// destination is an open output: a [File], a stream or standard output.
type destination interface {
	io.Writer
	prepare() error
	Commit() error
	Abort()
}

// stream is a file that cannot be replaced, and is written in place.
type stream struct{ *os.File }

func (stream) prepare() error { return nil }

func (s stream) Commit() error { return s.Close() }

func (s stream) Abort() { _ = s.Close() }

// standardOutput stays open.
type standardOutput struct{ io.Writer }

func (standardOutput) prepare() error { return nil }

func (standardOutput) Commit() error { return nil }

func (standardOutput) Abort() {}

func (out Output) open(stdout io.Writer) (destination, error) {
	if out.Path == "" {
		return standardOutput{stdout}, nil
	}
	if isStream(out.Path) {
		file, err := os.OpenFile(out.Path, os.O_WRONLY|os.O_APPEND, 0)
		return stream{file}, err
	}
	perm := fs.FileMode(0o644)
	if info, err := os.Stat(out.Path); err == nil {
		perm = info.Mode().Perm()
	}
	return Create(out.Path, perm)
}

// explain words an error with the name that the user gave, in place of a temporary one.
func (out Output) explain(err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	if out.Path == "" {
		return fmt.Errorf("cannot write to standard output: %w", err)
	}
	return fmt.Errorf("cannot write %s: %w", out.Path, err)
}

func isStream(path string) bool {
	info, err := os.Stat(path)
	if err != nil {
		return false
	}
	dir := filepath.Dir(path)
	return !info.Mode().IsRegular() || dir == "/dev" || dir == "/dev/fd" || strings.HasPrefix(dir, "/proc/")
}
