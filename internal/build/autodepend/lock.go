package autodepend

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/location"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// lockedOrigin spells an origin so that it is the same in every checkout, and holds no secret.
func lockedOrigin(dir, origin string) string {
	if strings.Contains(origin, "://") {
		loc, err := location.Parse(origin)
		if err != nil {
			return ""
		}
		return strings.TrimSuffix(loc.Anonymous().String(), "/")
	}
	if relative, err := filepath.Rel(dir, origin); err == nil {
		return filepath.ToSlash(relative)
	}
	return origin
}

// describeChange says how the project's sources differ from the locked ones, or returns "".
func describeChange(locked []*lang.LockedSource, sources []*source) string {
	for _, l := range locked {
		if !slices.ContainsFunc(sources, func(src *source) bool { return src.Name == l.Name }) {
			return fmt.Sprintf("it has the source %q, which the project does not", l.Name)
		}
	}
	for rank, src := range sources {
		i := slices.IndexFunc(locked, func(l *lang.LockedSource) bool { return l.Name == src.Name })
		switch {
		case i < 0:
			return fmt.Sprintf("it does not record the source %q", src.Name)
		case locked[i].Origin != src.lock.Origin:
			return fmt.Sprintf("the source %q was %s, and is now %s", src.Name, locked[i].Origin, src.lock.Origin)
		case i != rank:
			return fmt.Sprintf("the source %q was number %d in the order, and is now number %d", src.Name, i+1, rank+1)
		}
	}
	return ""
}

// mayChange returns an error if the lock must stay as it is, although it lacks something.
func (s *Sources) mayChange(lacking string) error {
	return s.mayChangeSince("it does not record " + lacking)
}

func (s *Sources) mayChangeSince(change string) error {
	if !s.opts.Locked {
		return nil
	}
	const hint = "Build once without --locked, and commit the lock file. If the sources differ from system to system,\n" +
		"give each its own with --lock-file."
	if s.saved == nil {
		return diag.Errorf(diag.Position{}, "--locked needs the lock file %s, and there is none", s.lockPath).Hintf(hint)
	}
	return diag.Errorf(diag.Position{File: s.lockPath}, "the lock file is out of date: %s", change).Hintf(hint)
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
	if err := os.MkdirAll(filepath.Dir(s.lockPath), 0o777); err != nil {
		return err
	}
	if err := atomicfile.Write(s.lockPath, text, 0o644); err != nil {
		return err
	}
	s.saved = text
	return nil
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
