// Package export copies the packages of any source to where a plain web server can serve them to
// pkg: a folder or a bucket, laid out as the static tree of package protocol, with the pages for
// browsing. Package recv does the copying.
//
// An export writes only what differs, checks all that it copies, and changes the catalog last, so
// that one cut short can simply be run again.
package export

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"time"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/serve/pages"
	"pkgbuild/internal/store/origin"
	"pkgbuild/repo"
)

// Job says what to export, and how.
type Job struct {
	Source  repo.Source
	Catalog *repo.Catalog // the source's, or a part of it
	Origin  string        // the address that the pages show; "" lets the browser fill it in
	NoPages bool
	Time    time.Time // for the catalog of a folder; zero means now
}

// Result says what an export changed.
type Result struct {
	Packages int   `json:"packages"` // in the destination
	Added    int   `json:"added"`    // or replaced
	Removed  int   `json:"removed"`
	Payloads int   `json:"payloads"` // that were copied
	Bytes    int64 `json:"bytes"`    // of those
	Pages    int   `json:"pages"`    // that were written
}

// Summary returns the result in a sentence.
func (r Result) Summary(destination string) string {
	holds := fmt.Sprintf("%s holds %s", destination, wording.Count(r.Packages, "package"))
	if r == (Result{Packages: r.Packages}) {
		return holds + ", and was up to date."
	}
	return fmt.Sprintf("%s: added %d, removed %d, wrote %s (%.1f MB) and %s.",
		holds, r.Added, r.Removed, wording.Count(r.Payloads, "payload"), float64(r.Bytes)/1e6, wording.Count(r.Pages, "page"))
}

// describePublishers returns what a source says of the publishers in c.
func describePublishers(ctx context.Context, src repo.Source, c *repo.Catalog) ([]p5i.Publisher, error) {
	var publishers []p5i.Publisher
	for _, p := range c.Publishers {
		var document []byte
		if filer, ok := src.(origin.PublisherFiler); ok {
			var err error
			document, err = filer.PublisherFile(ctx, p.Name)
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return nil, err
			}
		}
		publishers = append(publishers, p5i.Find(p.Name, document))
	}
	return publishers, nil
}

// eachPage renders the pages of a site, and calls write from several goroutines.
func eachPage(ctx context.Context, site *pages.Site, workers int, write func(ctx context.Context, name string, page pages.Page) error) error {
	names := site.Paths()
	return parallel.Each(ctx, len(names), max(workers, runtime.GOMAXPROCS(0)), func(ctx context.Context, i int) error {
		page, err := site.Render(ctx, names[i], nil)
		if err != nil {
			return err
		}
		return write(ctx, names[i], page)
	})
}
