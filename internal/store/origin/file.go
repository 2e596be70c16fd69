package origin

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"

	"pkgbuild/internal/base/location"
)

// Files opens single files that are no store, such as a .p5i file or a revocation list. It reaches
// a web server with the same TLS settings as a depot.
type Files struct{ client *http.Client }

// NewFiles fails if the TLS settings name a file that cannot be used.
func NewFiles(opts Options) (*Files, error) {
	client, err := opts.httpClient()
	if err != nil {
		return nil, err
	}
	return &Files{client}, nil
}

// Open opens a file on this machine or on a web server. The caller bounds its size and the time.
func (f *Files) Open(ctx context.Context, loc location.Location) (io.ReadCloser, error) {
	switch loc.Kind() {
	case location.Web:
		return f.download(ctx, loc)
	case location.Bucket:
		return nil, fmt.Errorf("%s: a single file cannot be read from an s3:// address: use its https:// address", loc)
	}
	path, err := loc.Path()
	if err != nil {
		return nil, err
	}
	return os.Open(path)
}

func (f *Files) download(ctx context.Context, loc location.Location) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, loc.Reveal(), nil)
	if err != nil {
		return nil, location.HideSecrets(err)
	}
	response, err := f.client.Do(request)
	if err != nil {
		return nil, location.HideSecrets(err)
	}
	if response.StatusCode != http.StatusOK {
		response.Body.Close()
		return nil, fmt.Errorf("%s: %s", loc, response.Status)
	}
	return response.Body, nil
}
