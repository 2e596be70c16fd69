package archive

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"sync"
	"sync/atomic"

	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxLinks bounds a chain of links between members.
const maxLinks = 8

// Reader reads an archive. It is a [repo.Source], and safe for concurrent use.
type Reader struct {
	name   string
	medium medium
	size   int64

	contents atomic.Pointer[contents]
	scanning sync.Mutex
}

// contents is what is known of the members, which a scan replaces once if the index proves wrong.
type contents struct {
	members members
	scanned bool

	mu      sync.Mutex
	catalog *repo.Catalog
}

// Open opens an archive file.
func Open(path string) (*Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = fmt.Errorf("%s: an archive must be a plain file", path)
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return newReader(context.Background(), path, local{file, file}, info.Size())
}

func newReader(ctx context.Context, name string, m medium, size int64) (*Reader, error) {
	r := &Reader{name: name, medium: m, size: size}
	all, err := readIndex(r.window(ctx))
	scanned := errors.Is(err, errBadIndex)
	if scanned {
		all, err = scan(r.window(ctx))
	}
	if err != nil {
		m.Close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	r.contents.Store(&contents{members: all, scanned: scanned})
	return r, nil
}

func (r *Reader) window(ctx context.Context) *window {
	return &window{ctx: ctx, medium: r.medium, size: r.size}
}

// Close implements [repo.Source].
func (r *Reader) Close() error { return r.medium.Close() }

// rescan stops trusting the index.
func (r *Reader) rescan(ctx context.Context) error {
	r.scanning.Lock()
	defer r.scanning.Unlock()
	if r.contents.Load().scanned {
		return nil
	}
	all, err := scan(r.window(ctx))
	if err != nil {
		return err
	}
	r.contents.Store(&contents{members: all, scanned: true})
	return nil
}

// member is the open data of a member.
type member struct {
	io.Reader
	io.Closer
	size int64
}

// open opens the named member, following links within the archive.
func (r *Reader) open(ctx context.Context, name string) (*member, error) {
	for range maxLinks {
		c := r.contents.Load()
		at, ok := c.members[name]
		if !ok {
			return nil, &fs.PathError{Op: "read", Path: r.name + ": " + name, Err: fs.ErrNotExist}
		}
		entry, err := r.medium.open(ctx, at)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", r.name, err)
		}
		data := tar.NewReader(entry)
		header, err := data.Next()
		matches := err == nil && path.Clean(header.Name) == name && header.Size <= at.length-blockSize
		if matches && header.Typeflag != tar.TypeLink && header.Typeflag != tar.TypeSymlink {
			return &member{data, entry, header.Size}, nil
		}
		entry.Close()
		switch {
		case !matches && c.scanned:
			return nil, fmt.Errorf("%s: %s is not where it was: the archive changed while it was being read", r.name, name)
		case !matches:
			if err := r.rescan(ctx); err != nil {
				return nil, fmt.Errorf("%s: %w", r.name, err)
			}
		case header.Typeflag == tar.TypeLink:
			name = path.Clean(header.Linkname)
		default:
			name = path.Join(path.Dir(name), header.Linkname)
		}
	}
	return nil, fmt.Errorf("%s: the links to %s go round in a circle", r.name, name)
}

func (r *Reader) read(ctx context.Context, name string, limit int64) ([]byte, error) {
	m, err := r.open(ctx, name)
	if err != nil {
		return nil, err
	}
	defer m.Close()
	if m.size > limit {
		return nil, fmt.Errorf("%s: %s is larger than %d MiB", r.name, name, limit>>20)
	}
	data := make([]byte, m.size)
	if _, err := io.ReadFull(m, data); err != nil {
		return nil, fmt.Errorf("%s: read %s: %w", r.name, name, err)
	}
	return data, nil
}

// Manifest implements [repo.Source].
func (r *Reader) Manifest(ctx context.Context, f manifest.FMRI) ([]byte, error) {
	if err := layout.CheckFMRI(f); err != nil {
		return nil, err
	}
	return r.read(ctx, layout.Publisher(f.Publisher)+"/"+layout.Manifest(f), textfile.MaxSize)
}

// Payload implements [repo.Source].
func (r *Reader) Payload(ctx context.Context, publisher string, d repo.Digest) (io.ReadCloser, error) {
	if _, err := repo.ParseDigest(string(d)); err != nil {
		return nil, err
	}
	name := layout.Publisher(publisher) + "/" + layout.Payload(d)
	all := r.contents.Load().members
	// A publisher may draw on a file/ at the top, which all share.
	if _, own := all[name]; !own {
		if _, shared := all[layout.Payload(d)]; shared {
			name = layout.Payload(d)
		}
	}
	m, err := r.open(ctx, name)
	if err != nil {
		return nil, err
	}
	return m, nil
}

// Size lets a server state the length of a payload before it has read it.
func (m *member) Size() int64 { return m.size }
