package depotclient

import (
	"cmp"
	"compress/gzip"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net"
	"net/http"
	"net/url"
	"time"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/store/protocol"
)

const (
	firstPause = 100 * time.Millisecond // before a second try; it doubles
	maxPause   = 5 * time.Second
	// A depot may work this long on a step of publication, waiting for a lock or checking a payload.
	stepTimeout = 10 * time.Minute
)

var (
	errRedirects = fmt.Errorf("more than %d redirects", maxRedirects)
	errStalled   = errors.New("the transfer stalled")
)

type request struct {
	server *server
	method string // "" for GET
	path   string // escaped, below the server's URL
	header http.Header
	body   *io.SectionReader
	step   bool // it is a step of publication, and carries the token
	once   bool // it must not be repeated once the server may have seen it
}

// statusError is an answer other than 200.
type statusError struct {
	code    int
	message string
}

func (e *statusError) Error() string {
	if e.message == "" {
		return fmt.Sprintf("%d %s", e.code, http.StatusText(e.code))
	}
	return fmt.Sprintf("%d %s: %s", e.code, http.StatusText(e.code), e.message)
}

func (e *statusError) Is(target error) bool {
	return target == fs.ErrNotExist && e.code == http.StatusNotFound
}

func statusOf(err error) int {
	if e, ok := errors.AsType[*statusError](err); ok {
		return e.code
	}
	return 0
}

// isTransient reports whether trying again could help.
func isTransient(err error) bool {
	switch statusOf(err) {
	case 0:
		_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
		return !untrusted && !errors.Is(err, errRedirects) && !errors.Is(err, scratch.ErrTooLarge)
	case http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusBadGateway,
		http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return true
	}
	return false
}

func neverSent(err error) bool {
	failure, ok := errors.AsType[*net.OpError](err)
	return ok && failure.Op == "dial"
}

// do sends a request until use accepts an answer, or the tries are spent. use owns the body.
// Later tries go past any cache, which may be what is at fault.
func (c *Client) do(ctx context.Context, r request, use func(*http.Response) error) error {
	pause := firstPause
	for try := 1; ; try++ {
		response, err := c.send(ctx, r, try > 1) //nolint:bodyclose // use does
		if err == nil {
			err = use(response)
		}
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if try >= c.opts.Tries || !isTransient(err) || r.once && !neverSent(err) {
			return fmt.Errorf("%s%s: %w", r.server.base, r.path, err)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return ctx.Err()
		}
		pause = min(2*pause, maxPause)
	}
}

func (c *Client) send(ctx context.Context, r request, revalidate bool) (*http.Response, error) {
	patience := c.opts.Stall
	if r.step {
		patience = stepTimeout
	}
	ctx, watch := newWatchdog(ctx, patience)
	out, err := c.build(ctx, r, watch)
	if err != nil {
		watch.stop()
		return nil, err
	}
	if revalidate {
		out.Header.Set("Cache-Control", "no-cache")
	}
	response, err := c.opts.HTTP.Do(out)
	if err != nil {
		if failure, ok := errors.AsType[*url.Error](err); ok {
			err = cmp.Or(context.Cause(ctx), failure.Err)
		}
		watch.stop()
		return nil, err
	}
	watch.timer.Stop()
	response.Body = &watchedBody{response.Body, watch}
	if response.StatusCode == http.StatusOK || response.StatusCode == http.StatusPartialContent && r.header.Get("Range") != "" {
		return response, nil
	}
	defer response.Body.Close()
	page, _ := io.ReadAll(io.LimitReader(response.Body, 16<<10))
	failure := &statusError{code: response.StatusCode}
	if failure.code != http.StatusNotFound {
		failure.message = protocol.ErrorMessage(page)
	}
	return nil, failure
}

func (c *Client) build(ctx context.Context, r request, watch *watchdog) (*http.Request, error) {
	out, err := http.NewRequestWithContext(ctx, r.method, r.server.base+r.path, nil)
	if err != nil {
		return nil, err
	}
	maps.Copy(out.Header, r.header)
	out.Header.Set("User-Agent", "pkgbuild")
	if user := r.server.loc.URL().User; user != nil {
		password, _ := user.Password()
		out.SetBasicAuth(user.Username(), password)
	} else if r.step && c.opts.Token != "" {
		out.Header.Set("Authorization", "Bearer "+c.opts.Token)
	}
	if r.body != nil && r.body.Size() > 0 {
		out.ContentLength = r.body.Size() // the classic server loses a chunked upload
		out.GetBody = func() (io.ReadCloser, error) {
			return &watchedUpload{io.NewSectionReader(r.body, 0, r.body.Size()), watch}, nil
		}
		out.Body, _ = out.GetBody()
		out.Header.Set("Content-Type", "application/octet-stream")
	}
	return out, nil
}

// read returns a text of at most limit bytes, which may travel compressed.
func (c *Client) read(ctx context.Context, r request, limit int64) (text []byte, header http.Header, err error) {
	r.header = withHeader(r.header, "Accept-Encoding", "gzip")
	err = c.do(ctx, r, func(response *http.Response) (err error) {
		defer response.Body.Close()
		body := io.Reader(response.Body)
		header = response.Header
		if header.Get("Content-Encoding") == "gzip" {
			body, err = gzip.NewReader(body)
			if err != nil {
				return err
			}
		}
		if response.ContentLength > limit {
			err = scratch.ErrTooLarge
		} else {
			text, err = scratch.ReadAll(body, limit)
		}
		if errors.Is(err, scratch.ErrTooLarge) {
			err = fmt.Errorf("%w: the limit is %d MiB", err, limit>>20)
		}
		return err
	})
	return text, header, err
}

func withHeader(h http.Header, name, value string) http.Header {
	with := http.Header{name: {value}}
	maps.Copy(with, h)
	return with
}

func noCache() http.Header { return http.Header{"Cache-Control": {"no-cache"}} }
