package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/scratch"
)

// maxDownload bounds an archive from a server that does not answer range requests.
const maxDownload = 256 << 30

// remote is an archive on a web server.
type remote struct {
	client  *http.Client
	loc     location.Location
	size    int64
	version string // the ETag or date that the file had when it was opened
}

// OpenURL opens an archive on a web server, and fetches only what is read. If the server does not
// answer range requests, it downloads the archive to a temporary file. A nil client means
// [http.DefaultClient].
func OpenURL(ctx context.Context, address string, client *http.Client) (*Reader, error) {
	if client == nil {
		client = http.DefaultClient
	}
	loc, err := location.ParseURL(address)
	if err != nil {
		return nil, err
	}
	m := &remote{client: client, loc: loc}
	response, err := m.get(ctx, extent{0, 1})
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	name := loc.String()
	if response.StatusCode == http.StatusOK {
		return download(ctx, name, response)
	}
	_, _ = io.CopyN(io.Discard, response.Body, 2) // to its end, so that the connection is used again
	if _, err := fmt.Sscanf(response.Header.Get("Content-Range"), "bytes 0-0/%d", &m.size); err != nil {
		return nil, fmt.Errorf("%s: the server does not say how large the archive is: download it and use the file", name)
	}
	m.version = versionOf(response)
	return newReader(ctx, name, m, m.size)
}

func download(ctx context.Context, name string, response *http.Response) (*Reader, error) {
	file, err := scratch.Unnamed("")
	if err != nil {
		return nil, err
	}
	size := response.ContentLength
	if size <= maxDownload {
		size, err = io.Copy(file, io.LimitReader(response.Body, maxDownload+1))
	}
	if size > maxDownload {
		err = fmt.Errorf("it is larger than %d GiB: download it and use the file", maxDownload>>30)
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("download %s: %w", name, err)
	}
	return newReader(ctx, name, local{file, file}, size)
}

func versionOf(response *http.Response) string {
	return cmp.Or(response.Header.Get("ETag"), response.Header.Get("Last-Modified"))
}

func (m *remote) get(ctx context.Context, at extent) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, m.loc.Reveal(), nil)
	if err != nil {
		return nil, location.HideSecrets(err)
	}
	request.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", at.offset, at.offset+at.length-1))
	response, err := m.client.Do(request)
	if err != nil {
		return nil, location.HideSecrets(err)
	}
	if response.StatusCode == http.StatusOK || response.StatusCode == http.StatusPartialContent {
		return response, nil
	}
	response.Body.Close()
	if response.StatusCode == http.StatusNotFound && m.size == 0 {
		return nil, &fs.PathError{Op: "get", Path: m.loc.String(), Err: fs.ErrNotExist}
	}
	return nil, fmt.Errorf("get %s: the server answered %s", m.loc, response.Status)
}

func (m *remote) open(ctx context.Context, at extent) (io.ReadCloser, error) {
	response, err := m.get(ctx, at)
	if err != nil {
		return nil, err
	}
	want := fmt.Sprintf("bytes %d-%d/%d", at.offset, at.offset+at.length-1, m.size)
	if response.Header.Get("Content-Range") != want || versionOf(response) != m.version {
		response.Body.Close()
		return nil, errors.New("the archive changed on the server while it was being read: run the command again")
	}
	return drained{response.Body}, nil
}

// drained reads the padding after a member on closing, so that the connection is used again.
type drained struct{ io.ReadCloser }

func (d drained) Close() error {
	_, _ = io.CopyN(io.Discard, d.ReadCloser, 2*blockSize)
	return d.ReadCloser.Close()
}

func (*remote) readAhead() int64 { return 64 << 10 }

func (*remote) Close() error { return nil }
