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

	"github.com/klauspost/compress/gzip"

	"pkgbuild/diag"
	"pkgbuild/internal/base/scratch"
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

var errBadPayload = errors.New("the content does not match its hash")

// notePayloads remembers the compressed hashes that a manifest names. They make checking a
// download cheap, and show a mirror whose files were compressed anew.
func (c *Client) notePayloads(publisher string, text []byte) {
	for line := range manifest.Lines(string(text)) {
		if !strings.Contains(line.Text, "chash=") {
			continue
		}
		if a, err := manifest.ParseAction(line.Text, diag.Position{}); err == nil {
			c.mu.Lock()
			c.chashes[payloadKey{publisher, repo.Digest(strings.Clone(a.Payload))}] = strings.Clone(a.Get("chash"))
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
	for _, mirror := range c.mirrors {
		if !c.usable(ctx, mirror) {
			continue
		}
		body, err := c.download(ctx, mirror, payloadKey{publisher, d})
		c.mu.Lock()
		if err == nil {
			mirror.failures = 0
		} else if !errors.Is(err, fs.ErrNotExist) {
			mirror.failures++
		}
		c.mu.Unlock()
		if err == nil {
			return body, nil
		}
	}
	return c.download(ctx, c.origin, payloadKey{publisher, d})
}

func (c *Client) usable(ctx context.Context, mirror *server) bool {
	mirror.once.Do(func() { mirror.versions, _ = c.askVersions(ctx, mirror) })
	c.mu.Lock()
	defer c.mu.Unlock()
	return mirror.versions != nil && mirror.failures < maxMirrorFailures
}

func (c *Client) download(ctx context.Context, s *server, key payloadKey) (body io.ReadCloser, err error) {
	path, err := s.path(key.publisher, protocol.OpFile, 1, 0)
	if err != nil {
		return nil, err
	}
	r := request{server: s, path: path + string(key.digest), once: s != c.origin} // the origin is a mirror's retry
	err = c.do(ctx, r, func(response *http.Response) error {
		small := response.ContentLength >= 0 && response.ContentLength <= maxBuffered
		if !small && s == c.origin {
			body = &resuming{ctx: ctx, client: c, request: r, body: response.Body}
			return nil
		}
		defer response.Body.Close()
		held, err := hold(response, small)
		if err != nil {
			return err
		}
		if err := c.check(held, key, s == c.origin); err != nil {
			return errors.Join(err, held.Close())
		}
		body = held
		return nil
	})
	return body, unknownIsAbsent(err)
}

type memoryFile struct{ *bytes.Reader }

func (memoryFile) Close() error { return nil }

// hold downloads an answer into memory, or else into a file without a name.
func hold(response *http.Response, small bool) (io.ReadSeekCloser, error) {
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

// check leaves the file at its start. Only the origin may have other gzip bytes than a manifest
// names: whether that matters is for the caller to say.
func (c *Client) check(file io.ReadSeeker, key payloadKey, fromOrigin bool) error {
	c.mu.Lock()
	chash := c.chashes[key]
	c.mu.Unlock()
	good := chash != "" && hashOf(file, false) == chash
	if !good && (chash == "" || fromOrigin) {
		good = hashOf(file, true) == string(key.digest)
	}
	if !good {
		return errBadPayload
	}
	_, err := file.Seek(0, io.SeekStart)
	return err
}

// hashOf returns the SHA-1 of a file or of what it unpacks to, or "" if it cannot be read.
func hashOf(file io.ReadSeeker, unpack bool) string {
	_, err := file.Seek(0, io.SeekStart)
	content, sum := io.Reader(file), sha1.New()
	if err == nil && unpack {
		content, err = gzip.NewReader(file)
	}
	if err == nil {
		_, err = io.Copy(sum, content)
	}
	if err != nil {
		return ""
	}
	return hex.EncodeToString(sum.Sum(nil))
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
func (c *Client) stored(ctx context.Context, publisher string, d repo.Digest) (repo.Stored, error) {
	if path, err := c.origin.path(publisher, protocol.OpFile, 2); err == nil {
		claims := manifest.NewAction(manifest.File)
		r := request{server: c.origin, method: http.MethodHead, path: path + manifest.Escape(string(d)), header: noCache()}
		err := c.do(ctx, r, func(response *http.Response) error {
			for key, values := range response.Header {
				if name, value, ok := strings.Cut(values[0], "="); ok && strings.HasPrefix(key, protocol.HeaderAttr) {
					claims.Add(name, value)
				}
			}
			claims.Set("pkg.csize", response.Header.Get("Content-Length"))
			return response.Body.Close()
		})
		// The classic server describes an empty file if the gzip header is not its own.
		if s := repo.StoredOf(claims); err != nil || s.Size > 0 && s.SHA1 != "" && s.SHA512 != "" && !describesNothing(s) {
			return s, unknownIsAbsent(err)
		}
	}
	body, err := c.download(ctx, c.origin, payloadKey{publisher, d})
	if err != nil {
		return repo.Stored{}, err
	}
	defer body.Close()
	hasher := repo.NewStoredHasher()
	_, err = io.Copy(hasher, body)
	return hasher.Stored(), err
}

func describesNothing(s repo.Stored) bool {
	const noBytes, noContent = "da39a3ee5e6b4b0d3255bfef95601890afd80709", "89892054d65b8b0dd6a081b33a97b6f2bd1fa267"
	return s.SHA1 == noBytes || s.SHA1 == noContent
}
