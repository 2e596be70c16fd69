package bundle

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// Limits on what an archive may unpack to.
const (
	maxMembers  = 5_000_000
	maxUnpacked = 256 << 30
)

// spool holds the members of an archive, which can be read only in order, in one nameless file,
// from which they can be read on all cores.
type spool struct {
	file *os.File
	size int64
}

// add appends an entry of the archive at path, with size bytes of content if it is a file.
func (b *Bundle) add(ctx context.Context, path string, e Entry, content io.Reader, size int64) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if len(b.Entries) >= maxMembers || size > maxUnpacked-b.spool.size {
		return diag.Errorf(diag.Position{File: path}, "the archive has more than %d members or %d GiB", maxMembers, maxUnpacked>>30).
			Hintf("Unpack it, and package the folder.")
	}
	e.File.Name = path + ":" + e.Path
	if e.Type == manifest.File {
		data, err := b.spool.append(content, size)
		if _, onDisk := errors.AsType[*fs.PathError](err); onDisk {
			return fmt.Errorf("unpack %s: %w", path, err)
		} else if err != nil {
			return damaged(path, err)
		}
		e.File.Data, e.File.Stamp.Size, e.File.Executable = data, size, e.Mode&0o111 != 0
	}
	b.Entries = append(b.Entries, e)
	return nil
}

func (s *spool) append(content io.Reader, size int64) (io.ReaderAt, error) {
	if s.file == nil {
		var err error
		s.file, err = os.CreateTemp("", "pkgbuild")
		if err != nil {
			return nil, err
		}
		if err := os.Remove(s.file.Name()); err != nil {
			return nil, err
		}
	}
	if _, err := io.CopyN(s.file, content, size); errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	} else if err != nil {
		return nil, err
	}
	s.size += size
	return io.NewSectionReader(s.file, s.size-size, size), nil
}
