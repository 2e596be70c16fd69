package wording

import "fmt"

// Newf returns an error with the given message, for which [errors.Is] finds kind.
func Newf(kind error, format string, args ...any) error {
	return &kinded{kind, fmt.Sprintf(format, args...)}
}

type kinded struct {
	kind    error
	message string
}

func (e *kinded) Error() string { return e.message }
func (e *kinded) Unwrap() error { return e.kind }
