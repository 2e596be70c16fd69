package catalog

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"sync"

	"pkgbuild/manifest"
)

// maxAttempts bounds how often a read starts again because a writer replaced the catalog.
const maxAttempts = 100

// Fetch returns a catalog file by name, or an error that wraps [fs.ErrNotExist]. It may be called
// from several goroutines at once.
type Fetch func(name string) ([]byte, error)

// FromFiles returns a Fetch for files in memory.
func FromFiles(files map[string][]byte) Fetch {
	return func(name string) ([]byte, error) {
		if data, ok := files[name]; ok {
			return data, nil
		}
		return nil, &fs.PathError{Op: "read", Path: name, Err: fs.ErrNotExist}
	}
}

// Catalog is a catalog in memory. It is not safe for concurrent use.
type Catalog struct {
	Attrs Attrs

	fetch   Fetch             // for the logs, which only a change needs
	tables  map[string]*table // all parts, and the logs that changed
	changed map[string]bool
	stored  bool // a client may have seen LastModified
}

// Read fetches and checks catalog.attrs and the parts. It needs no lock: if a writer replaces the
// files meanwhile, it starts again. The error wraps [fs.ErrNotExist] only if there is no catalog.
func Read(fetch Fetch) (*Catalog, error) {
	file, err := fetch(AttrsName)
	if err != nil {
		return nil, err
	}
	for attempt := 1; ; attempt++ {
		c, err := readParts(file, fetch)
		if !errors.Is(err, ErrDamaged) || attempt == maxAttempts {
			return c, err
		}
		again, fetchErr := fetch(AttrsName)
		if fetchErr != nil || bytes.Equal(file, again) {
			return nil, err
		}
		file = again
	}
}

func readParts(attrsFile []byte, fetch Fetch) (*Catalog, error) {
	attrs, err := ParseAttrs(attrsFile)
	if err != nil {
		return nil, err
	}
	c := &Catalog{Attrs: *attrs, fetch: fetch, tables: map[string]*table{}, changed: map[string]bool{}, stored: true}
	for names := range slices.Chunk(slices.Sorted(maps.Keys(attrs.Parts)), 4) {
		tables := make([]*table, len(names))
		errs := make([]error, len(names))
		var readers sync.WaitGroup
		for i, name := range names {
			readers.Go(func() { tables[i], errs[i] = c.readTable(name, attrs.Parts[name]) })
		}
		readers.Wait()
		if err := cmp.Or(errs...); err != nil {
			return nil, err
		}
		for _, t := range tables {
			c.tables[t.name] = t
		}
	}
	return c, nil
}

func (c *Catalog) readTable(name string, want FileInfo) (*table, error) {
	file, err := c.fetch(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, damaged(name, errors.New(AttrsName+" lists it, but it is missing"))
	}
	if err != nil {
		return nil, err
	}
	return parseTable(name, file, want)
}

// CheckLogs fetches and checks every update log, which Read does not.
func (c *Catalog) CheckLogs() error {
	for _, name := range slices.Sorted(maps.Keys(c.Attrs.Updates)) {
		if _, err := c.readTable(name, c.Attrs.Updates[name]); err != nil {
			return err
		}
	}
	return nil
}

// Has reports whether the catalog lists a package. The build part of the version is ignored.
func (c *Catalog) Has(f manifest.FMRI) (bool, error) {
	if c.tables[BasePart] == nil {
		return false, nil
	}
	records, err := c.tables[BasePart].records(f)
	_, found := search(records, f.Version)
	return found, err
}

// Entries returns every package, sorted by [manifest.FMRI.Compare].
func (c *Catalog) Entries() ([]Entry, error) {
	base := c.tables[BasePart]
	if base == nil {
		return nil, nil
	}
	var entries []Entry
	for _, publisher := range slices.Sorted(maps.Keys(base.publishers)) {
		for _, name := range slices.Sorted(maps.Keys(base.publishers[publisher])) {
			err := manifest.CheckPublisher(publisher)
			if err == nil {
				err = manifest.CheckName(name)
			}
			if err != nil {
				return nil, damaged(BasePart, fmt.Errorf("%.100q: %w", name, err))
			}
			entries, err = c.appendVersions(entries, manifest.FMRI{Publisher: publisher, Name: name})
			if err != nil {
				return nil, err
			}
		}
	}
	return entries, nil
}

func (c *Catalog) appendVersions(entries []Entry, f manifest.FMRI) ([]Entry, error) {
	first := len(entries)
	err := c.scan(BasePart, f, func(v manifest.Version, hash string, _ []string) {
		f.Version = v
		entries = append(entries, Entry{FMRI: f, ManifestHash: hash})
	})
	if err != nil {
		return nil, err
	}
	versions := entries[first:]
	slices.SortStableFunc(versions, func(a, b Entry) int { return a.FMRI.Version.Compare(b.FMRI.Version) })
	find := func(v manifest.Version) *Entry {
		if i, ok := slices.BinarySearchFunc(versions, v, func(e Entry, v manifest.Version) int { return e.FMRI.Version.Compare(v) }); ok {
			return &versions[i]
		}
		return &Entry{}
	}
	err = c.scan(DependencyPart, f, func(v manifest.Version, _ string, actions []string) { find(v).Dependencies = actions })
	if err != nil {
		return nil, err
	}
	err = c.scan(SummaryPart, f, func(v manifest.Version, _ string, actions []string) { find(v).Summary = actions })
	return entries, err
}

// scan decodes the records that a part has for a package name.
func (c *Catalog) scan(part string, f manifest.FMRI, each func(v manifest.Version, hash string, actions []string)) error {
	if c.tables[part] == nil || c.tables[part].publishers[f.Publisher][f.Name] == nil {
		return nil
	}
	l := c.tables[part].publishers[f.Publisher][f.Name]
	s := scanner{text: l.raw}
	if l.raw == "" {
		s.text = string(appendList(nil, l))
	}
	s.array(func() {
		var hash string
		var actions []string
		v := s.fields(func(key string) bool {
			switch key {
			case hashKey:
				hash = s.str()
			case "actions":
				s.array(func() { actions = append(actions, s.str()) })
			default:
				return false
			}
			return true
		})
		each(v, hash, actions)
	})
	if s.err != nil {
		return damaged(part, fmt.Errorf("%s: %w", f.Name, s.err))
	}
	return nil
}
