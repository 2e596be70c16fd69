package archive

import (
	"archive/tar"
	"bytes"
	"fmt"
	"io"
	"path"

	"github.com/klauspost/compress/gzip"

	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/staging"
)

// What fits in a plain ustar header, which is one block.
const (
	maxPlainName   = 100
	maxPlainNumber = 1<<33 - 1
)

// entry is a member to be written.
type entry struct {
	name string
	data *io.SectionReader // nil for a folder
}

func (e entry) isDir() bool { return e.data == nil }

func (e entry) size() int64 {
	if e.isDir() {
		return 0
	}
	return e.data.Size()
}

func inline(name string, data []byte) entry {
	return entry{name, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))}
}

// entryList is a list of members in which each folder comes before the first member inside it.
type entryList struct {
	entries []entry
	dirs    map[string]bool
}

func (l *entryList) add(e entry) {
	if parent := path.Dir(e.name); parent != "." && !l.dirs[parent] {
		l.dirs[parent] = true
		l.add(entry{name: parent})
	}
	l.entries = append(l.entries, e)
}

// plan returns the members in order, without the index.
func (w *Writer) plan(packages []*staging.Package) ([]entry, error) {
	list := entryList{dirs: map[string]bool{}}
	added := map[staging.Key]bool{}
	for _, p := range packages {
		top := layout.Publisher(p.FMRI.Publisher) + "/"
		list.add(entry{top + layout.Manifest(p.FMRI), w.area.Manifest(p.FMRI)})
		for _, use := range p.Uses {
			if added[use.Key] {
				continue
			}
			gzipped := w.area.Payload(use.Key)
			if gzipped == nil {
				return nil, fmt.Errorf("%s: %w", p.FMRI, use.Missing())
			}
			list.add(entry{top + layout.Payload(use.Digest), gzipped})
			added[use.Key] = true
		}
	}
	const config = "[CONFIGURATION]\nversion = 4\n\n[publisher]\nprefix = %s\n\n[repository]\nversion = 4\n"
	list.add(inline(layout.Config, fmt.Appendf(nil, config, packages[0].FMRI.Publisher)))
	return list.entries, nil
}

// header appends the header blocks of a member to out.
func (w *Writer) header(out *bytes.Buffer, e entry) error {
	h := &tar.Header{
		Typeflag: tar.TypeReg, Name: e.name, Size: e.size(), Mode: 0o644,
		Uname: "root", Gname: "root", ModTime: w.modTime, Format: tar.FormatPAX,
	}
	if e.isDir() {
		h.Typeflag = tar.TypeDir
		h.Name += "/"
		h.Mode = 0o755
	}
	if e.name == indexName {
		h.PAXRecords = map[string]string{"comment": versionPrefix + "0"}
	}
	return tar.NewWriter(out).WriteHeader(h)
}

// headerSize returns the length of a member's header blocks. It makes them only if one may not be enough.
func (w *Writer) headerSize(e entry) (int64, error) {
	if len(e.name) < maxPlainName && max(e.size(), w.modTime.Unix()) <= maxPlainNumber {
		return blockSize, nil
	}
	var header bytes.Buffer
	err := w.header(&header, e)
	return int64(header.Len()), err
}

// index returns the first member, which says where the others lie after it.
func (w *Writer) index(entries []entry) (entry, error) {
	var gzipped bytes.Buffer
	// The names are mostly hashes, on which more effort is wasted.
	deflater, err := gzip.NewWriterLevel(&gzipped, gzip.BestSpeed)
	if err != nil {
		return entry{}, err
	}
	var offset int64
	for _, e := range entries {
		headerSize, err := w.headerSize(e)
		if err != nil {
			return entry{}, err
		}
		length := headerSize + padded(e.size())
		kind := tar.TypeReg
		if e.isDir() {
			kind = tar.TypeDir
		}
		if _, err := fmt.Fprintf(deflater, "%s\x00%d\x00%d\x00%d\x00%c\x00\n", e.name, offset, length, e.size(), kind); err != nil {
			return entry{}, err
		}
		offset += length
	}
	if err := deflater.Close(); err != nil {
		return entry{}, err
	}
	return inline(indexName, gzipped.Bytes()), nil
}
