package depotclient

import (
	"bytes"
	"context"
	"crypto/sha1"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"sync/atomic"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/format/staging"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const (
	// maxBuffered is the largest payload that is held in memory to be checked.
	maxBuffered = 4 << 20
	// maxMirrorFailures in a row make the client leave a mirror alone.
	maxMirrorFailures = 3
)

var errBadPayload = wording.Newf(repo.ErrDamaged, "the content does not match its hash")

// notePayloads remembers the compressed hashes that a manifest names. They make checking a
// download cheap, and show a mirror whose files were compressed anew.
func (c *Client) notePayloads(publisher string, text []byte) {
	for line := range manifest.Lines(string(text)) {
		if !strings.Contains(line.Text, "chash=") {
			continue
		}
		if a, err := manifest.ParseAction(line.Text, diag.Position{}); err == nil {
			c.mu.Lock()
			c.chashes[staging.Key{Publisher: publisher, Digest: strings.Clone(a.Payload)}] = strings.Clone(a.Get("chash"))
			c.mu.Unlock()
		}
	}
}

// Payload opens a stored gzip file, from a mirror if one has it. A download is checked, and
// repeated if need be, before it is handed over. The exception is a large file from the origin,
// which is streamed, and resumed where it breaks off, for the caller to check.
func (c *Client) Payload(ctx context.Context, publisher string, d repo.Digest) (io.ReadCloser, error) {
	if _, err := repo.ParseDigest(string(d)); err != nil {
		return nil, err
	}
	key := staging.Key{Publisher: publisher, Digest: string(d)}
	for _, mirror := range c.mirrors {
		if !c.usable(ctx, mirror) {
			continue
		}
		body, err := c.download(ctx, mirror, key)
		c.noteOutcome(mirror, err)
		if err == nil {
			return body, nil
		}
	}
	return c.download(ctx, c.origin, key)
}

// noteOutcome counts the failures of a mirror. To lack a payload is not one.
func (c *Client) noteOutcome(mirror *server, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil {
		mirror.failures = 0
	} else if !errors.Is(err, fs.ErrNotExist) {
		mirror.failures++
	}
}

func (c *Client) usable(ctx context.Context, mirror *server) bool {
	mirror.once.Do(func() { mirror.versions, _ = c.askVersions(ctx, mirror) })
	c.mu.Lock()
	defer c.mu.Unlock()
	return mirror.versions != nil && mirror.failures < maxMirrorFailures
}

func (c *Client) download(ctx context.Context, s *server, key staging.Key) (body io.ReadCloser, err error) {
	path, err := s.path(key.Publisher, protocol.OpFile, 1, 0)
	if errors.Is(err, errors.ErrUnsupported) { // It serves no payloads, so a publisher must send each.
		return nil, wording.Newf(errors.Join(err, fs.ErrNotExist), "%v", err)
	}
	if err != nil {
		return nil, err
	}
	// A mirror gets one try, since the origin is there to fall back on.
	r := request{server: s, path: path + key.Digest, once: s != c.origin}
	err = c.do(ctx, r, func(response *http.Response) error {
		small := response.ContentLength >= 0 && response.ContentLength <= maxBuffered
		if !small && s == c.origin {
			body = &resuming{ctx: ctx, client: c, request: r, body: response.Body}
			return nil
		}
		defer response.Body.Close()
		saved, err := saveBody(response, small)
		if err != nil {
			return err
		}
		if err := c.check(ctx, saved, key, s == c.origin); err != nil {
			return errors.Join(err, saved.Close())
		}
		if _, err := saved.Seek(0, io.SeekStart); err != nil {
			return errors.Join(err, saved.Close())
		}
		body = saved
		return nil
	})
	return body, unknownIsAbsent(err)
}

type memoryFile struct{ *bytes.Reader }

func (memoryFile) Close() error { return nil }

// saveBody downloads an answer into memory, or else into a file without a name.
func saveBody(response *http.Response, small bool) (io.ReadSeekCloser, error) {
	if small {
		data := make([]byte, response.ContentLength)
		_, err := io.ReadFull(response.Body, data)
		return memoryFile{bytes.NewReader(data)}, err
	}
	if response.ContentLength < 0 {
		return nil, errors.New("the answer has no length")
	}
	f, err := scratch.Unnamed("")
	if err != nil {
		return nil, err
	}
	if _, err := io.Copy(f, response.Body); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// check compares a download with the chash that a manifest gave for it, or else with its name. Only
// the origin may have other gzip bytes than a manifest names: whether that matters is for the caller to say.
func (c *Client) check(ctx context.Context, file io.ReadSeeker, key staging.Key, fromOrigin bool) error {
	c.mu.Lock()
	chash := c.chashes[key]
	c.mu.Unlock()
	asStored := func(sum io.Writer) error {
		_, err := scratch.Copy(sum, file)
		return err
	}
	inflated := func(sum io.Writer) error { return payloadfile.Inflate(ctx, sum, file, layout.MaxUnsized) }
	if chash != "" {
		if hasSHA1(file, chash, asStored) {
			return nil
		}
		if !fromOrigin {
			return errBadPayload
		}
	}
	if !hasSHA1(file, key.Digest, inflated) {
		return errBadPayload
	}
	return nil
}

// hasSHA1 rewinds a file, and reports whether what read then writes has the wanted hash.
func hasSHA1(file io.Seeker, want string, read func(sum io.Writer) error) bool {
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return false
	}
	sum := sha1.New()
	if err := read(sum); err != nil {
		return false
	}
	return hex.EncodeToString(sum.Sum(nil)) == want
}

// resuming is a download that picks up where it broke off.
type resuming struct {
	ctx     context.Context
	client  *Client
	request request
	body    io.ReadCloser
	offset  int64
	breaks  int
}

func (r *resuming) Read(p []byte) (int, error) {
	n, err := r.body.Read(p)
	r.offset += int64(n)
	if err == nil || errors.Is(err, io.EOF) {
		return n, err
	}
	r.breaks++
	if r.breaks >= r.client.opts.Tries {
		return n, fmt.Errorf("%s%s: %w", r.request.server.base, r.request.path, err)
	}
	r.body.Close()
	r.request.header = http.Header{"Range": {fmt.Sprintf("bytes=%d-", r.offset)}}
	return n, r.client.do(r.ctx, r.request, func(response *http.Response) error {
		if response.StatusCode == http.StatusOK { // the server does not do ranges
			if _, err := io.CopyN(io.Discard, response.Body, r.offset); err != nil {
				return errors.Join(err, response.Body.Close())
			}
		}
		r.body = response.Body
		return nil
	})
}

func (r *resuming) Close() error { return r.body.Close() }

// stored describes a payload that the depot holds. The error wraps [fs.ErrNotExist] if it has none.
func (c *Client) stored(ctx context.Context, key staging.Key) (payloadfile.Sums, error) {
	if c.origin.versions.Has(protocol.OpFile, 2) {
		sums, err := c.askSums(ctx, key)
		if err != nil {
			return payloadfile.Sums{}, unknownIsAbsent(err)
		}
		if areCredible(sums) {
			return sums, nil
		}
	}
	body, err := c.download(ctx, c.origin, key)
	if err != nil {
		return payloadfile.Sums{}, err
	}
	defer body.Close()
	return key.SumStored(ctx, body)
}

// PayloadSizes returns the length of the gzip file of each payload, or -1 for one that is missing.
func (c *Client) PayloadSizes(ctx context.Context, publisher string, digests []repo.Digest) ([]int64, error) {
	sizes := make([]int64, len(digests))
	var refusesHead atomic.Bool
	err := parallel.Each(ctx, len(digests), parallelUploads, func(ctx context.Context, i int) (err error) {
		key := staging.Key{Publisher: publisher, Digest: string(digests[i])}
		if !refusesHead.Load() {
			sizes[i], err = c.askSize(ctx, key)
			if err == nil && sizes[i] >= 0 {
				return nil
			}
			// The classic server answers HEAD only for file/2, for which any server must read the file.
			if statusOf(err) == http.StatusMethodNotAllowed {
				refusesHead.Store(true)
			}
		}
		sums, err := c.stored(ctx, key)
		sizes[i] = sums.Size
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, repo.ErrDamaged) {
			sizes[i] = -1
			return nil
		}
		return err
	})
	return sizes, err
}

// askSize returns -1 if the answer has no length.
func (c *Client) askSize(ctx context.Context, key staging.Key) (size int64, _ error) {
	path, err := c.origin.path(key.Publisher, protocol.OpFile, 1, 0)
	if err != nil {
		return 0, err
	}
	r := request{server: c.origin, method: http.MethodHead, path: path + manifest.Escape(key.Digest), header: noCache()}
	err = c.do(ctx, r, func(response *http.Response) error {
		size = response.ContentLength
		return response.Body.Close()
	})
	return size, err
}

// askSums asks file/2 for the attributes that describe a gzip file.
func (c *Client) askSums(ctx context.Context, key staging.Key) (payloadfile.Sums, error) {
	path, err := c.origin.path(key.Publisher, protocol.OpFile, 2)
	if err != nil {
		return payloadfile.Sums{}, err
	}
	a := manifest.NewAction(manifest.File)
	r := request{server: c.origin, method: http.MethodHead, path: path + manifest.Escape(key.Digest), header: noCache()}
	err = c.do(ctx, r, func(response *http.Response) error {
		for header, values := range response.Header {
			if name, value, ok := strings.Cut(values[0], "="); ok && strings.HasPrefix(header, protocol.HeaderAttr) {
				a.Add(name, value)
			}
		}
		a.Set("pkg.csize", response.Header.Get("Content-Length"))
		return response.Body.Close()
	})
	return payloadfile.ClaimOf(a).Stored, err
}

// areCredible rejects an answer that is incomplete or describes an empty file, as that of the classic
// server does for any file whose gzip header is not its own.
func areCredible(s payloadfile.Sums) bool {
	const (
		sha1OfNoBytes   = "da39a3ee5e6b4b0d3255bfef95601890afd80709"
		sha1OfEmptyGzip = "89892054d65b8b0dd6a081b33a97b6f2bd1fa267"
	)
	complete := s.Size > 0 && s.SHA1 != "" && s.SHA512 != ""
	return complete && s.SHA1 != sha1OfNoBytes && s.SHA1 != sha1OfEmptyGzip
}
