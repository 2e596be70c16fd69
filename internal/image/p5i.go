package image

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/store/origin"
)

const p5iTimeout = time.Minute

// isP5I also goes by the end of a query, as in /download?file=a.p5i.
func isP5I(loc location.Location) bool {
	return loc.Ext() == ".p5i" || strings.HasSuffix(loc.Reveal(), ".p5i")
}

// readP5I returns the publishers of a .p5i file that have an origin.
func readP5I(ctx context.Context, loc location.Location, opts origin.Options) ([]Publisher, error) {
	files, err := origin.NewFiles(opts)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, p5iTimeout)
	defer cancel()
	body, err := files.Open(ctx, loc)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	publishers, err := parseP5I(body, loc.IsRemote())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", loc, err)
	}
	return publishers, nil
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
		for _, text := range slices.Concat(p.Mirrors, p.Origins) {
			if remote && !strings.HasPrefix(text, "http://") && !strings.HasPrefix(text, "https://") {
				return nil, fmt.Errorf("it comes from a server, so it may not name %.100q", text)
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
