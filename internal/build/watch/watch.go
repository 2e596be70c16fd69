// Package watch says when a set of files has changed and come to rest.
//
// Events only say when to look. What counts is a snapshot of the files, so a lost event, an
// overflow or a renamed folder cannot mislead it, and polling is the same code without events.
package watch

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"reflect"
	"time"

	"pkgbuild/internal/store/bundle"
)

// Inputs is what to watch. None of it needs to exist.
type Inputs struct {
	Trees []string // folders with all that is below them, or archives
	Files []string
	// A change to these probably makes no difference.
	Listed []string // folders of which only the names matter
	Minor  []string // files
	Ignore bundle.Ignored
}

// Options tune a watcher. A zero duration means the default.
type Options struct {
	Poll   bool          // do not use events
	Settle time.Duration // how long nothing must happen after a change
	Grace  time.Duration // the same, while much of a tree is missing
	Notice func(message string)
}

// The defaults of [Options].
const (
	DefaultSettle = 100 * time.Millisecond
	DefaultGrace  = 5 * time.Second
)

// Watcher follows one set of inputs. It is for one goroutine.
type Watcher struct {
	opts     Options
	inputs   Inputs
	events   *events   // nil when polling
	last     *snapshot // what the caller has been notified of
	interval time.Duration
	dirty    bool // look without waiting for an event
}

// New returns a watcher without inputs.
func New(opts Options) *Watcher {
	w := &Watcher{opts: opts, last: &snapshot{}}
	w.opts.Settle = cmp.Or(opts.Settle, DefaultSettle)
	w.opts.Grace = cmp.Or(opts.Grace, DefaultGrace)
	if !opts.Poll {
		var err error
		w.events, err = newEvents()
		if err != nil {
			w.fallBack(err)
		}
	}
	return w
}

// Close stops watching.
func (w *Watcher) Close() {
	if w.events != nil {
		w.events.close()
		w.events = nil
	}
}

func (w *Watcher) fallBack(reason error) {
	w.Close()
	w.opts.Notice(fmt.Sprintf("polling for changes: %v", reason))
}

// Follow replaces the inputs. What is new among them counts as changed if it was written to after
// since, which is when the caller began to read it.
func (w *Watcher) Follow(ctx context.Context, inputs Inputs, since time.Time) {
	if reflect.DeepEqual(inputs, w.inputs) {
		return
	}
	w.inputs = inputs
	if w.events != nil {
		w.events.filter(inputs)
	}
	now := w.look(ctx)
	w.last = now.rebased(w.last, since)
	w.dirty = compare(w.last, now) != same
}

// look takes a snapshot, and makes sure that any later change will raise an event.
func (w *Watcher) look(ctx context.Context) *snapshot {
	var watched time.Time
	for {
		if w.events != nil {
			w.events.clear()
		}
		started := time.Now()
		s := take(ctx, w.inputs)
		s.watched = watched
		w.interval = max(2*w.opts.Settle, 4*time.Since(started)) // polling stays a small load
		if w.events == nil || ctx.Err() != nil {
			return s
		}
		added, err := w.events.watch(s.folders)
		if err != nil {
			w.fallBack(err)
		}
		if !added {
			return s
		}
		// A file may have been put in a new folder before it was watched, so look again.
		watched = time.Now()
	}
}

// Stale reports whether the inputs have changed since Wait returned, in a way that matters.
func (w *Watcher) Stale(ctx context.Context) bool {
	if w.events != nil && !w.dirty && !w.events.pending() {
		return false
	}
	w.dirty = true
	return compare(w.last, w.look(ctx)) == major
}

// Wait returns when the inputs have changed and settled. It reports whether the change is only to
// Listed or Minor inputs, and fails only when the context ends.
func (w *Watcher) Wait(ctx context.Context) (onlyMinor bool, _ error) {
	for {
		if !w.dirty {
			if err := w.idle(ctx); err != nil {
				return false, err
			}
		}
		w.dirty = false
		now, err := w.settle(ctx)
		if err != nil {
			return false, err
		}
		difference := compare(w.last, now)
		w.last = now
		if difference != same {
			return difference == minor, nil
		}
	}
}

// TakeListings hands over the trees as Wait last saw them. They hold until [Watcher.Stale] says otherwise.
func (w *Watcher) TakeListings() (listings bundle.Listings) {
	listings = w.last.listings
	w.last.listings = bundle.Listings{}
	return listings
}

// idle waits for a reason to look.
func (w *Watcher) idle(ctx context.Context) error {
	for w.events == nil {
		if _, err := w.sleep(ctx, w.interval); err != nil {
			return err
		}
		if compare(w.last, w.look(ctx)) != same {
			return nil
		}
	}
	_, err := w.sleep(ctx, math.MaxInt64)
	return err
}

// sleep waits for d, and reports whether an event cut it short.
func (w *Watcher) sleep(ctx context.Context, d time.Duration) (woken bool, _ error) {
	var wake <-chan struct{}
	if w.events != nil {
		wake = w.events.wake
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-wake:
		return true, nil
	case <-timer.C:
		return false, nil
	case <-ctx.Done():
		return false, ctx.Err()
	}
}

// settle returns a snapshot once nothing has happened for long enough. That is longer if files
// have gone, since `rm -rf proto && make install` pauses now and then.
func (w *Watcher) settle(ctx context.Context) (*snapshot, error) {
	var now *snapshot
	var current bool // no event has come since now was taken
	var changes burst
	quietSince := time.Now()
	for need := w.opts.Settle; ; {
		wait := need - time.Since(quietSince)
		if w.events == nil {
			wait = min(wait, w.interval)
		} else if now == nil { // most bursts are short, so the first look is taken during the wait
			wait = min(wait, w.opts.Settle/10)
		}
		woken, err := w.sleep(ctx, wait)
		if err != nil {
			return nil, err
		}
		if woken {
			quietSince = time.Now()
			need = w.opts.Settle
			current = false
			continue
		}
		if !current {
			previous := now
			now = w.look(ctx)
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			current = w.events != nil
			if !current && (previous == nil || compare(previous, now) != same) {
				quietSince = time.Now()
			} else if now.watched.After(quietSince) {
				// Until it was watched, a new folder could change without raising events.
				quietSince = now.watched
			}
			need = changes.update(w.last, now, w.opts)
		}
		if time.Since(quietSince) >= need && (w.events == nil || !w.events.pending()) {
			return now, nil
		}
	}
}

// burst is one run of changes. It remembers whether a tree was emptied during it.
type burst struct{ wiped, notified bool }

// update returns how long the quiet must last.
func (p *burst) update(before, now *snapshot, opts Options) time.Duration {
	lost, wiped := now.losses(before)
	p.wiped = p.wiped || wiped
	switch {
	case p.wiped && lost > 0:
		if !p.notified {
			p.notified = true
			opts.Notice(fmt.Sprintf("a tree was emptied: waiting until its files are back, or nothing happens for %v", opts.Grace))
		}
		return opts.Grace
	case p.wiped || lost > 0:
		return max(opts.Settle, opts.Grace/5)
	}
	return opts.Settle
}
