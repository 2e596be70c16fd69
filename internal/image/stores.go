package image

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"slices"
	"sync"

	"pkgbuild/archive"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/repo"
)

// remoteWorkers is how many transfers run at once when some source is over the network.
const remoteWorkers = 16

var errNotOffered = errors.New("no source has the file")

// store is a source of packages that is opened on first use.
type store struct {
	loc      location.Location
	opts     origin.Options
	borrowed bool // the caller closes it

	once   sync.Once
	source repo.Source
	err    error
	state  origin.State // when its catalog was first read; none for an archive
}

// newStore leaves the error for a malformed location to open, so that one bad origin in the settings
// does not keep the others from being used.
func newStore(text string, opts origin.Options) *store {
	loc, err := location.Parse(text)
	return &store{loc: loc, opts: opts, err: err}
}

func (s *store) open(ctx context.Context) (repo.Source, error) {
	s.once.Do(func() {
		if s.source == nil && s.err == nil {
			s.source, s.err = origin.OpenAt(ctx, s.loc, s.opts)
		}
	})
	return s.source, s.err
}

func (s *store) catalog(ctx context.Context) (*repo.Catalog, error) {
	source, err := s.open(ctx)
	if err != nil {
		return nil, err
	}
	c, err := source.Catalog(ctx)
	if _, isArchive := source.(*archive.Reader); err == nil && s.state == "" && !isArchive {
		s.state = origin.StateIn(c)
	}
	return c, err
}

// stores holds the sources that an open image has used: its temporary origins, and its publishers'.
type stores struct {
	temporary []*store
	offered   []repo.Entry // by the temporary ones

	mu         sync.Mutex
	configured map[string]*store
}

func (s *stores) close() {
	for _, st := range s.all() {
		if st.source != nil && !st.borrowed {
			st.source.Close()
		}
	}
}

func (s *stores) all() []*store {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := slices.Clone(s.temporary)
	for _, st := range s.configured {
		all = append(all, st)
	}
	return all
}

func (s *stores) workers() int {
	if slices.ContainsFunc(s.all(), func(st *store) bool { return st.loc.IsRemote() }) {
		return max(remoteWorkers, runtime.GOMAXPROCS(0))
	}
	return runtime.GOMAXPROCS(0)
}

// storesOf returns the stores of a publisher's origins.
func (img *Image) storesOf(p Publisher) (list []*store) {
	s := &img.stores
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.configured == nil {
		s.configured = map[string]*store{}
	}
	for _, text := range p.Origins {
		key := fmt.Sprintf("%q", append([]string{text, p.Key, p.Cert}, p.Mirrors...))
		if s.configured[key] == nil {
			opts := origin.Options{Mirrors: p.Mirrors, Key: p.Key, Cert: p.Cert, Getenv: img.opts.Remote.Getenv}
			s.configured[key] = newStore(text, opts)
		}
		list = append(list, s.configured[key])
	}
	return list
}

// AddOrigin offers the packages of a store, or of the publishers in a .p5i file, for as long as the
// image is open.
func (img *Image) AddOrigin(ctx context.Context, text string) error {
	loc, err := location.Parse(text)
	if err != nil {
		return err
	}
	if !isP5I(loc) {
		return img.addTemporary(ctx, &store{loc: loc, opts: img.opts.Remote}, "")
	}
	publishers, err := readP5I(ctx, loc, img.opts.Remote)
	if err != nil {
		return err
	}
	for _, p := range publishers {
		opts := img.opts.Remote
		opts.Mirrors = p.Mirrors
		for _, text := range p.Origins {
			if err := img.addTemporary(ctx, newStore(text, opts), p.Name); err != nil {
				return err
			}
		}
	}
	return nil
}

// AddSource is AddOrigin for a source that is open, and that the caller closes.
func (img *Image) AddSource(ctx context.Context, source repo.Source) error {
	return img.addTemporary(ctx, &store{source: source, borrowed: true}, "")
}

func (img *Image) addTemporary(ctx context.Context, st *store, publisher string) error {
	img.stores.temporary = append(img.stores.temporary, st)
	c, err := st.catalog(ctx)
	if err != nil {
		return err
	}
	if img.stores.offered == nil {
		img.stores.offered = []repo.Entry{}
	}
	byPublisher := query.ByPublisher(c)
	for _, name := range RankedPublishers(c) {
		if publisher == "" || publisher == name {
			img.stores.offered = append(img.stores.offered, byPublisher[name]...)
		}
	}
	return nil
}

// Offered returns the packages of the temporary origins, or nil if there is no such origin.
func (img *Image) Offered() []repo.Entry { return img.stores.offered }

// RankedPublishers lists a source's publishers, its default one first.
func RankedPublishers(c *repo.Catalog) (names []string) {
	for _, p := range c.Publishers {
		if p.Name == c.Default {
			names = slices.Insert(names, 0, p.Name)
		} else {
			names = append(names, p.Name)
		}
	}
	return names
}

// fromAny asks each source that may have a publisher's packages in turn, the temporary ones first.
func fromAny[T any](ctx context.Context, img *Image, publisher, what string, get func(repo.Source) (T, error)) (T, error) {
	var failure error
	for _, st := range slices.Concat(img.stores.temporary, img.storesOf(img.Config.publisher(publisher))) {
		source, err := st.open(ctx)
		if err == nil {
			var found T
			found, err = get(source)
			if err == nil {
				return found, nil
			}
			if errors.Is(err, fs.ErrNotExist) {
				continue
			}
		}
		if failure == nil {
			failure = err
		}
	}
	if failure == nil {
		failure = wording.Newf(errNotOffered, "no source of %s has %s", publisher, what)
	}
	var none T
	return none, failure
}
