package autodepend

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/origin"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// SourceOptions say how sources and the lock are used.
type SourceOptions struct {
	CacheDir string // "" for no cache
	Locked   bool   // fail rather than change the lock
	Upgrade  bool   // disregard the lock, and write it anew
	Getenv   func(string) string
}

// Sources is the source blocks of a project, with its lock. It is safe for concurrent use.
type Sources struct {
	opts     SourceOptions
	lockPath string
	saved    []byte // the lock as it is on disk, in canonical form
	assumed  platform.Assumptions

	mu      sync.Mutex
	sources []*source
	asked   map[string]bool // the questions that the lock answers, by their keys
}

// source is one source block. It is opened on first use.
type source struct {
	lang.Source
	lock    *lang.LockedSource
	pinned  map[manifest.FMRI]*lang.LockedPackage // the packages of lock
	store   repo.Source
	catalog *repo.Catalog
	indexed map[manifest.FMRI]*manifest.Manifest
}

// OpenSources reads the project's lock file. It opens no source yet.
func OpenSources(_ context.Context, project *lang.Project, opts SourceOptions) (*Sources, error) {
	if opts.Locked && opts.Upgrade {
		return nil, errors.New("--locked forbids the change that --upgrade asks for: give only one")
	}
	s := &Sources{opts: opts, lockPath: project.LockPath(), asked: map[string]bool{}, assumed: assumedBy(project)}
	if len(project.Sources) == 0 {
		return s, nil
	}
	lock, err := lang.ReadLock(s.lockPath)
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !opts.Upgrade {
		return nil, err
	}
	if err == nil {
		s.saved = lock.Bytes()
	}
	if err != nil || opts.Upgrade {
		lock = &lang.Lock{}
	}
	for _, block := range project.Sources {
		src := &source{Source: block, lock: &lang.LockedSource{Name: block.Name, Origin: lockedOrigin(project.Dir, block.Origin)}}
		i := slices.IndexFunc(lock.Sources, func(l *lang.LockedSource) bool { return l.Name == block.Name && l.Origin == src.lock.Origin })
		if i >= 0 {
			src.lock = lock.Sources[i]
		}
		s.sources = append(s.sources, src)
	}
	// Every answer depends on all the sources, and on their order.
	if change := describeChange(lock.Sources, s.sources); change != "" {
		if err := s.mayChangeSince(change); err != nil {
			return nil, err
		}
		lock.Asked = nil
	}
	for _, key := range lock.Asked {
		s.asked[key] = true
	}
	return s, nil
}

// Close closes the sources that were opened.
func (s *Sources) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var errs []error
	for _, src := range s.sources {
		if src.store != nil {
			errs = append(errs, src.store.Close())
			src.store = nil
		}
	}
	return errors.Join(errs...)
}

func assumedBy(project *lang.Project) []string {
	globs := slices.Clone(project.Assume)
	for _, src := range project.Sources {
		globs = append(globs, src.Assume...)
	}
	for _, pkg := range project.Packages {
		globs = append(globs, Providers(pkg.AutoDepend)...)
	}
	return globs
}

// Assumptions returns the globs of the packages that the target system is taken to have.
func (s *Sources) Assumptions() []string { return s.assumed }

// Assumed reports whether the target system is taken to have the package.
func (s *Sources) Assumed(name string) bool { return s.assumed.Has(name) }

// Open returns the named source, which stays open until [Sources.Close].
func (s *Sources) Open(ctx context.Context, name string) (repo.Source, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	src, err := s.named(name)
	if err != nil {
		return nil, err
	}
	if err := s.open(ctx, src); err != nil {
		return nil, err
	}
	return src.store, nil
}

func (s *Sources) named(name string) (*source, error) {
	for _, src := range s.sources {
		if src.Name == name {
			return src, nil
		}
	}
	return nil, fmt.Errorf("the project has no source %q", name)
}

// open reads the catalog, and checks that it still has what the lock names.
func (s *Sources) open(ctx context.Context, src *source) error {
	if src.store != nil {
		return nil
	}
	loc, err := location.Parse(src.Origin)
	if err != nil {
		return src.failed(ctx, err)
	}
	store, err := origin.OpenAt(ctx, loc, origin.Options{Mirrors: src.Mirrors, Getenv: s.opts.Getenv})
	if err != nil {
		return src.failed(ctx, err)
	}
	src.catalog, err = store.Catalog(ctx)
	if err != nil {
		store.Close()
		return src.failed(ctx, err)
	}
	for _, p := range src.lock.Packages {
		e, found := src.catalog.Find(p.FMRI)
		if found && (e.ManifestHash == p.ManifestHash || e.ManifestHash == "" || p.ManifestHash == "") {
			continue
		}
		store.Close()
		what := "no longer has"
		if found {
			what = "has another manifest for"
		}
		return diag.Errorf(diag.Position{File: s.lockPath}, "the lock file is stale: the source %q %s %s", src.Name, what, p.FMRI).
			Hintf("Run \"pkgbuild build --upgrade\" to take what the source has now.")
	}
	src.store = store
	return nil
}

func (src *source) failed(ctx context.Context, cause error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return diag.Errorf(src.Position, "cannot read the source %q: %v", src.Name, cause).
		Hintf("Check its origin, and that it can be reached from here.")
}
