package wording

import (
	"errors"
	"fmt"

	"pkgbuild/diag"
)

// Newf returns an error with the given message, for which [errors.Is] finds kind.
func Newf(kind error, format string, args ...any) error {
	return &kindError{kind, fmt.Sprintf(format, args...)}
}

type kindError struct {
	kind    error
	message string
}

func (e *kindError) Error() string { return e.message }
func (e *kindError) Unwrap() error { return e.kind }

// WithHint returns err with a way out. To [errors.Is] it is still err.
func WithHint(err error, format string, args ...any) error {
	return &hintedError{diag.Errorf(diag.Position{}, "%v", err).Hintf(format, args...), err}
}

type hintedError struct {
	*diag.Diagnostic
	cause error
}

func (e *hintedError) Unwrap() error        { return e.Diagnostic }
func (e *hintedError) Is(target error) bool { return errors.Is(e.cause, target) }
