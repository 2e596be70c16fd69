package depotclient

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"time"
)

// watchdog cancels a request that makes no progress, however long it has been running.
type watchdog struct {
	ctx      context.Context
	cancel   context.CancelCauseFunc
	timer    *time.Timer
	patience time.Duration
}

func newWatchdog(ctx context.Context, patience time.Duration) (context.Context, *watchdog) {
	ctx, cancel := context.WithCancelCause(ctx)
	timer := time.AfterFunc(patience, func() { cancel(errStalled) })
	return ctx, &watchdog{ctx: ctx, cancel: cancel, timer: timer, patience: patience}
}

func (w *watchdog) stop() {
	w.timer.Stop()
	w.cancel(nil)
}

// watchedBody is an answer. Only the time spent waiting in Read counts as a stall.
type watchedBody struct {
	body  io.ReadCloser
	watch *watchdog
}

func (b *watchedBody) Read(p []byte) (int, error) {
	b.watch.timer.Reset(b.watch.patience)
	n, err := b.body.Read(p)
	b.watch.timer.Stop()
	if err != nil && !errors.Is(err, io.EOF) {
		err = cmp.Or(context.Cause(b.watch.ctx), err)
	}
	return n, err
}

func (b *watchedBody) Close() error {
	defer b.watch.stop()
	return b.body.Close()
}

// watchedUpload is the body of a request. Each Read shows that the last bytes were taken.
type watchedUpload struct {
	body  io.Reader
	watch *watchdog
}

func (u *watchedUpload) Read(p []byte) (int, error) {
	u.watch.timer.Reset(u.watch.patience)
	return u.body.Read(p)
}

func (*watchedUpload) Close() error { return nil }

// Watched returns a client like c whose downloads fail once they make no progress for the given
// time, which is as [Options.Stall].
func Watched(c *http.Client, stall time.Duration) *http.Client {
	watched := *c
	watched.Transport = watchedTransport{c.Transport, cmp.Or(stall, defaultStall)}
	return &watched
}

type watchedTransport struct {
	next     http.RoundTripper
	patience time.Duration
}

func (t watchedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	ctx, watch := newWatchdog(r.Context(), t.patience)
	response, err := t.next.RoundTrip(r.WithContext(ctx))
	if err != nil {
		defer watch.stop()
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	watch.timer.Stop()
	response.Body = &watchedBody{response.Body, watch}
	return response, nil
}
