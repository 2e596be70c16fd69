package bucket

import (
	"context"
	"errors"
	"slices"
	"time"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/store/s3"
)

// sweep announces that objects are being deleted. Nobody may come to rely on one of them until it
// is over, or has expired because its owner died.
type sweep struct {
	ID    string    `json:"id"`
	Until time.Time `json:"until"` // by the store's clock
	Keys  []string  `json:"keys"`
}

// lease times a sweep. Its owner sends deletions for no longer than work after announcing or
// renewing it. The rest of total is for requests that are under way.
type lease struct{ work, total time.Duration }

var defaultLease = lease{work: 30 * time.Second, total: 2 * time.Minute}

// announce puts a sweep in the state, and returns when its owner must stop deleting.
func (b *Bucket) announce(next *state, id string, keys []string) (deadline time.Time) {
	next.Sweeps = append(next.Sweeps, sweep{id, b.store.Now().Add(b.lease.total).UTC(), slices.Clone(keys)})
	next.Epoch++
	return time.Now().Add(b.lease.work)
}

// sweep deletes announced objects, renewing the lease as need be, and ends the sweep. If others
// have ended it as expired, the objects that are left stay for a later one.
func (b *Bucket) sweep(ctx context.Context, id string, keys []string, deadline time.Time) error {
	for len(keys) > 0 {
		left, failure := b.deleteUntil(ctx, keys, deadline)
		err := b.update(ctx, func(_, next *state) error {
			i := slices.IndexFunc(next.Sweeps, func(w sweep) bool { return w.ID == id })
			keys = nil
			if i < 0 {
				return errUnchanged
			}
			next.Sweeps = slices.Delete(next.Sweeps, i, i+1)
			if len(left) > 0 {
				keys = left
				deadline = b.announce(next, id, left)
			}
			return nil
		})
		if failure != nil || err != nil {
			return errors.Join(failure, err)
		}
	}
	return nil
}

// deleteUntil returns the keys that it had no time for, or is not sure of. A deletion that was
// cut short may yet happen, so its key must stay announced.
func (b *Bucket) deleteUntil(ctx context.Context, keys []string, deadline time.Time) (left []string, _ error) {
	// The wall clock is used, since the monotonic one stands still while a machine sleeps.
	deadline = deadline.Round(0)
	sending, cancel := context.WithDeadline(ctx, deadline.Add((b.lease.total-b.lease.work)/3))
	defer cancel()
	left = slices.Clone(keys)
	err := parallel.Each(sending, len(keys), s3.Parallel, func(ctx context.Context, i int) error {
		if time.Now().After(deadline) {
			return nil
		}
		err := b.store.Delete(ctx, keys[i])
		if err == nil {
			left[i] = ""
		}
		return err
	})
	return slices.DeleteFunc(left, func(key string) bool { return key == "" }), err
}

// isSweeping reports whether any of the objects is being deleted.
func (s *state) isSweeping(keys map[string]bool) bool {
	for _, w := range s.Sweeps {
		if slices.ContainsFunc(w.Keys, func(key string) bool { return keys[key] }) {
			return true
		}
	}
	return false
}
