package s3

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"

	"pkgbuild/diag"
)

// spareProbes is how many other keys there are to try on, for those who find the usual one throttled.
const spareProbes = 64

// CheckConditions finds out whether the store honours conditional writes, by trying two that must
// fail. It leaves a small object under key or, if many try at once, under a key that starts so.
func (s *Store) CheckConditions(ctx context.Context, key string) error {
	header, err := tryConditions(key, func(u Upload) error { return s.putProbe(ctx, u) })
	if errors.Is(err, errThrottled) {
		header, err = s.tryConditionsPatiently(ctx, fmt.Sprintf("%s-%d", key, rand.N(spareProbes)))
	}
	unfit := func(how string) error {
		return diag.Errorf(diag.Position{}, "the store at %s %s conditional writes (%s), so publishers could undo each other's work", s.settings.endpoint, how, header).
			Hintf("Nothing was published. Use a store that honours If-Match and If-None-Match on PUT, " +
				"or publish to a folder and upload what pkgbuild repo export makes of it.")
	}
	switch {
	case err == nil:
		return unfit("ignores")
	case errors.Is(err, ErrChanged):
		return nil
	case errors.Is(err, ErrRefused):
		return errors.Join(err, unfit("may not support"))
	}
	return err
}

func (s *Store) tryConditionsPatiently(ctx context.Context, key string) (header string, _ error) {
	return tryConditions(key, func(u Upload) error {
		for try := 0; ; try++ {
			err := s.putProbe(ctx, u)
			if !errors.Is(err, errThrottled) || try == maxThrottled {
				return err
			}
			if err := backOff(ctx, try); err != nil {
				return err
			}
		}
	})
}

// putProbe returns the store's own answer. A write that is throttled proves nothing.
func (s *Store) putProbe(ctx context.Context, u Upload) error {
	const text = "pkgbuild tests conditional writes on this object.\n"
	_, err := s.putOnce(ctx, u, io.NewSectionReader(strings.NewReader(text), 0, int64(len(text))))
	return err
}

// tryConditions returns the outcome of the last write that it had to try, and the header that this tested.
func tryConditions(key string, put func(Upload) error) (header string, _ error) {
	err := put(Upload{Key: key})
	if err == nil { // it may have been absent
		err = put(Upload{Key: key})
	}
	if !errors.Is(err, ErrChanged) {
		return "If-None-Match", err
	}
	return "If-Match", put(Upload{Key: key, Replaces: "00000000000000000000000000000000"})
}
