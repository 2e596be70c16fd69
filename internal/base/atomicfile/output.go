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
	writers := make([]io.Writer, len(outputs))
	finish := make([]func() error, len(outputs))
	for i, out := range outputs {
		switch {
		case out.Path == "":
			writers[i], finish[i] = stdout, func() error { return nil }
		case isStream(out.Path):
			f, err := os.OpenFile(out.Path, os.O_WRONLY|os.O_APPEND, 0)
			if err != nil {
				return failed(out, err)
			}
			defer f.Close()
			writers[i], finish[i] = f, f.Close
		default:
			f, err := replace(out.Path)
			if err != nil {
				return failed(out, err)
			}
			defer f.Abort()
			writers[i], finish[i] = f, f.Commit
		}
	}
	for i, out := range outputs {
		if _, err := out.Content.WriteTo(writers[i]); err != nil {
			return failed(out, err)
		}
	}
	for i, out := range outputs {
		if err := finish[i](); err != nil {
			return failed(out, err)
		}
	}
	return nil
}

func isStream(path string) bool {
	info, err := os.Stat(path)
	if err != nil {
		return false
	}
	dir := filepath.Dir(path)
	return !info.Mode().IsRegular() || dir == "/dev" || dir == "/dev/fd" || strings.HasPrefix(dir, "/proc/")
}

func replace(path string) (*File, error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	perm := fs.FileMode(0o644)
	if info, err := os.Stat(path); err == nil {
		perm = info.Mode().Perm()
	}
	return Create(path, perm)
}

func failed(out Output, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	if out.Path == "" {
		return fmt.Errorf("cannot write to standard output: %w", err)
	}
	return fmt.Errorf("cannot write %s: %w", out.Path, err)
}
