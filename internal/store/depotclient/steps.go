package depotclient

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// The steps of publication, one request each. A transaction takes them in the right order.

var errAlreadyOpen = errors.New("another transaction is open for it")

func (c *Client) step(ctx context.Context, op protocol.Operation, version int, argument string, r request) (http.Header, error) {
	path, err := c.origin.path("", op, version)
	if err != nil {
		return nil, fmt.Errorf("%s is read-only: it does not offer %s/%d", c.origin.base, op, version)
	}
	r.server = c.origin
	r.path = path + argument
	r.step = true
	r.once = op != protocol.OpFile // only the upload of a payload can safely be repeated
	r.header = withHeader(r.header, protocol.HeaderOwner, c.owner)
	var header http.Header
	err = c.do(ctx, r, func(response *http.Response) error {
		header = response.Header
		return response.Body.Close()
	})
	return header, c.asRefusal(err)
}

// asRefusal turns a depot's objection to a step into the error that its message stands for.
func (c *Client) asRefusal(err error) error {
	status, ok := errors.AsType[*statusError](err)
	if !ok || status.message == "" || status.code >= http.StatusInternalServerError {
		return err
	}
	var kind error
	says := func(words string) bool { return strings.Contains(status.message, words) }
	switch {
	case says(protocol.SaysConflict), says(protocol.SaysMissing):
		kind = repo.ErrConflict
	case says(protocol.SaysExists):
		kind = repo.ErrExists
	case says(protocol.SaysOpen):
		kind = errAlreadyOpen
	}
	return wording.Newf(kind, "%s refused: %s", c.origin.base, status.message)
}

// start opens a package, or appends to one, and returns the transaction's id.
func (c *Client) start(ctx context.Context, op protocol.Operation, f manifest.FMRI) (string, error) {
	release := http.Header{protocol.HeaderClientRelease: {cmp.Or(f.Version.Build(), "5.11")}}
	header, err := c.step(ctx, op, 0, manifest.Escape(f.String()), request{header: release})
	if err != nil {
		return "", err
	}
	id := header.Get(protocol.HeaderTransaction)
	if _, err := protocol.ParseTransactionID(id); err != nil {
		return "", fmt.Errorf("%s: %w", c.origin.base, err)
	}
	return id, nil
}

// addAction adds one action. content is its uncompressed payload or nil; the depot hashes it.
func (c *Client) addAction(ctx context.Context, id string, a *manifest.Action, content *io.SectionReader) error {
	header := http.Header{}
	protocol.SetAttributes(header, a)
	_, err := c.step(ctx, protocol.OpAdd, 0, id+"/"+string(a.Type), request{method: http.MethodPost, header: header, body: content})
	return err
}

func (c *Client) addFile(ctx context.Context, id, digest string, gzipped *io.SectionReader) error {
	header := http.Header{protocol.HeaderSetAttr + "0": {"basename=" + digest}}
	_, err := c.step(ctx, protocol.OpFile, 1, id, request{method: http.MethodPost, header: header, body: gzipped})
	return err
}

// addContent adds a payload for the depot to compress.
func (c *Client) addContent(ctx context.Context, id string, content *io.SectionReader) error {
	_, err := c.step(ctx, protocol.OpFile, 1, id, request{method: http.MethodPost, body: content})
	return err
}

func (c *Client) addManifest(ctx context.Context, id string, text []byte) error {
	var gzipped bytes.Buffer
	w := gzip.NewWriter(&gzipped)
	_, _ = w.Write(text) // to memory
	_ = w.Close()
	_, err := c.step(ctx, protocol.OpManifest, 1, id, request{method: http.MethodPost, body: section(gzipped.Bytes())})
	return err
}

func (c *Client) closeOne(ctx context.Context, id string, noCatalog bool) error {
	_, err := c.step(ctx, protocol.OpClose, 0, id, request{header: catalogHeader(noCatalog)})
	return err
}

func (c *Client) closeAll(ctx context.Context, ids []string, noCatalog bool) error {
	r := request{method: http.MethodPost, header: catalogHeader(noCatalog), body: section([]byte(strings.Join(ids, "\n")))}
	_, err := c.step(ctx, protocol.OpCloseAll, 0, "", r)
	return err
}

// abandon discards a transaction.
func (c *Client) abandon(ctx context.Context, id string) error {
	_, err := c.step(ctx, protocol.OpAbandon, 0, id, request{})
	return err
}

// evict discards the transaction for a package, whoever opened it.
func (c *Client) evict(ctx context.Context, f manifest.FMRI) error {
	_, err := c.step(ctx, protocol.OpAbandon, 0, protocol.TransactionID(f), request{header: http.Header{protocol.HeaderOwner: nil}})
	return err
}

// Refresh asks the depot to list the stored packages that a catalog lacks. It may answer before
// that is done, and keeps any warnings to itself.
func (c *Client) Refresh(ctx context.Context, publisher string) (diag.List, error) {
	return nil, c.admin(ctx, publisher, "refresh")
}

// Rebuild is like Refresh, and makes the catalog again.
func (c *Client) Rebuild(ctx context.Context, publisher string) (diag.List, error) {
	return nil, c.admin(ctx, publisher, "rebuild")
}

func (c *Client) admin(ctx context.Context, publisher, command string) error {
	path, err := c.origin.path(publisher, protocol.OpAdmin, 0)
	if err != nil {
		return err
	}
	r := request{server: c.origin, path: strings.TrimSuffix(path, "/") + "?cmd=" + manifest.Escape(command), step: true}
	return c.asRefusal(c.do(ctx, r, func(response *http.Response) error { return response.Body.Close() }))
}

func catalogHeader(noCatalog bool) http.Header {
	if noCatalog {
		return http.Header{protocol.HeaderAddToCatalog: {"0"}}
	}
	return nil
}

func section(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}
