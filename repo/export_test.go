package repo

import (
	"errors"
	"testing"

	"pkgbuild/internal/base/atomicfile"
)

// OnStep calls step before each change that a reader could see. An error makes the change fail.
func (r *Repository) OnStep(step func(name string) error) { r.step = step }

// WithoutExchange makes the test run as on a system that cannot swap two folders.
func WithoutExchange(t *testing.T) {
	exchange = func(_, _ string) error { return errors.ErrUnsupported }
	t.Cleanup(func() { exchange = atomicfile.Exchange })
}

var NewContentReader = newContentReader
