package outline

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/repo"
)

const (
	batchSize = 500 // manifests
	// saveEvery bounds the work that is lost if a run is killed.
	saveEvery = 10 * time.Second
)

// Options say where an index is kept.
type Options struct {
	Location location.Location // of the store
	CacheDir string            // "" keeps nothing
	// Progress, if set, hears how many of the manifests that were lacking have been read. It is called from many goroutines.
	Progress func(done, total int64)
}

// Open returns the index of some entries of a store. It reads the manifests that the cache lacks.
func Open(ctx context.Context, src repo.Source, entries []repo.Entry, opts Options) (*Index, error) {
	if len(entries) > slotMask/2 {
		return nil, fmt.Errorf("%s has more than %d packages", opts.Location, slotMask/2)
	}
	x := &Index{source: src, opts: opts, entries: entries, contents: &contents{}, slots: make([]int, len(entries))}
	if opts.CacheDir != "" {
		x.contents = load(x.file())
	}
	slots := make(map[string]int, len(x.records))
	for slot, r := range x.records {
		slots[r.id] = slot
	}
	var lacking []int
	for n, e := range entries {
		slot, found := slots[idOf(e)]
		x.slots[n] = slot
		if !found || e.ManifestHash == "" {
			x.slots[n] = -1
			lacking = append(lacking, n)
		}
	}
	if err := x.read(ctx, lacking); err != nil {
		return nil, err
	}
	x.number()
	return x, nil
}

func (x *Index) file() string { return fileOf(x.opts.CacheDir, x.opts.Location) }

func (x *Index) number() {
	x.numbers = slices.Repeat([]int{-1}, len(x.records))
	for n, slot := range x.slots {
		if slot >= 0 {
			x.numbers[slot] = n
		}
	}
}

// added is a record that the index is yet to take in.
type added struct {
	number int
	record record
	keys   []uint64
}

// read adds some entries. What has been read is kept even if the rest fails.
func (x *Index) read(ctx context.Context, lacking []int) error {
	var pending []*added
	var done atomic.Int64
	var err error
	saved := time.Now()
	for batch := range slices.Chunk(lacking, batchSize) {
		results := make([]*added, len(batch))
		err = parallel.Each(ctx, len(batch), Workers, func(ctx context.Context, i int) error {
			e := x.entries[batch[i]]
			m, err := repo.ReadManifest(ctx, x.source, e)
			if err != nil {
				return fmt.Errorf("read the manifest of %s: %w", e.FMRI.Short(), err)
			}
			r, keys := newRecord(idOf(e), m)
			results[i] = &added{batch[i], r, keys}
			if x.opts.Progress != nil {
				x.opts.Progress(done.Add(1), int64(len(lacking)))
			}
			return nil
		})
		pending = append(pending, slices.DeleteFunc(results, func(a *added) bool { return a == nil })...)
		if err != nil {
			break
		}
		if time.Since(saved) > saveEvery {
			x.take(pending)
			pending = nil
			saved = time.Now()
		}
	}
	if len(pending) > 0 {
		x.take(pending)
	}
	return err
}

// take adds records, and saves the index.
func (x *Index) take(pending []*added) {
	records, moved := x.survivors()
	for n, slot := range x.slots {
		if slot >= 0 {
			x.slots[n] = moved[slot]
		}
	}
	var words []uint64
	for _, a := range pending {
		x.slots[a.number] = len(records)
		for _, key := range a.keys {
			words = append(words, key|uint64(len(records)))
		}
		records = append(records, a.record)
	}
	x.contents = &contents{records: records, table: x.table.merged(moved, words)}
	if x.opts.CacheDir != "" && os.MkdirAll(filepath.Dir(x.file()), 0o755) == nil {
		x.save(x.file())
	}
}

// survivors returns the records to keep, and the new slot of each old one, or -1. Of those that were not asked for
// the newest stay, since another project may be locked to them, but never so many that they double the index.
func (x *Index) survivors() (records []record, moved []int) {
	x.number()
	spare := 0
	for _, n := range x.numbers {
		if n < 0 {
			spare++
		}
	}
	const leastRoom = 100
	excess := spare - max(len(x.entries), leastRoom)
	for slot, r := range x.records {
		if x.numbers[slot] < 0 && (excess > 0 || r.id == "") {
			excess--
			moved = append(moved, -1)
			continue
		}
		moved = append(moved, len(records))
		records = append(records, r)
	}
	return records, moved
}
