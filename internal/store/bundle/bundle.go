// Package bundle lists the entries of staged software: a folder, a tar or zip archive, or an SVR4
// package. It reports what is there; callers decide what becomes an action.
package bundle

import (
	"bufio"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"pkgbuild/diag"
	"pkgbuild/internal/store/payload"
	"pkgbuild/manifest"
)

// Format is the kind of a bundle.
type Format int

// The formats.
const (
	Folder Format = iota
	Tar
	SVR4
	Zip
)

// Entry is one thing in a bundle.
type Entry struct {
	Path         string        // as the bundle names it, without a final slash
	Type         manifest.Type // Dir, File, Link, Hardlink, or Unknown for a socket, fifo or device
	Mode         uint32        // permission, set-id and sticky bits
	Owner, Group string        // names, from an archive
	UID, GID     uint32        // numbers, from a folder
	Target       string        // of a link; of a tar hard link, the other member's name
	Shared       bool          // a file in a folder that has several names
	File         payload.File  // of other types, only Stamp.Modified
}

// Bundle is an open bundle.
type Bundle struct {
	Format  Format
	Entries []Entry
	// Only an SVR4 package has these: what it says in IPS terms, and what IPS cannot say.
	Actions     []*manifest.Action
	Unsupported diag.List

	spool spool
}

// Close frees the contents of an archive's entries.
func (b *Bundle) Close() {
	if b.spool.file != nil {
		b.spool.file.Close()
	}
}

// Open lists a bundle of any format. The contents of an archive go to one scratch file.
func Open(ctx context.Context, path string) (*Bundle, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		return openArchive(ctx, path)
	}
	entries, err := Walk(ctx, path, nil)
	if err != nil {
		return nil, err
	}
	b := &Bundle{Entries: entries}
	if isFile(filepath.Join(path, "pkginfo")) && isFile(filepath.Join(path, "pkgmap")) {
		err = b.convertSVR4(path)
	}
	return b, err
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func openArchive(ctx context.Context, path string) (*Bundle, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	b := &Bundle{}
	if isZip(f) {
		err = b.readZip(ctx, path, f)
	} else {
		err = b.readStream(ctx, path, f)
	}
	if err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

// readStream reads a tar archive or an SVR4 datastream, either of which may be compressed.
func (b *Bundle) readStream(ctx context.Context, path string, f io.Reader) error {
	plain, done, err := decompress(bufio.NewReader(f))
	if err != nil {
		return damaged(path, err)
	}
	defer done()
	r := bufio.NewReaderSize(plain, 64<<10)
	head, err := r.Peek(len(datastreamMagic))
	if err != nil && !errors.Is(err, io.EOF) {
		return damaged(path, err)
	}
	if string(head) == datastreamMagic {
		return b.readDatastream(ctx, path, r)
	}
	return b.readTar(ctx, path, r)
}

func damaged(path string, err error) error {
	return diag.Errorf(diag.Position{File: path}, "cannot read the archive: %v", err).
		Hintf("If it is cut off or damaged, fetch or make it again. If it was compressed with unusual options, decompress it first.")
}

func unixMode(mode fs.FileMode) uint32 {
	bits := uint32(mode.Perm())
	if mode&fs.ModeSticky != 0 {
		bits |= 0o1000
	}
	if mode&fs.ModeSetgid != 0 {
		bits |= 0o2000
	}
	if mode&fs.ModeSetuid != 0 {
		bits |= 0o4000
	}
	return bits
}
