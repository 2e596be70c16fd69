package bundle

import (
	"archive/tar"
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// decompress goes by the first bytes, not the name. The caller calls done.
func decompress(r *bufio.Reader) (plain io.Reader, done func(), err error) {
	head, _ := r.Peek(10)
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		plain, err = gzip.NewReader(r)
		return plain, func() {}, err
	case bytes.HasPrefix(head, []byte("BZh")) && bytes.HasSuffix(head, []byte("1AY&SY")):
		return bzip2.NewReader(r), func() {}, nil
	case bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")):
		plain, err = xz.NewReader(r)
		return plain, func() {}, err
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")):
		z, err := zstd.NewReader(r)
		if err != nil {
			return nil, nil, err
		}
		return z, z.Close, nil
	}
	return r, func() {}, nil
}

func (b *Bundle) readTar(ctx context.Context, path string, r io.Reader) error {
	b.Format = Tar
	archive := tar.NewReader(r)
	for {
		header, err := archive.Next()
		switch {
		case err != nil && len(b.Entries) == 0:
			return diag.Errorf(diag.Position{File: path}, "this is not a folder, a tar archive or an SVR4 package").
				Hintf("A tar archive may be plain, or compressed with gzip, bzip2, xz or zstd.")
		case errors.Is(err, io.EOF):
			if _, err := io.Copy(io.Discard, r); err != nil { // the compressor's checksum comes last
				return damaged(path, err)
			}
			return nil
		case err != nil:
			return damaged(path, err)
		case header.Typeflag == tar.TypeXGlobalHeader:
			continue
		}
		if err := b.add(ctx, path, tarEntry(header), archive, header.Size); err != nil {
			return err
		}
	}
}

func tarEntry(header *tar.Header) Entry {
	e := Entry{
		Path: strings.TrimRight(header.Name, "/"), Type: manifest.Unknown, Mode: uint32(header.Mode & 0o7777),
		Owner: header.Uname, Group: header.Gname, Target: header.Linkname,
	}
	e.File.Stamp.Modified = header.ModTime.UnixNano()
	switch header.Typeflag {
	case tar.TypeReg, tar.TypeCont, tar.TypeGNUSparse:
		e.Type = manifest.File
	case tar.TypeDir:
		e.Type = manifest.Dir
	case tar.TypeSymlink:
		e.Type = manifest.Link
	case tar.TypeLink:
		e.Type = manifest.Hardlink
	}
	return e
}
