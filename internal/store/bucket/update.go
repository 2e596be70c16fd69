package bucket

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	mathrand "math/rand/v2"
	"slices"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/store/s3"
)

const (
	// maxRaces bounds how often a step starts again because another writer got there first.
	maxRaces = 200
	// maxRefusals of a write whose condition still holds afterwards show a fault of the store.
	maxRefusals = 8
	// finishTimeout is how long a write that is committed goes on after it is cancelled.
	finishTimeout = 2 * time.Minute
)

// What a change may return in place of a new state.
var (
	errUnchanged = errors.New("there is nothing to change")
	errOvertaken = errors.New("the state has been replaced")
	errSweeping  = errors.New("an object that is needed is being deleted")
)

// change edits next, which starts as a copy of current. It is called again whenever another writer wins.
type change func(current, next *state) error

// commit makes a change, and shows it to pkg.
func (b *Bucket) commit(ctx context.Context, edit change) error {
	if err := b.update(ctx, edit); err != nil {
		return err
	}
	if err := b.exposeFully(ctx); err != nil {
		return diag.Errorf(diag.Position{}, "the change is committed, but pkg cannot see it yet: %s", diag.From(err)[0].Summary).
			Hintf("Run pkgbuild repo refresh -s %s.", b.store)
	}
	return nil
}

// update replaces the state, provided that it is still the one that edit saw.
func (b *Bucket) update(ctx context.Context, edit change) error {
	if err := b.checkStore(ctx); err != nil {
		return err
	}
	id := rand.Text()
	refusals := map[string]int{} // by the ETag that was named
	for race := 0; race < maxRaces; {
		current, err := b.load(ctx)
		if err != nil {
			return err
		}
		if slices.Contains(current.Commits, id) {
			return nil // an earlier try wrote it, and only the answer was lost
		}
		started := time.Now()
		err = b.tryUpdate(ctx, current, id, edit)
		switch {
		case err == nil, errors.Is(err, errUnchanged):
			return nil
		case errors.Is(err, errOvertaken):
			race++
			continue
		case errors.Is(err, errSweeping): // not counted: a sweep ends or expires
			err = pause(ctx, 0, b.lease.work/30)
		case errors.Is(err, s3.ErrChanged):
			refusals[current.etag]++
			if refusals[current.etag] == maxRefusals {
				return fmt.Errorf("the store of %s refuses conditional writes whose condition holds, so nothing can be published to it", b.store)
			}
			err = pause(ctx, race, time.Since(started))
			race++
		}
		if err != nil {
			return err
		}
	}
	return b.tooBusy()
}

func (b *Bucket) tryUpdate(ctx context.Context, current *state, id string, edit change) error {
	next, err := b.successor(ctx, current, id)
	if err != nil {
		return err
	}
	if err := edit(current, next); err != nil {
		return err
	}
	return b.writeState(ctx, next, id)
}

// isNewest reports false if s is known to have been replaced.
func (b *Bucket) isNewest(ctx context.Context, s *state) bool {
	object, err := b.store.Stat(ctx, stateKey)
	return err != nil || object.ETag == s.etag
}

func (b *Bucket) checkStore(ctx context.Context) error {
	if b.conditional.Load() {
		return nil
	}
	err := b.store.CheckConditions(ctx, probeKey)
	b.conditional.Store(err == nil)
	return err
}

// successor returns a copy of s for the commit named id. It leaves out the oldest commits, the
// expired sweeps and the manifests that were waiting to be stored.
func (b *Bucket) successor(ctx context.Context, s *state, id string) (*state, error) {
	next := s.clone()
	next.Commits = append(next.Commits, id)
	next.Commits = next.Commits[max(len(next.Commits)-recentCommits, 0):]
	next.Sweeps = slices.DeleteFunc(next.Sweeps, func(w sweep) bool { return b.store.Now().After(w.Until) })
	if len(s.Publishers) == 0 {
		next.Default = b.defaultPublisher
	}
	maps.DeleteFunc(next.Files, func(key string, _ file) bool { return isManifest(key) })
	if len(next.Files) < len(s.Files) {
		return next, b.exposeFully(ctx) // their writer may have died before it stored them
	}
	return next, nil
}

func (b *Bucket) writeState(ctx context.Context, next *state, id string) error {
	data := next.encode()
	if len(data) > maxStateSize {
		return fmt.Errorf("%s/%s would be larger than the limit of %d MB: prune old versions", b.store, stateKey, maxStateSize>>20)
	}
	etag, err := b.store.Put(ctx, s3.Upload{Key: stateKey, Replaces: next.etag, CacheControl: cacheNever}, data)
	if err == nil && etag != "" {
		next.etag = etag
		b.latest.Store(next)
	}
	if err == nil || errors.Is(err, s3.ErrChanged) {
		return err
	}
	if now, loadErr := b.load(ctx); loadErr == nil && slices.Contains(now.Commits, id) {
		return nil // only the answer was lost
	}
	return err
}

// pause waits after a lost race. The time is random, and grows with the races lost and with what
// a try costs, so that rivals fall out of step.
func pause(ctx context.Context, race int, cost time.Duration) error {
	longest := min(max(cost, 20*time.Millisecond)<<min(race, 5), 30*time.Second)
	select {
	case <-time.After(mathrand.N(longest)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (b *Bucket) tooBusy() error {
	return diag.Errorf(diag.Position{}, "other writers to %s got there first %d times in a row", b.store, maxRaces).
		Hintf("Publish from fewer jobs at once, with more packages in each.")
}
