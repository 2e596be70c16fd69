package catalog

import (
	"fmt"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

const hashKey = "signature-sha-1"

// table is a part or an update log: for each publisher and package name, a list of records.
type table struct {
	name       string
	publishers map[string]map[string]*list
	reserved   map[string]string // top-level keys that start with "_", as JSON
}

// list holds the records of one package name, as JSON until they are needed.
type list struct {
	raw     string
	records []record
}

type record struct {
	version manifest.Version
	raw     string
}

func newTable(name string) *table {
	return &table{name: name, publishers: map[string]map[string]*list{}, reserved: map[string]string{}}
}

func parseTable(name string, file []byte, want FileInfo) (*table, error) {
	object, signature, err := verify(file)
	if err != nil {
		return nil, damaged(name, err)
	}
	if want.Signature != "" && want.Signature != signature {
		return nil, fmt.Errorf("%s %w: %w", name, ErrDamaged, ErrOutOfStep)
	}
	t := newTable(name)
	s := scanner{text: object}
	s.object(func(key string) {
		if strings.HasPrefix(key, "_") {
			t.reserved[key] = s.raw()
			return
		}
		lists := map[string]*list{}
		s.object(func(stem string) { lists[stem] = &list{raw: s.raw()} })
		t.publishers[key] = lists
	})
	if s.err != nil {
		return nil, damaged(name, s.err)
	}
	return t, nil
}

// records returns the decoded list of a package name, or nil.
func (t *table) records(f manifest.FMRI) ([]record, error) {
	l := t.publishers[f.Publisher][f.Name]
	if l == nil {
		return nil, nil
	}
	if l.records != nil {
		return l.records, nil
	}
	var records []record
	s := scanner{text: l.raw}
	s.array(func() {
		start := s.at
		version := s.fields(nil)
		records = append(records, record{version, s.text[start:s.at]})
	})
	if s.err != nil {
		return nil, damaged(t.name, fmt.Errorf("%s: %w", f.Name, s.err))
	}
	l.records = records
	return records, nil
}

// fields consumes a record and returns its version. If other is not nil it is offered the other
// keys, and reports whether it consumed the value.
func (s *scanner) fields(other func(key string) bool) (v manifest.Version) {
	s.object(func(key string) {
		if key == "version" {
			text := s.str()
			if s.err == nil {
				v, s.err = manifest.ParseVersion(text)
			}
		} else if other == nil || !other(key) {
			s.raw()
		}
	})
	if v.IsZero() {
		s.fail("a version")
	}
	return v
}

func (t *table) lists(publisher string) map[string]*list {
	if t.publishers[publisher] == nil {
		t.publishers[publisher] = map[string]*list{}
	}
	return t.publishers[publisher]
}

// set replaces the list of a package name. Empty lists and publishers are dropped.
func (t *table) set(f manifest.FMRI, records []record) {
	lists := t.lists(f.Publisher)
	lists[f.Name] = &list{records: records}
	if len(records) == 0 {
		delete(lists, f.Name)
		if len(lists) == 0 {
			delete(t.publishers, f.Publisher)
		}
	}
}

func (t *table) encode() (file []byte, signature string) {
	size := 1024 // a guess that saves growing a buffer of many megabytes
	keys := map[string]string{}
	for key := range t.reserved {
		keys[key] = key
	}
	for publisher, lists := range t.publishers {
		keys[publisher] = publisher
		for name, l := range lists {
			size += len(name) + len(l.raw) + len(`"":,`)
			for _, r := range l.records {
				size += len(r.raw) + 1
			}
		}
	}
	return sign(appendObject(make([]byte, 0, size), keys, func(out []byte, key string) []byte {
		if raw, ok := t.reserved[key]; ok {
			return append(out, raw...)
		}
		return appendObject(out, t.publishers[key], appendList)
	}))
}

func appendList(out []byte, l *list) []byte {
	if l.raw != "" {
		return append(out, l.raw...)
	}
	return appendArray(out, l.records, func(out []byte, r record) []byte { return append(out, r.raw...) })
}

// search finds the place of a version in the list of a part.
func search(records []record, v manifest.Version) (at int, found bool) {
	at = slices.IndexFunc(records, func(r record) bool { return r.version.Compare(v) == 0 })
	if at >= 0 {
		return at, true
	}
	at, _ = slices.BinarySearchFunc(records, v, func(r record, v manifest.Version) int { return r.version.Compare(v) })
	return at, false
}
