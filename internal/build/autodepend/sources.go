package autodepend

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/atomicfile"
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

	mu      sync.Mutex
	sources []*source
	asked   map[string]bool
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
	s := &Sources{opts: opts, lockPath: filepath.Join(project.Dir, lang.LockFile), asked: map[string]bool{}}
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
	same := len(lock.Sources) == len(project.Sources)
	for rank, block := range project.Sources {
		src := &source{Source: block, lock: &lang.LockedSource{Name: block.Name, Origin: lockedOrigin(project.Dir, block.Origin)}}
		i := slices.IndexFunc(lock.Sources, func(l *lang.LockedSource) bool { return l.Name == block.Name && l.Origin == src.lock.Origin })
		if i >= 0 {
			src.lock = lock.Sources[i]
		}
		s.sources = append(s.sources, src)
		same = same && i == rank
	}
	if !same { // every answer depends on all the sources, and on their order
		if err := s.mayChange("the project's source blocks"); err != nil {
			return nil, err
		}
		lock.Asked = nil
	}
	for _, key := range lock.Asked {
		s.asked[key] = true
	}
	return s, nil
}

// lockedOrigin spells an origin so that it is the same in every checkout, and holds no secret.
func lockedOrigin(dir, location string) string {
	if strings.Contains(location, "://") {
		u, err := url.Parse(location)
		if err != nil {
			return ""
		}
		u.User, u.RawQuery = nil, ""
		return strings.TrimSuffix(u.String(), "/")
	}
	if relative, err := filepath.Rel(dir, location); err == nil {
		return filepath.ToSlash(relative)
	}
	return location
}

// mayChange returns an error if the lock must stay as it is.
func (s *Sources) mayChange(lacking string) error {
	if !s.opts.Locked {
		return nil
	}
	const hint = "Build once without --locked, and commit the lock file."
	if s.saved == nil {
		return diag.Errorf(diag.Position{}, "--locked needs the lock file %s, and there is none", s.lockPath).Hintf(hint)
	}
	return diag.Errorf(diag.Position{File: s.lockPath}, "the lock file is out of date: it does not record %s", lacking).Hintf(hint)
}

// SaveLock writes the lock file, if the project has sources and it has changed.
func (s *Sources) SaveLock() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.sources) == 0 || s.opts.Locked {
		return nil
	}
	lock := &lang.Lock{Asked: slices.Collect(maps.Keys(s.asked))}
	for _, src := range s.sources {
		lock.Sources = append(lock.Sources, src.lock)
	}
	text := lock.Bytes()
	if bytes.Equal(text, s.saved) {
		return nil
	}
	if err := atomicfile.Write(s.lockPath, text, 0o644); err != nil {
		return err
	}
	s.saved = text
	return nil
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

// Assumed reports whether the target system is taken to have the package.
func (s *Sources) Assumed(name string) bool {
	return slices.ContainsFunc(s.sources, func(src *source) bool {
		return slices.ContainsFunc(src.Assume, func(glob string) bool { return manifest.MatchGlob(glob, name) })
	})
}

// Open returns the named source, which stays open until [Sources.Close].
func (s *Sources) Open(ctx context.Context, name string) (repo.Source, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	src, err := s.named(name)
	if err == nil {
		err = s.open(ctx, src)
	}
	if err != nil {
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
	store, err := origin.Open(ctx, src.Origin, origin.Options{Mirrors: src.Mirrors, Getenv: s.opts.Getenv})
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

// locked returns the lock's record of a package version, or nil.
func (src *source) locked(f manifest.FMRI) *lang.LockedPackage {
	if src.pinned == nil {
		src.pinned = map[manifest.FMRI]*lang.LockedPackage{}
		for _, p := range src.lock.Packages {
			src.pinned[p.FMRI] = p
		}
	}
	return src.pinned[f]
}

// pin returns the lock's record of a version in the catalog, which it adds if need be.
func (src *source) pin(f manifest.FMRI) *lang.LockedPackage {
	p := src.locked(f)
	if p == nil {
		e, _ := src.catalog.Find(f)
		p = &lang.LockedPackage{FMRI: f, ManifestHash: e.ManifestHash}
		src.pinned[f] = p
		src.lock.Packages = append(src.lock.Packages, p)
	}
	return p
}
