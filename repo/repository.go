package repo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/manifest"
)

// configName3 holds the settings of a version-3 repository.
const configName3 = "cfg_cache"

// settingsLock exists while the settings are being changed.
const settingsLock = scratch.Prefix + "settings"

// Repository is a repository in a folder. It is a [Target], and safe for concurrent use.
type Repository struct {
	dir      string
	initial  *repoconfig.Config // from OpenOrCreate: the settings to use until the folder has its own
	format   atomic.Pointer[format]
	listings sync.Map // of *listing, by publisher

	// step, which only tests set, is called before each change that a reader could see.
	step func(name string) error
}

// format is what the top of the folder said when it was last read.
type format struct {
	version int
	config  *repoconfig.Config
	exists  bool
	only    string // the publisher of version 3, or ""
}

// Open opens an existing repository. If there is no such path the error wraps [fs.ErrNotExist].
func Open(dir string) (*Repository, error) { return open(dir, nil) }

// OpenOrCreate is Open, except that an absent or empty folder reads as an empty repository with
// the given default publisher. It comes into being with the first [Transaction.Commit].
func OpenOrCreate(dir, defaultPublisher string) (*Repository, error) {
	config := repoconfig.New(4)
	if err := config.Set(Property{Section: "publisher", Name: "prefix", Value: defaultPublisher}); err != nil {
		return nil, err
	}
	return open(dir, config)
}

func open(dir string, initial *repoconfig.Config) (*Repository, error) {
	if dir == "" {
		return nil, errors.New("the path of the repository is empty")
	}
	r := &Repository{dir: folderAt(dir), initial: initial}
	if _, err := r.reload(); err != nil {
		return nil, err
	}
	return r, nil
}

// folderAt returns the folder that a path names. A symbolic link to one that is yet to be made stands
// for that folder.
func folderAt(path string) string {
	path = filepath.Clean(path)
	if isDir(path) {
		return path
	}
	return filepath.Clean(atomicfile.FollowLinks(path))
}

// reload reads the settings again, since another process may have changed or upgraded them.
func (r *Repository) reload() (*format, error) {
	f, err := r.readFormat()
	if err != nil {
		return nil, err
	}
	if f.version == 3 {
		f.only = f.config.Default()
		if f.only == "" {
			f.only = r.guessPublisher()
		}
	}
	r.format.Store(f)
	return f, nil
}

func (r *Repository) readFormat() (*format, error) {
	if f, err := r.readConfig(layout.Config, 4); !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
		return f, err
	}
	names, err := r.topNames()
	has := func(name string) bool { return slices.Contains(names, name) }
	switch {
	case r.initial != nil && len(names) == 0 && (err == nil || errors.Is(err, fs.ErrNotExist)):
		return &format{version: 4, config: r.initial}, nil
	case errors.Is(err, fs.ErrNotExist):
		return nil, absent("there is no repository at " + r.dir)
	case err != nil:
		return nil, err
	case has(layout.Config): // created since the first look
		return r.readConfig(layout.Config, 4)
	case has(configName3):
		return r.readConfig(configName3, 3)
	case has(layout.Publishers):
		return &format{version: 4, config: repoconfig.New(4), exists: true}, nil
	case has(layout.Manifests) && (has(layout.Catalog) || has(layout.Payloads)):
		return &format{version: 3, config: repoconfig.New(3), exists: true}, nil
	}
	return nil, diag.Errorf(diag.Position{}, "%s is not a package repository: it has no %s", r.dir, layout.Config).
		Hintf("Check the path. pkgbuild repo create makes a repository in a new or empty folder.")
}

func (r *Repository) readConfig(name string, version int) (*format, error) {
	data, err := readFile(r.path(name), repoconfig.MaxSize)
	if err != nil {
		return nil, err
	}
	config, err := repoconfig.Parse(r.path(name), data, version)
	if err != nil {
		return nil, err
	}
	return &format{version: version, config: config, exists: true}, nil
}

// guessPublisher asks the catalog of a version-3 repository whose settings name no publisher.
func (r *Repository) guessPublisher() string {
	c, err := store{dir: r.dir}.readCatalog()
	if err != nil {
		return ""
	}
	entries, _ := c.Entries()
	if len(entries) == 0 {
		return ""
	}
	return entries[0].FMRI.Publisher
}

// topNames lists the folder, leaving out the names that an empty repository may have.
func (r *Repository) topNames() ([]string, error) {
	names, err := readNames(r.dir)
	return slices.DeleteFunc(names, isIncidental), err
}

// isIncidental reports whether a name may be in a folder that counts as empty.
func isIncidental(name string) bool {
	return strings.HasPrefix(name, scratch.Prefix) || name == "lost+found" || name == ".zfs"
}

func (r *Repository) path(name string) string { return filepath.Join(r.dir, name) }

// beforeStep lets a test stop or fail the change that is about to be made.
func (r *Repository) beforeStep(step string) error {
	if r.step == nil {
		return nil
	}
	return r.step(step)
}

// Dir returns the repository's folder.
func (r *Repository) Dir() string { return r.dir }

// Version returns the format version, 3 or 4.
func (r *Repository) Version() int { return r.format.Load().version }

// Close does nothing: a repository keeps no file open.
func (r *Repository) Close() error { return nil }

// Manifest implements [Source].
func (r *Repository) Manifest(ctx context.Context, f manifest.FMRI) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := layout.CheckFMRI(f); err != nil {
		return nil, err
	}
	s, err := r.store(f.Publisher)
	if err != nil {
		return nil, err
	}
	text, err := s.readManifest(f)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, absent(fmt.Sprintf("%s has no manifest for %s", r.dir, f))
	}
	return text, err
}

// Payload implements [Source]. The result is an [*os.File].
func (r *Repository) Payload(ctx context.Context, publisher string, d Digest) (io.ReadCloser, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if _, err := ParseDigest(string(d)); err != nil {
		return nil, err
	}
	s, err := r.store(publisher)
	if err != nil {
		return nil, err
	}
	file, err := s.openPayload(d)
	if err != nil {
		return nil, err
	}
	return file, nil
}

// ManifestTime returns when a stored manifest was last written, or the zero time if it is absent.
func (r *Repository) ManifestTime(f manifest.FMRI) time.Time {
	s, err := r.store(f.Publisher)
	if err != nil || layout.CheckFMRI(f) != nil {
		return time.Time{}
	}
	info, err := os.Stat(s.path(layout.Manifest(f)))
	if err != nil {
		return time.Time{}
	}
	return info.ModTime()
}
