package bundle

import (
	"archive/zip"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/charmap"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

const (
	zipMagic      = "PK\x03\x04"
	emptyZipMagic = "PK\x05\x06"

	zipBzip2     = 12 // a method of compression
	zipEncrypted = 1  // a flag

	maxLinkTarget = 4096
)

func isZip(f *os.File) bool {
	magic := make([]byte, len(zipMagic))
	_, err := f.ReadAt(magic, 0) // a pipe cannot be one, since its directory comes last
	return err == nil && (string(magic) == zipMagic || string(magic) == emptyZipMagic)
}

func (b *Bundle) readZip(ctx context.Context, path string, f *os.File) error {
	b.Format = Zip
	info, err := f.Stat()
	if err != nil {
		return err
	}
	archive, err := zip.NewReader(f, info.Size())
	if err != nil {
		return damaged(path, err)
	}
	if len(archive.File) == 0 {
		return diag.Errorf(diag.Position{File: path}, "the zip archive has no members").Hintf("Make it again.")
	}
	archive.RegisterDecompressor(zstd.ZipMethodWinZip, zstd.ZipDecompressor())
	archive.RegisterDecompressor(zipBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	for _, member := range archive.File {
		if err := b.addZipMember(ctx, path, member); err != nil {
			return err
		}
	}
	return nil
}

func (b *Bundle) addZipMember(ctx context.Context, path string, member *zip.File) error {
	e := zipEntry(member)
	if strings.HasPrefix(e.Path+"/", "__MACOSX/") { // where the Finder keeps extended attributes
		return nil
	}
	if e.Type != manifest.File && e.Type != manifest.Link {
		return b.add(ctx, path, e, nil, 0)
	}
	const unpack = "Unpack it, and package the folder."
	if member.Flags&zipEncrypted != 0 {
		return diag.Errorf(diag.Position{File: path}, "the member %q is encrypted", e.Path).Hintf(unpack)
	}
	content, err := member.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return diag.Errorf(diag.Position{File: path}, "the member %q is compressed with method %d, which pkgbuild does not read", e.Path, member.Method).
			Hintf(unpack + " The methods that it reads are store, deflate, bzip2 and zstd.")
	}
	if err != nil {
		return damaged(path, err)
	}
	defer content.Close()
	if e.Type == manifest.Link {
		target, err := io.ReadAll(io.LimitReader(content, maxLinkTarget))
		if err != nil {
			return damaged(path, err)
		}
		e.Target = string(target)
	}
	if err := b.add(ctx, path, e, content, int64(min(member.UncompressedSize64, math.MaxInt64))); err != nil {
		return err
	}
	// The checksum is compared only at the end of the content.
	if extra, err := io.CopyN(io.Discard, content, 1); extra > 0 {
		return damaged(path, fmt.Errorf("the member %q is too long", e.Path))
	} else if !errors.Is(err, io.EOF) {
		return damaged(path, err)
	}
	return nil
}

func zipEntry(member *zip.File) Entry {
	const unix, macOS = 3, 19 // the systems that record a mode
	system := member.CreatorVersion >> 8
	fromUnix := system == unix || system == macOS
	name := member.Name
	if !fromUnix {
		name = strings.ReplaceAll(name, `\`, "/") // as PowerShell has written them
		if !utf8.ValidString(name) {
			name, _ = charmap.CodePage437.NewDecoder().String(name) // every byte has a character
		}
	}
	mode := member.Mode()
	e := Entry{Path: strings.TrimRight(name, "/"), Type: manifest.Unknown, Mode: unixMode(mode)}
	e.File.Stamp.Modified = member.Modified.UnixNano()
	usual := uint32(0o644)
	switch {
	case mode.IsDir() || strings.HasSuffix(name, "/"):
		e.Type = manifest.Dir
		usual = 0o755
	case mode&fs.ModeSymlink != 0:
		e.Type = manifest.Link
	case mode.IsRegular():
		e.Type = manifest.File
	}
	if !fromUnix || e.Mode == 0 {
		e.Mode = usual
	}
	return e
}
