package catalog

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"pkgbuild/manifest"
)

// maxLogHours is how many hours with changes keep their logs. A client that last looked before the
// oldest of them fetches whole parts.
const maxLogHours = 500

// File is a catalog file to be stored.
type File struct {
	Name string
	Data []byte
}

// New returns a catalog of the given packages, created at now, without update logs. Of two that
// differ only in the build part of their versions, the first counts.
func New(now time.Time, packages ...Package) *Catalog {
	at := Time{now.UTC().Truncate(time.Microsecond)}
	c := &Catalog{
		Attrs:  Attrs{Created: at, LastModified: at, Parts: map[string]FileInfo{}, Updates: map[string]FileInfo{}},
		tables: map[string]*table{}, changed: map[string]bool{},
	}
	order := func(a, b Package) int { return a.FMRI.Compare(b.FMRI) }
	if !slices.IsSortedFunc(packages, order) {
		packages = slices.SortedStableFunc(slices.Values(packages), order)
	}
	lists := map[string][]byte{} // of the current name, by part; the buffers are used again
	for i := range packages {
		p := &packages[i]
		if i == 0 || order(packages[i-1], *p) != 0 {
			c.Attrs.Versions++
			for part := range p.parts() {
				lists[part] = p.appendRecord(append(lists[part], ','), part)
			}
		}
		if i+1 == len(packages) || !packages[i+1].FMRI.SamePackage(p.FMRI) {
			c.addLists(p.FMRI, lists)
		}
	}
	return c
}

// addLists takes the records of a new package name, each after a comma, and empties the buffers.
func (c *Catalog) addLists(f manifest.FMRI, lists map[string][]byte) {
	c.Attrs.Packages++
	for part, records := range lists {
		if len(records) > 0 {
			t, _ := c.touch(c.Attrs.Parts, part) // a new part needs no reading
			t.lists(f.Publisher)[f.Name] = &list{raw: "[" + string(records[1:]) + "]"}
			lists[part] = records[:0]
		}
	}
}

// Change removes and then adds packages, and logs that. A package to add that is listed already is
// replaced; one to remove that is not listed is passed over. The catalog's time becomes now, or just
// after its last change if the clock is behind, because clients go by that time.
func (c *Catalog) Change(now time.Time, remove []manifest.FMRI, add []Package) error {
	remove = slices.Clone(remove)
	for _, p := range add {
		remove = append(remove, p.FMRI)
	}
	advanced := false
	for _, f := range remove {
		listed, err := c.Has(f)
		if err != nil {
			return err
		}
		if !listed {
			continue
		}
		if !advanced {
			c.advance(now)
			advanced = true
		}
		if err := c.remove(f); err != nil {
			return err
		}
	}
	if len(add) > 0 {
		c.advance(now)
	}
	for _, p := range add {
		records := map[string]string{}
		for part := range p.parts() {
			records[part] = string(p.appendRecord(nil, part))
		}
		if err := c.insert(p.FMRI, records); err != nil {
			return err
		}
		if err := c.log("add", p.FMRI, records); err != nil {
			return err
		}
	}
	return nil
}

// advance sets the catalog's time to now, or to just after the last time that a client may have seen.
func (c *Catalog) advance(now time.Time) {
	earliest := c.Attrs.LastModified.Time
	if c.stored {
		earliest = earliest.Add(time.Microsecond)
	}
	now = now.UTC().Truncate(time.Microsecond)
	if now.Before(earliest) {
		now = earliest
	}
	c.Attrs.LastModified = Time{now}
	c.stored = true
}

// touch returns a part or log that is about to change, and creates it if it is new.
func (c *Catalog) touch(index map[string]FileInfo, name string) (*table, error) {
	if c.tables[name] == nil {
		t := newTable(name)
		if info, listed := index[name]; listed {
			var err error
			t, err = c.readTable(name, info)
			if err != nil {
				return nil, err
			}
		}
		c.tables[name] = t
	}
	index[name] = FileInfo{LastModified: c.Attrs.LastModified}
	c.changed[name] = true
	return c.tables[name], nil
}

func (c *Catalog) insert(f manifest.FMRI, raws map[string]string) error {
	listed, err := c.Has(f)
	if err != nil {
		return err
	}
	if listed {
		return fmt.Errorf("%s is given twice", f)
	}
	for part, raw := range raws {
		t, err := c.touch(c.Attrs.Parts, part)
		if err != nil {
			return err
		}
		records, err := t.records(f)
		if err != nil {
			return err
		}
		if part == BasePart {
			c.Attrs.Versions++
			if len(records) == 0 {
				c.Attrs.Packages++
			}
		}
		at, _ := search(records, f.Version)
		t.set(f, slices.Insert(records, at, record{f.Version, raw}))
	}
	return nil
}

func (c *Catalog) remove(f manifest.FMRI) error {
	raws := map[string]string{}
	for part := range c.Attrs.Parts {
		t := c.tables[part]
		records, err := t.records(f)
		if err != nil {
			return err
		}
		at, found := search(records, f.Version)
		if !found {
			continue
		}
		if part == BasePart {
			f.Version = records[at].version
			c.Attrs.Versions--
			if len(records) == 1 {
				c.Attrs.Packages--
			}
		}
		raws[part] = records[at].raw
		t.set(f, slices.Delete(records, at, at+1))
		c.Attrs.Parts[part] = FileInfo{LastModified: c.Attrs.LastModified}
		c.changed[part] = true
	}
	return c.log("remove", f, raws)
}

func logName(at Time, locale string) string {
	return "update." + at.Format("20060102T15Z") + "." + locale
}

// log records an operation in the log of each locale that it concerns.
func (c *Catalog) log(operation string, f manifest.FMRI, raws map[string]string) error {
	byLog := map[string]map[string]string{}
	for part, raw := range raws {
		locale, isSummary := strings.CutPrefix(part, summaryPrefix)
		if !isSummary {
			locale = "C"
		}
		name := logName(c.Attrs.LastModified, locale)
		if byLog[name] == nil {
			byLog[name] = map[string]string{
				"op-time": quote(c.Attrs.LastModified.String()), "op-type": quote(operation), "version": quote(f.Version.String()),
			}
		}
		byLog[name][part] = raw
	}
	for name, members := range byLog {
		t, err := c.touch(c.Attrs.Updates, name)
		if err != nil {
			return err
		}
		records, err := t.records(f)
		if err != nil {
			return err
		}
		t.set(f, append(records, record{f.Version, string(appendObject(nil, members, appendRaw))}))
	}
	return nil
}

// Encode returns the files that changed, with catalog.attrs last: stored in this order, a reader
// finds nothing listed that is absent. The other files of c.Attrs.Names stay as they are, and
// any others can go.
func (c *Catalog) Encode() []File {
	c.dropOldLogs()
	var files []File
	for _, index := range []map[string]FileInfo{c.Attrs.Updates, c.Attrs.Parts} {
		for _, name := range slices.Sorted(maps.Keys(index)) {
			if c.changed[name] {
				data, signature := c.tables[name].encode()
				index[name] = FileInfo{index[name].LastModified, signature}
				files = append(files, File{name, data})
			}
		}
	}
	c.stored = true
	return append(files, File{AttrsName, c.Attrs.encode()})
}

// dropOldLogs drops whole hours from the old end, so that the list has no gaps.
func (c *Catalog) dropOldLogs() {
	hours, last := 0, ""
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(c.Attrs.Updates))) {
		if hour, _, _ := strings.Cut(name, "Z."); hour != last {
			hours++
			last = hour
		}
		if hours > maxLogHours {
			delete(c.Attrs.Updates, name)
		}
	}
}
