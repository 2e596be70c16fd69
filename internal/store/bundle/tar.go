package bundle

import (
	"archive/tar"
	"bufio"
	"context"
	"errors"
	"io"
	"path"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/notice"
	"pkgbuild/manifest"
)

const tarBlock = 512

// The kinds of member that package tar has no name for.
const (
	typeGNUDumpDir      = 'D' // a folder, in an incremental archive
	typeGNULabel        = 'V'
	typeGNUContinued    = 'M' // the rest of a file from the previous volume
	typeSolarisACL      = 'A'
	typeSolarisAttr     = 'E'
	typeSolarisExtended = 'X' // the long name of the next member
)

// appleDoubleMagic starts the ._NAME members in which the tar of macOS keeps extended attributes.
const appleDoubleMagic = "\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X"

// tarReader adds the members of a tar archive to a bundle.
type tarReader struct {
	bundle   *Bundle
	path     string
	archive  *tar.Reader
	content  *bufio.Reader     // of the current member
	symlinks map[string]string // their targets, by clean name
}

// countingReader counts the bytes that have been read.
type countingReader struct {
	io.Reader
	count int64
}

func (r *countingReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.count += int64(n)
	return n, err
}

func (b *Bundle) readTar(ctx context.Context, path string, r *bufio.Reader) error {
	b.Format = Tar
	peeked, err := r.Peek(tarBlock)
	if err != nil && !errors.Is(err, io.EOF) {
		return damaged(path, err)
	}
	head := string(peeked)
	input := &countingReader{Reader: r}
	t := &tarReader{bundle: b, path: path, archive: tar.NewReader(input), content: bufio.NewReader(nil), symlinks: map[string]string{}}
	for first := true; ; first = false {
		endOfMembers := (input.count + tarBlock - 1) / tarBlock * tarBlock
		header, err := t.archive.Next()
		switch {
		case err != nil && first:
			return notTar(path, head)
		case errors.Is(err, io.EOF):
			return t.finish(ctx, r, input.count > endOfMembers)
		case err != nil:
			return damaged(path, err)
		}
		if err := t.add(ctx, header); err != nil {
			return err
		}
	}
}

func notTar(path, head string) error {
	at := diag.Position{File: path}
	const formats = "A tar archive may be plain, or compressed with gzip, bzip2, xz, lzma or zstd."
	if other := otherFormat(head); other != "" {
		return diag.Errorf(at, "this is %s, which pkgbuild does not read", other).Hintf("Unpack it, and package the folder. " + formats)
	}
	if head == string(make([]byte, tarBlock)) {
		return diag.Errorf(at, "the tar archive has no members").Hintf("Make it again.")
	}
	return diag.Errorf(at, "this is not a folder, a tar or zip archive, or an SVR4 package").Hintf(formats)
}

// finish reads what follows the members, since the compressor's checksum comes last. Tar programs
// accept an archive that lacks its end marker or goes on after it, so those are only pointed out.
func (t *tarReader) finish(ctx context.Context, rest io.Reader, hasEndMarker bool) error {
	zeros, err := onlyZeros(rest)
	switch {
	case err != nil:
		return damaged(t.path, err)
	case !hasEndMarker:
		notice.Sayf(ctx, "%s has no end marker, so it may be cut off", t.path)
	case !zeros:
		notice.Sayf(ctx, "%s goes on after its end marker, and the rest is left out; tar -A joins archives", t.path)
	}
	return nil
}

func (t *tarReader) add(ctx context.Context, header *tar.Header) error {
	t.content.Reset(t.archive)
	switch header.Typeflag {
	case tar.TypeXGlobalHeader, typeGNULabel, typeSolarisACL, typeSolarisAttr:
		return nil
	case typeGNUContinued:
		return diag.Errorf(diag.Position{File: t.path}, "this is a later volume of an archive").Hintf("Unpack all volumes, and package the folder.")
	case typeSolarisExtended:
		return diag.Errorf(diag.Position{File: t.path}, "the archive has the extended headers of Solaris tar -E").Hintf("Make it with pax or GNU tar.")
	}
	e := tarEntry(header)
	name := path.Clean("/" + e.Path)
	switch e.Type {
	case manifest.File:
		if strings.HasPrefix(path.Base(name), "._") && t.startsWith(appleDoubleMagic) {
			return nil
		}
	case manifest.Hardlink:
		other := path.Clean("/" + e.Target)
		if other == name {
			return nil // GNU tar writes this for a name that it is given twice.
		}
		if target, ok := t.symlinks[other]; ok {
			e.Type = manifest.Link
			e.Target = target
		}
	default:
	}
	delete(t.symlinks, name)
	if e.Type == manifest.Link {
		t.symlinks[name] = e.Target
	}
	return t.bundle.add(ctx, t.path, e, t.content, header.Size)
}

func (t *tarReader) startsWith(magic string) bool {
	head, _ := t.content.Peek(len(magic)) // reading the content reports a failure
	return string(head) == magic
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
		if strings.HasSuffix(header.Name, "/") { // as in the oldest format, which has no kind for a folder
			e.Type = manifest.Dir
		}
	case tar.TypeDir, typeGNUDumpDir:
		e.Type = manifest.Dir
	case tar.TypeSymlink:
		e.Type = manifest.Link
	case tar.TypeLink:
		e.Type = manifest.Hardlink
	}
	return e
}
