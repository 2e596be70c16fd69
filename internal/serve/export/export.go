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
	"time"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/store/origin"
	"pkgbuild/repo"
)

// Job says what to export, and how.
type Job struct {
	Source  repo.Source
	Catalog *repo.Catalog // the source's, or a part of it
	Origin  string        // the address that the pages show; "" lets the browser fill it in
	NoPages bool          // also deletes those of an earlier export
	Time    time.Time     // for the catalog of a folder; zero means now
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
	return fmt.Sprintf("%s: added %d, removed %d, wrote %s (%s) and %s.",
		holds, r.Added, r.Removed, wording.Count(r.Payloads, "payload"), wording.Size(r.Bytes), wording.Count(r.Pages, "page"))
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
		publishers = append(publishers, p5i.Find(p.Name, document).Public())
	}
	return publishers, nil
}

// CheckOrigin says why pkg could not be given an address.
func CheckOrigin(text string) error {
	loc, err := location.Parse(text)
	if err != nil || loc.Kind() != location.Web || loc.URL().Hostname() == "" {
		return errors.New("takes a whole URL, such as https://example.com/packages")
	}
	if u := loc.URL(); u.User != nil || u.RawQuery != "" || u.Fragment != "" {
		return errors.New("is shown on every page, so it cannot have a name, a password, a query or a fragment")
	}
	return nil
}
