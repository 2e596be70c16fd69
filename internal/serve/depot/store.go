package depot

import (
	"errors"
	"io/fs"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"pkgbuild/archive"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/store/origin"
	"pkgbuild/repo"
)

// store is what a server serves: a folder, or an archive that a build may replace at any time.
type store struct {
	folder *repo.Repository
	path   string

	mu      sync.Mutex
	current *openArchive
}

// openArchive stays open until it has been replaced and its last request has ended.
type openArchive struct {
	*archive.Reader
	file  fs.FileInfo
	users atomic.Int64
}

func (a *openArchive) release() {
	if a.users.Add(-1) == 0 {
		_ = a.Close()
	}
}

func openStore(loc location.Location) (*store, error) {
	path, err := loc.Path()
	if err != nil {
		return nil, err
	}
	s := &store{path: path}
	info, err := os.Stat(path)
	absent := err != nil
	if absent && loc.Ext() == ".p5p" {
		return s, nil // a build may yet make it
	}
	if absent || info.IsDir() {
		s.folder, err = repo.OpenOrCreate(path, "")
		return s, err
	}
	// A file that is no archive is refused now, and not at the first request.
	_, release, err := s.acquire()
	if err != nil {
		return nil, err
	}
	release()
	return s, nil
}

// acquire returns the source as it is now, which stays usable until release is called.
func (s *store) acquire() (_ repo.Source, release func(), _ error) {
	if s.folder != nil {
		return s.folder, func() {}, nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	info, err := os.Stat(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, fail(http.StatusServiceUnavailable, "The archive has not been built yet.")
	}
	if err != nil {
		return nil, nil, err
	}
	if old := s.current; old == nil || !os.SameFile(old.file, info) || !old.file.ModTime().Equal(info.ModTime()) {
		reader, err := archive.Open(s.path)
		if err != nil {
			return nil, nil, err
		}
		if old != nil {
			old.release()
		}
		s.current = &openArchive{Reader: reader, file: info}
		s.current.users.Add(1) // the store itself, until the file is replaced
	}
	s.current.users.Add(1)
	return s.current, s.current.release, nil
}

func (s *store) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current != nil {
		s.current.release()
		s.current = nil
	}
}

// config returns the repository's settings, with those of the options in their place.
func (c *call) config() *repoconfig.Config {
	config := c.storedConfig()
	for _, p := range c.opts.Properties {
		_ = config.Set(p) // what a repository would refuse is left out
	}
	return config
}

// storedConfig falls back to the defaults. An archive has no settings, but a sole publisher is its default.
func (c *call) storedConfig() *repoconfig.Config {
	if stored, err := origin.Config(c.ctx, c.src); err == nil && stored != nil {
		return stored
	}
	config := repoconfig.New(4)
	if c.store.folder == nil {
		if names, _ := origin.Publishers(c.ctx, c.src); len(names) == 1 {
			config.SetDefault(names[0])
		}
	}
	return config
}

// onePublisher returns the publisher that the request names, or the default one.
func (c *call) onePublisher() (string, error) {
	if c.publisher != "" {
		return c.publisher, nil
	}
	if name := c.config().Default(); name != "" {
		return name, nil
	}
	return "", fail(http.StatusNotFound, "This depot has no default publisher; put one before %s/.", c.op)
}

// about returns what pkg is told of a publisher.
func (c *call) about(publisher string) p5i.Publisher {
	var file []byte
	if filer, ok := c.src.(origin.PublisherFiler); ok {
		file, _ = filer.PublisherFile(c.ctx, publisher) // most have none
	}
	return p5i.Find(publisher, file).Public()
}

// refreshTime is how long what a publisher lists may be kept.
func refreshTime(p p5i.Publisher, limit time.Duration) time.Duration {
	if p.RefreshSeconds == nil {
		return 4 * time.Hour
	}
	return time.Duration(min(max(*p.RefreshSeconds, 0), int(limit.Seconds()))) * time.Second
}
