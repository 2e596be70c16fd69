package main

import (
	"errors"
	"fmt"
)

const (
	exitFailure = 1
	exitUsage   = 2
	exitPartial = 3 // the classic tools' "some of it worked"
)

// exitError picks the exit status. Any other error from a command exits 1.
type exitError struct {
	status int
	err    error // nil to exit in silence
	usage  bool  // point to --help
}

func (e *exitError) Error() string {
	if e.err == nil {
		return fmt.Sprintf("exit status %d", e.status)
	}
	return e.err.Error()
}

func (e *exitError) Unwrap() error { return e.err }

// exit ends the command with status, after printing err unless it is nil.
func exit(status int, err error) error { return &exitError{status: status, err: err} }

// usagef reports a mistake on the command line.
func usagef(format string, args ...any) error {
	return &exitError{status: exitUsage, err: fmt.Errorf(format, args...), usage: true}
}

// asUsage makes an error from flag or operand parsing a usage error, unless it has a status.
func asUsage(err error) error {
	if _, chosen := errors.AsType[*exitError](err); err == nil || chosen {
		return err
	}
	return usagef("%w", err)
}

// statusOf returns the exit status that an error stands for.
func statusOf(err error) int {
	if failure, ok := errors.AsType[*exitError](err); ok {
		return failure.status
	}
	return exitFailure
}

// silenced keeps the exit status of an error, and drops its message.
func silenced(err error) error {
	if err == nil {
		return nil
	}
	return exit(statusOf(err), nil)
}
