package main

import (
	"context"

	"pkgbuild/internal/base/textfile"
)

// interruptible lets Ctrl-C end a command that waits for a terminal or a pipe. The read is left
// behind, for the process is about to end.
func interruptible[T any](ctx context.Context, read func() (T, error)) (T, error) {
	var result, none T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// readOperand returns the text of a file, or of standard input for "-".
func readOperand(ctx context.Context, e *env, name string) (string, error) {
	return interruptible(ctx, func() (string, error) {
		if name == "-" {
			return textfile.ReadFrom(name, e.stdin)
		}
		return textfile.Read(name)
	})
}
