package s3

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"time"
)

// Some stores limit the writes to one key: Cloudflare R2 takes one a second. They answer the others with
// 429 or 503, where Amazon S3 would say that the condition failed. Such a write has lost a race.

// errThrottled is wrapped by the error for a request that the store asks to be sent later.
var errThrottled = errors.New("the store is busy")

const (
	// maxThrottled bounds how often a write is put off although nobody else changes its object.
	maxThrottled = 20
	firstBackOff = 100 * time.Millisecond
	lastBackOff  = 5 * time.Second
)

func isThrottled(status int) bool {
	return status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable
}

// outlast repeats a throttled write after random pauses that grow, for as long as its condition holds.
// Once a rival has changed the object, the error wraps [ErrChanged].
func (s *Store) outlast(ctx context.Context, u Upload, write func() error) error {
	for try := 0; ; try++ {
		throttled := write()
		if !errors.Is(throttled, errThrottled) || try == maxThrottled {
			return throttled
		}
		if err := backOff(ctx, try); err != nil {
			return err
		}
		// Looking is not limited, whereas a write that is bound to fail may use up another's turn.
		object, err := s.Stat(ctx, u.Key)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return throttled // The whole store is in trouble, and not only this key.
		}
		if object.ETag != u.Replaces {
			return fmt.Errorf("write %s/%s: %w", s, u.Key, ErrChanged)
		}
	}
}

func backOff(ctx context.Context, try int) error {
	longest := min(firstBackOff<<try, lastBackOff)
	select {
	case <-time.After(longest/2 + rand.N(longest/2)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
