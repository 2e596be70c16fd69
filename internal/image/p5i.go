package image

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/store/origin"
)

const p5iTimeout = time.Minute

func isP5I(location string) bool { return strings.HasSuffix(location, ".p5i") }

// readP5I returns the publishers of a .p5i file that have an origin.
func readP5I(ctx context.Context, location string) ([]Publisher, error) {
	ctx, cancel := context.WithTimeout(ctx, p5iTimeout)
	defer cancel()
	body, err := openP5I(ctx, location)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	publishers, err := parseP5I(body, origin.IsRemote(location))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", shown(location), err)
	}
	return publishers, nil
}

func openP5I(ctx context.Context, location string) (io.ReadCloser, error) {
	if !origin.IsRemote(location) {
		name, err := origin.Path(location)
		if err != nil {
			return nil, err
		}
		return os.Open(name)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, location, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		response.Body.Close()
		return nil, fmt.Errorf("%s: %s", request.URL.Redacted(), response.Status)
	}
	return response.Body, nil
}

// parseP5I does not let a file from a server name anything but servers.
func parseP5I(r io.Reader, remote bool) (publishers []Publisher, err error) {
	data, err := io.ReadAll(io.LimitReader(r, repoconfig.MaxSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > repoconfig.MaxSize {
		return nil, fmt.Errorf("it is larger than %d MiB", repoconfig.MaxSize>>20)
	}
	listed, err := p5i.Parse(data)
	if err != nil {
		return nil, err
	}
	for _, p := range listed {
		for _, location := range slices.Concat(p.Mirrors, p.Origins) {
			if remote && !strings.HasPrefix(location, "http://") && !strings.HasPrefix(location, "https://") {
				return nil, fmt.Errorf("it comes from a server, so it may not name %.100q", location)
			}
		}
		if len(p.Origins) > 0 {
			publishers = append(publishers, Publisher{Name: p.Name, Origins: p.Origins, Mirrors: p.Mirrors})
		}
	}
	if publishers == nil {
		return nil, errorf("it names no origin").Hintf("Name the repository itself.")
	}
	return publishers, nil
}
