// Package notice lets code far from the terminal tell the user what it is waiting for, or what it
// mended on the way. The listener travels in the context. Without one, nothing is said.
package notice

import (
	"context"
	"fmt"
)

type listenerKey struct{}

// WithListener returns a context whose notices go to listen, which may be called from any goroutine.
func WithListener(ctx context.Context, listen func(message string)) context.Context {
	return context.WithValue(ctx, listenerKey{}, listen)
}

// Sayf gives a one-line message to the context's listener.
func Sayf(ctx context.Context, format string, args ...any) {
	if listen, ok := ctx.Value(listenerKey{}).(func(string)); ok {
		listen(fmt.Sprintf(format, args...))
	}
}
