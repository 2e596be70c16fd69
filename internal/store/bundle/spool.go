package bundle

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"pkgbuild/diag"
	"pkgbuild/internal/base/scratch"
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
		}
		if err != nil {
			return damaged(path, err)
		}
		e.File.Data = data
		e.File.Stamp.Size = size
		e.File.Executable = e.Mode&0o111 != 0
	}
	b.Entries = append(b.Entries, e)
	return nil
}

func (s *spool) append(content io.Reader, size int64) (io.ReaderAt, error) {
	if s.file == nil {
		file, err := scratch.Unnamed("")
		if err != nil {
			return nil, err
		}
		s.file = file
	}
	_, err := io.CopyN(s.file, content, size)
	if errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, err
	}
	offset := s.size
	s.size += size
	return io.NewSectionReader(s.file, offset, size), nil
}
