package depot

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"net/http"
	"slices"
	"sync"
	"time"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/repo"
)

const (
	// A catalog that has been replaced is kept this long, for the clients that are reading it,
	// as far as the bytes of all such catalogs allow.
	retiredTime  = 2 * time.Minute
	retiredBytes = 256 << 20

	maxCatalogAge = 24 * time.Hour
	maxSnapshots  = 20 // tries to read a catalog between two changes
)

// generation is catalog.attrs and the parts that belong to it.
type generation struct {
	publisher, id string
	files         map[string]*document
	logs          map[string]catalog.FileInfo // read when asked for, since they are many
	size          int
	madeFrom      *openArchive // nil unless an archive is served
	retired       time.Time
}

type catalogCache struct {
	mu      sync.Mutex
	current map[string]*generation // by publisher
	retired []*generation          // oldest first
}

func (c *call) catalogFile() error {
	if c.argument == "" {
		return fail(http.StatusForbidden, "Name a file of the catalog, such as %s.", catalog.AttrsName)
	}
	publisher, err := c.onePublisher()
	if err != nil {
		return err
	}
	c.catalogRequests.Add(1)
	g, err := c.catalogs.get(c.ctx, c.src, publisher, c.r.URL.Query().Get(protocol.GenerationQuery))
	if err != nil {
		return err
	}
	file := g.files[c.argument]
	if file == nil {
		if c.store.folder == nil {
			return fs.ErrNotExist
		}
		data, err := c.store.folder.CatalogFile(c.ctx, publisher, c.argument)
		if err != nil {
			return err
		}
		file = &document{data: data, modified: g.logs[c.argument].LastModified.Time, tag: catalog.HashManifest(data)}
	}
	c.w.Header().Set(protocol.HeaderGeneration, g.id)
	return c.send(file, textType, refreshTime(c.about(publisher), maxCatalogAge))
}

// get returns the wanted generation if it is still kept, and otherwise the present one.
func (cache *catalogCache) get(ctx context.Context, src repo.Source, publisher, wanted string) (*generation, error) {
	cache.mu.Lock()
	defer cache.mu.Unlock()
	cache.trim()
	old := cache.current[publisher]
	if old != nil && old.id == wanted {
		return old, nil
	}
	for _, g := range cache.retired {
		if g.id == wanted && g.publisher == publisher {
			return g, nil
		}
	}
	g, err := snapshot(ctx, src, publisher, old)
	if err != nil {
		return nil, err
	}
	if old != nil && old.id != g.id {
		old.retired = time.Now()
		cache.retired = append(cache.retired, old)
	}
	if cache.current == nil {
		cache.current = map[string]*generation{}
	}
	cache.current[publisher] = g
	return g, nil
}

func (cache *catalogCache) trim() {
	total := 0
	for i, g := range slices.Backward(cache.retired) {
		total += g.size
		if total > retiredBytes || time.Since(g.retired) > retiredTime {
			cache.retired = slices.Delete(cache.retired, 0, i+1)
			return
		}
	}
}

// snapshot returns old if the catalog has not changed.
func snapshot(ctx context.Context, src repo.Source, publisher string, old *generation) (*generation, error) {
	if folder, ok := src.(*repo.Repository); ok {
		g, err := readStored(func(name string) ([]byte, error) { return folder.CatalogFile(ctx, publisher, name) }, publisher, old)
		if !errors.Is(err, fs.ErrNotExist) {
			return g, err
		}
	}
	madeFrom, _ := src.(*openArchive)
	if old != nil && madeFrom != nil && old.madeFrom == madeFrom {
		return old, nil
	}
	return describeSource(ctx, src, publisher, madeFrom)
}

// readStored reads the files again until no writer got in between. It passes on a damaged catalog
// as it is: the client will say what is wrong with it.
func readStored(fetch catalog.Fetch, publisher string, old *generation) (*generation, error) {
	for try := 1; ; try++ {
		text, err := fetch(catalog.AttrsName)
		if err != nil {
			return nil, err
		}
		if old != nil && bytes.Equal(old.files[catalog.AttrsName].data, text) {
			return old, nil
		}
		g, whole := newGeneration(publisher, text, fetch)
		if whole || try == maxSnapshots {
			return g, nil
		}
		time.Sleep(time.Duration(try) * time.Millisecond)
	}
}

// newGeneration reads the parts that a catalog.attrs names, and reports whether all of them belong to it.
func newGeneration(publisher string, text []byte, fetch catalog.Fetch) (g *generation, whole bool) {
	g = &generation{publisher: publisher, id: catalog.HashManifest(text), size: len(text)}
	g.files = map[string]*document{catalog.AttrsName: {data: text, tag: g.id}}
	attrs, err := catalog.ParseAttrs(text)
	if err != nil {
		return g, false
	}
	g.files[catalog.AttrsName].modified = attrs.LastModified.Time
	g.logs = attrs.Updates
	whole = true
	for name, part := range attrs.Parts {
		data, err := fetch(name)
		if err != nil || !holdsSignature(data, part.Signature) {
			whole = false
			continue
		}
		g.files[name] = &document{data: data, modified: part.LastModified.Time, tag: part.Signature}
		g.size += len(data)
	}
	return g, whole
}

// holdsSignature looks at the end of a part first, where its signature nearly always is.
func holdsSignature(part []byte, signature string) bool {
	end := part[max(len(part)-200, 0):]
	return bytes.Contains(end, []byte(signature)) || bytes.Contains(part, []byte(signature))
}

// describeSource makes a catalog for a publisher that has none stored. An archive's is dated as
// its file, so that clients notice a new build.
func describeSource(ctx context.Context, src repo.Source, publisher string, madeFrom *openArchive) (*generation, error) {
	listed, err := src.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	var packages []catalog.Package
	for _, e := range listed.Entries {
		if e.FMRI.Publisher == publisher {
			packages = append(packages, catalog.Package{Entry: catalog.Entry(e)})
		}
	}
	made := time.Unix(0, 0)
	if madeFrom != nil {
		made = madeFrom.file.ModTime()
	} else if len(packages) > 0 {
		made = catalog.Newest(packages)
	}
	files := map[string][]byte{}
	for _, f := range catalog.New(made, packages...).Encode() {
		files[f.Name] = f.Data
	}
	g, _ := newGeneration(publisher, files[catalog.AttrsName], func(name string) ([]byte, error) { return files[name], nil })
	g.madeFrom = madeFrom
	return g, nil
}
