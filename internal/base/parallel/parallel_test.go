package parallel

import (
	"context"
	"errors"
	"io"
	"sync/atomic"
	"testing"
)

func TestEachAndOnce(t *testing.T) {
	var once Once[int, int]
	var sum, computed atomic.Int64
	err := Each(t.Context(), 100, 4, func(_ context.Context, i int) error {
		digit, err := once.Do(i%10, func() (int, error) { computed.Add(1); return i % 10, nil })
		sum.Add(int64(digit))
		return err
	})
	if err != nil || sum.Load() != 450 || computed.Load() != 10 {
		t.Errorf("got %v, sum %d, %d computations", err, sum.Load(), computed.Load())
	}
}

func TestEachCutShortFails(t *testing.T) {
	err := Each(t.Context(), 2, 2, func(ctx context.Context, i int) error {
		if i == 0 {
			<-ctx.Done()
			return ctx.Err()
		}
		return io.EOF
	})
	if !errors.Is(err, io.EOF) {
		t.Errorf("got %v, want the first error", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	if err := Each(ctx, 2, 1, func(context.Context, int) error { cancel(); return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want context.Canceled", err)
	}
}
