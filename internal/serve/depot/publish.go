package depot

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"

	"pkgbuild/internal/serve/intake"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
)

// maxIDList bounds the body of a request to close many transactions.
const maxIDList = 64 << 20

// open serves open/0 and append/0.
func (c *call) open() error {
	release := c.r.Header.Get(protocol.HeaderClientRelease)
	if release == "" {
		return fail(http.StatusBadRequest, "The header %s is missing; send 5.11.", protocol.HeaderClientRelease)
	}
	f, err := manifest.ParseFMRI(withBuild(c.argument, release))
	if err != nil {
		return fail(http.StatusBadRequest, "%v", err)
	}
	start := c.transactions.Open
	if c.op == protocol.OpAppend {
		start = c.transactions.Append
	}
	t, err := start(c.ctx, f, c.owner())
	if err != nil {
		return err
	}
	c.w.Header()["Transaction-ID"] = []string{t.ID()} // as the classic server spells it
	return nil
}

func (c *call) owner() string { return c.r.Header.Get(protocol.HeaderOwner) }

// withBuild gives a version the client's release if it has no build part.
func withBuild(fmri, release string) string {
	name, version, _ := strings.Cut(fmri, "@")
	if version == "" || strings.Contains(version, ",") {
		return fmri
	}
	end := strings.IndexAny(version+":", "-:")
	return name + "@" + version[:end] + "," + release + version[end:]
}

// upload is the body of a request, which may take any time as long as it keeps coming.
type upload struct {
	call *call
	left int64
	err  error
}

func (u *upload) Read(p []byte) (n int, _ error) {
	if u.err == nil {
		_ = u.call.w.control.SetReadDeadline(time.Now().Add(u.call.opts.Timeout))
		n, u.err = u.call.r.Body.Read(p)
		u.left -= int64(n)
		if u.left < 0 {
			u.err = errTooLarge
		}
	}
	return n, u.err
}

var errTooLarge = errors.New("too large")

// receive passes the body to take. It is raw bytes, whatever its Content-Type says.
func (c *call) receive(limit int64, take func(io.Reader) error) error {
	tooLarge := fail(http.StatusRequestEntityTooLarge, "This depot takes at most %d bytes in one request.", limit)
	if c.r.ContentLength > limit {
		return tooLarge
	}
	body := &upload{call: c, left: limit}
	if c.r.ContentLength == 0 {
		body.err = io.EOF // net/http is watching the connection already, and a deadline would end the call
	}
	err := take(body)
	if body.left < 0 {
		return tooLarge
	}
	return err
}

func (c *call) uploadFile() error {
	t, err := c.transactions.FindOwn(c.quoted, c.owner())
	if err != nil {
		return err
	}
	attributes, err := protocol.Attributes(c.r.Header)
	if err != nil {
		return fail(http.StatusBadRequest, "%v", err)
	}
	return c.receive(c.opts.MaxUpload, func(body io.Reader) error {
		for _, attr := range attributes {
			if attr.Name == "basename" {
				return t.AddGzip(c.ctx, attr.Values[0], body, maxInflation*c.opts.MaxUpload)
			}
		}
		return t.AddContent(c.ctx, body)
	})
}

func (c *call) uploadManifest() error {
	t, err := c.transactions.FindOwn(c.quoted, c.owner())
	if err != nil {
		return err
	}
	return c.receive(c.opts.MaxUpload, func(body io.Reader) error {
		text, err := gzip.NewReader(body)
		if err != nil {
			return fail(http.StatusBadRequest, "The manifest must be compressed with gzip.")
		}
		return t.AddManifest(text)
	})
}

func (c *call) add() error {
	at := strings.LastIndexByte(c.quoted, '/')
	kind := manifest.Type(c.quoted[at+1:])
	if at < 0 || kind.Rank() < 0 {
		return fail(http.StatusBadRequest, "Send add/0/ID/TYPE, where TYPE is that of an action.")
	}
	t, err := c.transactions.FindOwn(c.quoted[:at], c.owner())
	if err != nil {
		return err
	}
	attributes, err := protocol.Attributes(c.r.Header)
	if err != nil {
		return fail(http.StatusBadRequest, "%v", err)
	}
	a := manifest.NewAction(kind)
	for _, attr := range attributes {
		a.Put(attr)
	}
	return c.receive(c.opts.MaxUpload, func(body io.Reader) error { return t.AddAction(c.ctx, a, body) })
}

func (c *call) noCatalog() (bool, error) {
	switch value := c.r.Header.Get(protocol.HeaderAddToCatalog); value {
	case "0", "1", "":
		return value == "0", nil
	default:
		return false, fail(http.StatusBadRequest, "%s is 0 or 1.", protocol.HeaderAddToCatalog)
	}
}

func (c *call) close() error {
	t, err := c.transactions.FindOwn(c.quoted, c.owner())
	if err != nil {
		return err
	}
	noCatalog, err := c.noCatalog()
	if err != nil {
		return err
	}
	if err := c.transactions.Close(c.ctx, intake.CloseOptions{NoCatalog: noCatalog, Redescribe: true}, t); err != nil {
		return err
	}
	c.w.Header()["Package-FMRI"] = []string{t.FMRI().String()}
	c.w.Header().Set(protocol.HeaderState, "PUBLISHED")
	return nil
}

func (c *call) closeAll() error {
	noCatalog, err := c.noCatalog()
	if err != nil {
		return err
	}
	return c.receive(maxIDList, func(body io.Reader) error {
		ids, err := io.ReadAll(body)
		if err != nil {
			return fail(http.StatusBadRequest, "The list did not arrive whole.")
		}
		var transactions []*intake.Transaction
		for id := range strings.FieldsSeq(string(ids)) {
			t, err := c.transactions.FindOwn(id, c.owner())
			if err != nil {
				return err
			}
			transactions = append(transactions, t)
		}
		return c.transactions.Close(c.ctx, intake.CloseOptions{NoCatalog: noCatalog}, transactions...)
	})
}

// abandon ends anyone's transaction if the request names no owner, which is how leftovers go.
func (c *call) abandon() error {
	t, err := c.transactions.Find(c.quoted)
	if c.owner() != "" {
		t, err = c.transactions.FindOwn(c.quoted, c.owner())
	}
	if err != nil {
		return err
	}
	return t.Abandon()
}
