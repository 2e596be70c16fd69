package bucket

import (
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/repo"
)

// minLogBytes of update logs are always kept.
const minLogBytes = 1 << 20

func (s *state) catalogFile(publisher, name string) ([]byte, error) {
	f, ok := s.Files[protocol.CatalogDir(publisher)+name]
	if !ok {
		return nil, fmt.Errorf("%s of %s: %w", name, publisher, fs.ErrNotExist)
	}
	return f.data()
}

func (s *state) attrs(publisher string) (*catalog.Attrs, error) {
	data, err := s.catalogFile(publisher, catalog.AttrsName)
	if err != nil {
		return nil, err
	}
	return catalog.ParseAttrs(data)
}

// catalog returns a publisher's catalog to read or change. That of a new publisher is created at now.
func (s *state) catalog(publisher string, now time.Time) (*catalog.Catalog, error) {
	if !slices.Contains(s.Publishers, publisher) {
		return catalog.New(now), nil
	}
	return catalog.Read(func(name string) ([]byte, error) { return s.catalogFile(publisher, name) })
}

// list returns the packages of all publishers.
func (s *state) list() (*repo.Catalog, error) {
	all := &repo.Catalog{Default: s.Default}
	for _, publisher := range s.Publishers {
		c, err := s.catalog(publisher, time.Time{})
		if err != nil {
			return nil, err
		}
		entries, err := c.Entries()
		if err != nil {
			return nil, err
		}
		all.Publishers = append(all.Publishers, repo.Publisher{Name: publisher, Updated: c.Attrs.LastModified.Time})
		for _, e := range entries {
			if e.FMRI.Publisher == publisher {
				all.Entries = append(all.Entries, repo.Entry(e))
			}
		}
	}
	return all, nil
}

// hourOf returns the part of a log's name, such as update.20200101T00Z.C, that ends with its hour.
func hourOf(log string) string {
	hour, _, _ := strings.Cut(log, "Z.")
	return hour
}

// setCatalog stores a changed catalog, and creates its publisher if that is new.
func (s *state) setCatalog(publisher string, c *catalog.Catalog) error {
	if at, found := slices.BinarySearch(s.Publishers, publisher); !found {
		s.Publishers = slices.Insert(s.Publishers, at, publisher)
	}
	dir := protocol.CatalogDir(publisher)
	s.dropLongLogs(dir, &c.Attrs)
	for _, f := range c.Encode() {
		if len(f.Data) > catalog.MaxFileSize {
			return fmt.Errorf("%s of %s would be larger than the limit of %d MB: prune old versions", f.Name, publisher, catalog.MaxFileSize>>20)
		}
		s.Files[dir+f.Name] = newFile(f.Data)
	}
	names := c.Attrs.Names()
	maps.DeleteFunc(s.Files, func(key string, _ file) bool {
		name, inside := strings.CutPrefix(key, dir)
		_, listed := slices.BinarySearch(names, name)
		return inside && !listed && name != catalog.AttrsName
	})
	return nil
}

// dropLongLogs keeps the logs to a quarter of the size of the parts, because every commit carries
// them along. A client that is further behind fetches the parts. Whole hours go, from the old end
// and never the last, so that the list has no gaps.
func (s *state) dropLongLogs(dir string, attrs *catalog.Attrs) {
	room := 0
	for name := range attrs.Parts {
		room += s.Files[dir+name].Size / 4
	}
	room = max(room, minLogBytes)
	names := slices.Sorted(maps.Keys(attrs.Updates))
	tooOld := ""
	for _, name := range slices.Backward(names) {
		room -= s.Files[dir+name].Size
		if room < 0 && hourOf(name) != hourOf(names[len(names)-1]) {
			tooOld = hourOf(name)
			break
		}
	}
	maps.DeleteFunc(attrs.Updates, func(name string, _ catalog.FileInfo) bool { return hourOf(name) <= tooOld })
}
